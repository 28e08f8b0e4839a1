package main

// A tile of C takes 24 registers, and leaves eight for A and B. Four FMA pipes
// with a latency of four cycles need 16 independent sums to stay busy.
const tileRows, tileWidth = 6, 8

// operands is the first register after the sums.
const operands = tileRows * tileWidth / 2

// A shallower tile is over before a prefetch of C could arrive.
const prefetchDepth = 24

// multiply emits the kernel behind Update.Run.
func multiply() {
	function("multiplyNEON", "(m, n, k int, alpha float64, a *float64, aRow, aCol int, b *float64, bRow, bTile int, c *float64, cRow, skew, add int)", func() {
		m, n, a, b, c := argument("m"), argument("n"), argument("a"), argument("b"), argument("c")
		t := tile{k: argument("k"), add: argument("add"), aRow: stride("aRow"), aCol: stride("aCol"), bRow: stride("bRow"), cRow: stride("cRow")}
		bTile := stride("bTile")

		top := label("rows")
		mark(top)
		choose(m, 1, tileRows, func(height int) {
			left := clone(n)
			t.a, t.b, t.c = rowPointers(a, t.aRow, height), clone(b), clone(c)
			while(left, tileWidth, func() {
				t.generate(tileWidth)
				emit("ADD %v, %v", bTile, t.b)
				emit("ADD $%d, %v", 8*tileWidth, t.c)
			})
			when(left, ">=", 1, func() { choose(left, 1, tileWidth-1, t.generate) })
		})

		rows, skipped := fetch("$%d", tileRows), argument("skew")
		emit("MADD %v, %v, %v, %[2]v", t.aRow, a, rows)
		emit("MADD %v, %v, %v, %[2]v", t.cRow, c, rows)
		emit("MUL %v, %v", rows, skipped)
		emit("SUB %v, %v", skipped, n)
		emit("ADD %v<<3, %v", skipped, b)
		emit("ADD %v<<3, %v", skipped, c)
		emit("SUBS %v, %v", rows, m)
		emit("BGT %s", top)
	})
}

// tile is a block of C that stays in registers over the whole depth.
type tile struct {
	a                      []gp // One address for each row.
	b, c                   gp
	aRow, aCol, bRow, cRow gp
	k, add                 gp
	width                  int
}

// sums returns the first register of row i.
func (t tile) sums(i int) int { return i * vectors(t.width) }

// generate emits a tile of the given width. Where A is contiguous in either
// direction, each load brings two of its entries.
func (t tile) generate(width int) {
	t.width = width
	zero(0, t.sums(len(t.a)))
	if width == tileWidth {
		when(t.k, ">=", prefetchDepth, t.prefetch)
	}
	scope(func() {
		depth, b, offset := clone(t.k), clone(t.b), fetch("ZR")
		when(t.aCol, "==", 8, func() {
			while(depth, 2, func() { t.twoTerms(b, offset) })
		})
		if len(t.a) > 1 {
			when(t.aRow, "==", 8, func() {
				emit("ADD %v, %v", t.a[0], offset) // No other loop follows, so it can become an address.
				while(depth, 1, func() { t.columnTerm(b, offset) })
			})
		}
		while(depth, 1, func() { t.stridedTerm(b, offset) })
	})
	scope(t.finish)
}

func (t tile) prefetch() {
	c := clone(t.c)
	for range t.a {
		emit("PRFM %d(%v), PSTL1KEEP", 8*(t.width-1), c)
		emit("ADD %v, %v", t.cRow, c)
	}
}

// twoTerms adds two terms from an A with contiguous rows. A takes six registers,
// so B passes through the last two, half a row at a time.
func (t tile) twoTerms(b, offset gp) {
	const fromA, fromB, half = operands, operands + tileRows, tileWidth / 2
	for i, row := range t.a {
		loadIndexed(2, fromA+i, row, offset)
	}
	emit("ADD $16, %v", offset)
	for term := range 2 {
		for j := 0; j < t.width; j += half {
			length := min(half, t.width-j)
			load.at(length, fromB, b, 8*j)
			for i := range t.a {
				fmla.run(length, t.sums(i)+j/2, fromB, element{fromA + i, term})
			}
		}
		emit("ADD %v, %v", t.bRow, b)
	}
}

// columnTerm adds one term from an A with contiguous columns.
func (t tile) columnTerm(b, column gp) {
	const fromB, fromA = operands, operands + tileWidth/2
	load.row(t.width, fromB, b, t.bRow)
	load.row(len(t.a), fromA, column, t.aCol)
	for i := range t.a {
		fmla.run(t.width, t.sums(i), fromB, entry(fromA, i))
	}
}

// stridedTerm adds one term from any A, whose entries take turns in four registers.
func (t tile) stridedTerm(b, offset gp) {
	const fromB, fromA = operands, operands + tileWidth/2
	load.row(t.width, fromB, b, t.bRow)
	for i, row := range t.a {
		loadIndexed(1, fromA+i%4, row, offset)
		fmla.run(t.width, t.sums(i), fromB, element{fromA + i%4, 0})
	}
	emit("ADD %v, %v", t.aCol, offset)
}

// finish stores alpha times the sums in C, or adds it to C.
func (t tile) finish() {
	const result = operands
	alpha, c := scalarArgument("alpha", result+tileWidth/2), clone(t.c)
	choose(t.add, 0, 1, func(add int) {
		for i := range t.a {
			if add == 1 {
				load.at(t.width, result, c, 0)
				fmla.run(t.width, result, t.sums(i), alpha)
			} else {
				fmul.run(t.width, result, t.sums(i), alpha)
			}
			store.row(t.width, result, c, t.cRow)
		}
	})
}
