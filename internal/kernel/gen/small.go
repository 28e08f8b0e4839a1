package main

import (
	"math"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels for small fronts walk down the columns, a vector wide. All that depends on the
// columns is then set up once, and the branches, which no processor can guess, are few.

// clearSmall emits the kernel behind SmallFront.Clear.
func (s isa) clearSmall() {
	function("clearSmall"+s.name, "func(size int, data *float64, row, half int)")
	size, data, row, half := argument("size"), argument("data"), stride("row"), stride("half")
	s.zero(0)
	choose(half, 0, 1, func(last int) {
		end, top := asm.GP64(), label("columns")
		asm.XORQ(end, end)
		asm.Label(top)
		asm.ADDQ(imm(panelWidth), end)
		count, to := clone(end), clone(data)
		asm.CMPQ(count, size)
		asm.CMOVQGT(size, count)
		while(count, 1, func() {
			for _, start := range []mem{at(to, 0), {Base: to, Index: half, Scale: 1}}[:last+1] {
				s.store(0, start, false)
				s.store(0, start.Offset(s.bytes()), false)
			}
			asm.ADDQ(row, to)
		})
		asm.ADDQ(imm(8*panelWidth), data)
		asm.CMPQ(end, size)
		asm.JLT(ref(top))
	})
	finish()
}

// addSmall emits the kernel behind SmallFront.Add.
func (s isa) addSmall(table mem) {
	function("addSmall"+s.name, "func(places uint64, dst *float64, dstRow, dstHalf int, src *float64, srcRow, srcHalf int)")
	const order, keep, value = 0, 2, 4
	places, dst, src := spill(argument("places")), spill(argument("dst")), spill(argument("src"))
	dstRow, dstHalf, srcRow, srcHalf := stride("dstRow"), stride("dstHalf"), stride("srcRow"), stride("srcHalf")
	left := clone(places)
	choose(dstHalf, 0, 1, func(last int) {
		top, next := label("columns"), label("row")
		asm.Label(top)
		column, mask, entry, to, from, skip := asm.GP64(), asm.GP64(), asm.GP64(), clone(dst), clone(src), asm.GP64()
		asm.TZCNTQ(left, column)
		asm.ANDQ(imm(-panelWidth), column)
		asm.SHRXQ(column, left, mask)
		asm.LEAQ(mem{Base: to, Index: column, Scale: 8}, to)
		for nibble := range 2 {
			offset := clone(mask)
			asm.SHLQ(operand.U8(6-4*nibble), offset)
			asm.ANDQ(imm(15<<6), offset)
			asm.LEAQ(table, entry)
			asm.ADDQ(offset, entry)
			s.load(at(entry, 0), order+nibble, false)
			s.load(at(entry, 32), keep+nibble, false)
			if nibble == 0 {
				asm.POPCNTQ(offset, skip)
			}
		}
		asm.ANDQ(imm(255), mask)
		asm.POPCNTQ(mask, mask)
		asm.SHLQ(operand.U8(3), mask)
		asm.ADDQ(mask, src)
		// The rows are those of all places up to the end of these columns.
		rows := clone(places)
		asm.ADDQ(imm(panelWidth), column)
		asm.BZHIQ(column, rows, rows)
		asm.ANDNQ(left, rows, left)
		asm.Label(next)
		line, source := asm.GP64(), clone(from)
		asm.TZCNTQ(rows, line)
		asm.IMULQ(dstRow, line)
		asm.ADDQ(to, line)
		for h := range last + 1 {
			for nibble, part := range []mem{at(source, 0), {Base: source, Index: skip, Scale: 8}} {
				asm.VPERMPS(part, s.v(order+nibble), s.v(value))
				asm.VANDPD(s.v(keep+nibble), s.v(value), s.v(value))
				asm.VADDPD(at(line, nibble*s.bytes()), s.v(value), s.v(value))
				s.store(value, at(line, nibble*s.bytes()), false)
			}
			if h < last {
				asm.ADDQ(dstHalf, line)
				asm.ADDQ(srcHalf, source)
			}
		}
		asm.ADDQ(srcRow, from)
		asm.BLSRQ(rows, rows)
		asm.JNE(ref(next))
		asm.TESTQ(left, left)
		asm.JNE(ref(top))
	})
	finish()
}

// Registers of eliminateSmall. The panel's rows come first.
const firstSpare, firstSquares, splat = 8, 13, 15

// smallPanel emits the elimination of w pivots from a front with the given number of halves.
type smallPanel struct {
	isa
	w, halves int

	front                  rows // From the first pivot on, in the half at hand.
	factors                [2]gp
	half, n, scratch, mask mem
}

// eliminateSmall emits the kernel behind SmallFront.Eliminate.
func (s isa) eliminateSmall() {
	function("eliminateSmall"+s.name, "func(w, n int, corner *float64, row, half int, u, l *float64) (uSquares, lSquares float64)")
	p := smallPanel{isa: s, half: spill(stride("half")), n: spill(argument("n"))}
	p.front, p.factors = newRows(argument("corner"), stride("row")), [2]gp{argument("u"), argument("l")}
	p.scratch, p.mask = asm.AllocLocal(8*panelWidth*(panelWidth-1)), asm.AllocLocal(s.bytes())
	s.zero(firstSquares)
	s.zero(firstSquares + 1)
	choose(p.half, 0, 1, func(last int) {
		choose(argument("w"), 1, panelWidth, func(w int) {
			p.w, p.halves = w, last+1
			p.diagonal()
			ifAtLeast(p.n, 1, p.border)
		})
	})
	for h := range 2 {
		sum := vector(2, firstSquares+h)
		asm.VEXTRACTF128(operand.U8(1), s.v(firstSquares+h), vector(2, h))
		asm.VADDPD(sum, vector(2, h), vector(2, h))
		asm.VHADDPD(vector(2, h), vector(2, h), vector(2, h))
	}
	asm.VZEROUPPER()
	asm.Store(reg.X0, asm.ReturnIndex(0))
	asm.Store(reg.X1, asm.ReturnIndex(1))
	asm.RET()
}

// eachHalf emits body with the front's rows in each half.
func (p smallPanel) eachHalf(body func(h int)) {
	body(0)
	if p.halves == 2 {
		p.front.advance(p.half)
		body(1)
		asm.SUBQ(p.half, p.front.first)
		asm.SUBQ(p.half, p.front.fifth)
	}
}

// other returns the factor whose multipliers act on half h.
func (p smallPanel) other(h int) gp { return p.factors[p.halves-1-h] }

// diagonal factors the pivots' block entry by entry, in Crout's order.
func (p smallPanel) diagonal() {
	const one, inverse, sum = firstSpare, firstSpare + 1, firstSpare + 2
	x := func(i int) op { return vector(1, i) }
	finished := func(h, i, j int) mem { return p.scratch.Offset(h*packed(panelWidth-1, 0) + packed(j-1, i)) }
	bits := asm.GP64()
	asm.MOVQ(operand.U64(math.Float64bits(1)), bits)
	asm.VMOVQ(bits, x(one))
	for k := range p.w {
		p.eachHalf(func(h int) {
			for m := 0; m < k && k+h < p.w; m++ {
				asm.VMOVSD(at(p.other(h), packed(k, m)), x(m))
			}
			for j := k + h; j < p.w; j++ {
				asm.VMOVSD(p.front.at(k, 8*j), x(sum))
				for m := range k {
					asm.VFNMADD231SD(finished(h, m, j), x(m), x(sum))
				}
				if j == k {
					asm.VDIVSD(x(sum), x(one), x(inverse))
					for _, factor := range p.factors[:p.halves] {
						asm.VMOVSD(x(inverse), at(factor, packed(k, k)))
					}
					continue
				}
				asm.VMOVSD(x(sum), finished(h, k, j))
				asm.VMULSD(x(inverse), x(sum), x(sum))
				asm.VMOVSD(x(sum), at(p.factors[h], packed(j, k)))
				if p.halves == 2 {
					asm.VFMADD231SD(x(sum), x(sum), x(firstSquares+h))
				}
			}
		})
	}
}

// border takes the columns beyond the pivots, a whole vector at a time. The first vector may
// begin among the pivots, and the last may end in the padding.
func (p smallPanel) border() {
	among := p.w % p.lanes
	for lane := range p.lanes {
		if among > 0 {
			asm.MOVQ(imm(min(0, max(-1, among-1-lane))), p.mask.Offset(8*lane))
		}
	}
	first, top := asm.GP64(), label("columns") // The first column, counted from the end of the pivots.
	asm.MOVQ(imm(-among), first)
	p.front.advance(imm(8 * (p.w - among)))
	asm.Label(top)
	p.eachHalf(func(h int) {
		p.substitute(h)
		p.storeTransposed(h, first)
		for i := 0; i < p.w && h+1 < p.halves; i++ {
			p.store(i, p.kept(i), false)
		}
	})
	for h := p.halves - 1; h >= 0; h-- {
		for i := 0; i < p.w && h+1 < p.halves; i++ {
			p.load(p.kept(i), i, false)
		}
		p.update(h, first)
	}
	if among > 0 {
		asm.VPCMPEQQ(p.v(splat), p.v(splat), p.v(splat))
		p.store(splat, p.mask, false)
	}
	p.front.advance(imm(p.bytes()))
	asm.ADDQ(imm(p.lanes), first)
	asm.CMPQ(first, p.n)
	asm.JLT(ref(top))
}

// kept is where a row of the first half waits for the multipliers of the second.
func (p smallPanel) kept(i int) mem { return p.scratch.Offset(8*panelWidth + i*p.bytes()) }

func (p smallPanel) substitute(h int) {
	for i := range p.w {
		if p.load(p.front.at(i, 0), i, false); p.w%p.lanes > 0 {
			asm.VANDPD(p.mask, p.v(i), p.v(i))
		}
	}
	for j := range p.w {
		for i := j + 1; i < p.w; i++ {
			asm.VBROADCASTSD(at(p.other(h), packed(i, j)), p.v(splat))
			asm.VFNMADD231PD(p.v(splat), p.v(j), p.v(i))
		}
	}
}

// storeTransposed divides the rows by their pivots, and stores each lane as a row of the factor.
// A lane outside the border goes to the scratch storage, which takes no branch.
func (p smallPanel) storeTransposed(h int, first gp) {
	const t = firstSpare
	out, nowhere := asm.GP64(), asm.GP64()
	asm.IMUL3Q(imm(8*p.w), first, out)
	asm.LEAQ(mem{Base: p.factors[h], Index: out, Scale: 1, Disp: packed(p.w, 0)}, out)
	asm.LEAQ(p.scratch, nowhere)
	for line := 0; line < p.w*p.bytes(); line += 64 {
		asm.PREFETCHT0(at(out, panelPrefetch+line))
	}
	for top := 0; top < p.w; top += p.lanes {
		count := min(p.lanes, p.w-top)
		for i := range count {
			asm.VBROADCASTSD(at(p.factors[h], packed(top+i, top+i)), p.v(t+i))
			asm.VMULPD(p.v(top+i), p.v(t+i), p.v(t+i))
			if p.halves == 2 {
				asm.VFMADD231PD(p.v(t+i), p.v(t+i), p.v(firstSquares+h))
			}
		}
		asm.VUNPCKLPD(p.v(t+1), p.v(t), p.v(t+4))
		asm.VUNPCKHPD(p.v(t+1), p.v(t), p.v(t+1))
		asm.VUNPCKLPD(p.v(t+3), p.v(t+2), p.v(t))
		asm.VUNPCKHPD(p.v(t+3), p.v(t+2), p.v(t+3))
		for lane := range p.lanes {
			pair := [2][2]int{{t + 4, t}, {t + 1, t + 3}}[lane%2]
			asm.VPERM2F128(operand.U8(0x20+0x11*(lane/2)), p.v(pair[1]), p.v(pair[0]), p.v(t+2))
			to := asm.GP64()
			asm.LEAQ(at(first, lane), to)
			asm.CMPQ(to, p.n)
			asm.LEAQ(at(out, 8*(lane*p.w+top)), to)
			asm.CMOVQCC(nowhere, to)
			storeFirst(count, t+2, at(to, 0))
		}
	}
}

// update subtracts the panel's product from these columns of half h, down to the diagonal.
func (p smallPanel) update(h int, first gp) {
	const sum = firstSpare
	count, multipliers, to := asm.GP64(), asm.GP64(), asm.GP64()
	asm.LEAQ(at(first, p.lanes), count)
	asm.CMPQ(count, p.n)
	asm.CMOVQGT(p.n, count)
	asm.LEAQ(at(p.other(h), packed(p.w, 0)), multipliers)
	asm.LEAQ(p.front.at(p.w-1, 0), to)
	if h == 1 {
		asm.ADDQ(p.half, to)
	}
	next := label("row")
	asm.Label(next)
	asm.ADDQ(p.front.step, to)
	p.load(at(to, 0), sum, false)
	for i := range p.w {
		asm.VBROADCASTSD(at(multipliers, 8*i), p.v(splat))
		asm.VFNMADD231PD(p.v(splat), p.v(i), p.v(sum))
	}
	p.store(sum, at(to, 0), false)
	asm.ADDQ(imm(8*p.w), multipliers)
	asm.DECQ(count)
	asm.JNE(ref(next))
}
