package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

// indexed returns the address of row *index of a matrix.
func indexed(index mem, base, step gp) mem {
	i := asm.GP64()
	asm.MOVLQSX(index, i)
	asm.IMULQ(step, i)
	return mem{Base: base, Index: i, Scale: 1}
}

// gather emits the kernel behind Gather and Copy, for rows of two or more entries.
func (s isa) gather() {
	function("gather"+s.name, "func(m, n int, dst *float64, dstRow int, src *float64, srcRow int, index *int32)")
	m, n, index := argument("m"), argument("n"), argument("index")
	dst, dstRow, src, srcRow := argument("dst"), stride("dstRow"), argument("src"), stride("srcRow")
	eachRow := func(copyRow func(from, to gp)) {
		choose(index, 0, 1, func(listed int) {
			while(m, 1, func() {
				from := asm.GP64()
				if listed == 1 {
					asm.LEAQ(indexed(at(index, 0), src, srcRow), from)
					asm.ADDQ(imm(4), index)
				} else {
					asm.MOVQ(src, from)
					asm.ADDQ(srcRow, src)
				}
				copyRow(from, clone(dst))
				asm.ADDQ(dstRow, dst)
			})
		})
	}
	const long = 9
	choose(n, 2, long, func(width int) {
		if width < long {
			eachRow(func(from, to gp) {
				for i, p := range cover(width) {
					asm.VMOVUPD(at(from, 8*p.first), vector(p.lanes, i))
				}
				for i, p := range cover(width) {
					asm.VMOVUPD(vector(p.lanes, i), at(to, 8*p.first))
				}
			})
			return
		}
		eachRow(func(from, to gp) {
			last := func(row gp) mem { return mem{Base: row, Index: n, Scale: 8, Disp: -s.bytes()} }
			s.load(last(from), 1, false)
			end := asm.GP64()
			asm.LEAQ(last(to), end)
			while(clone(n), s.lanes, func() {
				s.load(at(from, 0), 0, false)
				s.store(0, at(to, 0), false)
				asm.ADDQ(imm(s.bytes()), from)
				asm.ADDQ(imm(s.bytes()), to)
			})
			s.store(1, at(end, 0), false)
		})
	})
	finish()
}

const sparseMulSignature = "func(m, n int, start *int, index *int32, value, x *float64, xRow int, y *float64, yRow int)"

// sparseRows emits the loops of a CSR product, around the work on one entry and
// the work at the end of a row. The first registers hold its sums.
func sparseRows(sums int, entry func(value, x mem), row func(y mem)) {
	m, start, index, value := argument("m"), argument("start"), argument("index"), argument("value")
	x, xRow, y, yRow := argument("x"), stride("xRow"), argument("y"), stride("yRow")
	k := clone(at(start, 0))
	while(m, 1, func() {
		for i := range sums {
			asm.VXORPD(vector(2, i), vector(2, i), vector(2, i))
		}
		count := clone(at(start, 8))
		asm.SUBQ(k, count)
		while(count, 1, func() {
			entry(mem{Base: value, Index: k, Scale: 8}, indexed(mem{Base: index, Index: k, Scale: 4}, x, xRow))
			asm.INCQ(k)
		})
		row(at(y, 0))
		asm.ADDQ(yRow, y)
		asm.ADDQ(imm(8), start)
	})
}

// sparseMul emits the product of CSR rows with two to eight columns.
func (s isa) sparseMul() {
	function("sparseMul"+s.name, sparseMulSignature)
	n := argument("n")
	if s.wide() {
		s.setMask(n)
		sparseRows(1, func(value, x mem) {
			s.load(x, 1, true)
			asm.VBROADCASTSD(value, s.v(2))
			asm.VFMADD231PD(s.v(1), s.v(2), s.v(0))
		}, func(y mem) { s.store(0, y, true) })
		finish()
		return
	}
	choose(n, 2, 2*s.lanes, func(n int) {
		pieces := cover(n)
		sparseRows(len(pieces), func(value, x mem) {
			const factor = 2
			asm.VBROADCASTSD(value, s.v(factor))
			for i, p := range pieces {
				asm.VFMADD231PD(x.Offset(8*p.first), vector(p.lanes, factor), vector(p.lanes, i))
			}
		}, func(y mem) {
			for i, p := range pieces {
				asm.VMOVUPD(vector(p.lanes, i), y.Offset(8*p.first))
			}
		})
	})
	finish()
}

// piece is the part of a row that one register holds.
type piece struct{ first, lanes int }

// cover returns one or two pieces for a row of two to eight entries. They overlap where they
// must, which spares a mask.
func cover(n int) []piece {
	lanes := 2
	if n >= 4 {
		lanes = 4
	}
	if n == lanes {
		return []piece{{0, lanes}}
	}
	return []piece{{0, lanes}, {n - lanes, lanes}}
}

// sparseMulVector emits the product with one column, where masks only cost.
func sparseMulVector() {
	function("sparseMulVector", sparseMulSignature)
	sparseRows(1, func(value, x mem) {
		asm.VMOVSD(x, reg.X1)
		asm.VFMADD231SD(value, reg.X1, reg.X0)
	}, func(y mem) { asm.VMOVSD(reg.X0, y) })
	finish()
}
