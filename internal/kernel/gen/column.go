package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// columnSweeper emits the real sweeps of one column. With a single lane to fill, it lays the
// entries of a row across the lanes instead, in pieces that may overlap, and takes two rows at a time.
type columnSweeper struct{ sweeper }

// A narrower panel does not fill a register.
const leastAcross = 4

func (s columnSweeper) generate() {
	either := func(across, plain func(p panel, w int)) func(p panel, w int) {
		return func(p panel, w int) {
			if w < leastAcross {
				plain(p, w)
			} else {
				across(p, w)
			}
		}
	}
	s.sweep("forward", panelSize, either(s.forward, s.sweeper.forward))
	s.sweep("backward", -panelSize, either(s.backward, s.sweeper.backward))
}

// pair is two rows of a panel: their entries, and where their numbers are.
type pair struct{ entries, index [2]mem }

// eachPair emits a loop over the rows, from the one at p.value and p.index in the given direction.
// The first pair is one row twice if their number is odd, which takes no branch; even is then 0.
func eachPair(p panel, w, direction int, body func(rows pair, even gp)) {
	prefetch := func() {
		for line := 0; line < 2*8*w; line += 64 {
			asm.PREFETCHT0(at(p.value, direction*(sweepPrefetch+line)))
		}
	}
	ifAtLeast(p.rows, 1, func() {
		even, value, index := clone(p.rows), asm.GP64(), asm.GP64()
		asm.NOTQ(even)
		asm.ANDQ(imm(1), even)
		asm.IMUL3Q(imm(direction*8*w), even, value)
		asm.IMUL3Q(imm(direction*4), even, index)
		asm.ADDQ(p.value, value)
		asm.ADDQ(p.index, index)
		prefetch()
		body(pair{[2]mem{at(p.value, 0), at(value, 0)}, [2]mem{at(p.index, 0), at(index, 0)}}, even)
		asm.LEAQ(at(value, direction*8*w), p.value)
		asm.LEAQ(at(index, direction*4), p.index)
		top, end := label("pair"), label("done")
		asm.DECQ(p.rows)
		asm.SHRQ(operand.U8(1), p.rows)
		asm.JEQ(ref(end))
		asm.Label(top)
		prefetch()
		body(pair{[2]mem{at(p.value, 0), at(p.value, direction*8*w)}, [2]mem{at(p.index, 0), at(p.index, direction*4)}}, nil)
		asm.ADDQ(imm(direction*2*8*w), p.value)
		asm.ADDQ(imm(direction*2*4), p.index)
		asm.DECQ(p.rows)
		asm.JNE(ref(top))
		asm.Label(end)
	})
}

func (s columnSweeper) forward(p panel, w int) {
	const pivots, sums, spare, zero = 9, 11, 13, 14
	x, y := func(i int) op { return vector(2, i) }, func(i int) op { return vector(4, i) }
	s.forwardTriangle(p, w)
	s.passTriangle(p, w)
	asm.VXORPD(x(zero), x(zero), x(zero))
	for k, part := range cover(w) {
		var lanes [4]op
		for lane := range lanes {
			if lanes[lane] = x(part.first + lane); part.first+lane < k*part.lanes { // The first piece has it.
				lanes[lane] = x(zero)
			}
		}
		asm.VUNPCKLPD(lanes[1], lanes[0], x(pivots+k))
		asm.VUNPCKLPD(lanes[3], lanes[2], x(spare))
		asm.VINSERTF128(operand.U8(1), x(spare), y(pivots+k), y(pivots+k))
	}
	eachPair(p, w, 1, func(rows pair, _ gp) {
		for r, entries := range rows.entries {
			asm.VMULPD(entries, y(pivots), y(sums+r))
			for _, part := range cover(w)[1:] {
				asm.VFMADD231PD(entries.Offset(8*part.first), y(pivots+1), y(sums+r))
			}
		}
		asm.VUNPCKLPD(y(sums+1), y(sums), y(spare))
		asm.VUNPCKHPD(y(sums+1), y(sums), y(sums))
		asm.VADDPD(y(spare), y(sums), y(sums))
		asm.VEXTRACTF128(operand.U8(1), y(sums), x(spare))
		first, second := s.row(p.x, rows.index[0]), s.row(p.x, rows.index[1])
		asm.VADDPD(x(spare), x(sums), x(sums))
		asm.VMOVSD(first, x(spare))
		asm.VMOVHPD(second, x(spare), x(spare))
		asm.VSUBPD(x(sums), x(spare), x(spare))
		asm.VMOVSD(x(spare), first)
		asm.VMOVHPD(x(spare), second)
	})
}

func (s columnSweeper) backward(p panel, w int) {
	const sums, known = 9, 13 // Each row of a pair has a sum for each piece.
	y := func(i int) op { return vector(4, i) }
	for i := range 4 {
		asm.VXORPD(y(sums+i), y(sums+i), y(sums+i))
	}
	last := panel{value: asm.GP64(), index: asm.GP64(), rows: p.rows}
	asm.IMUL3Q(imm(w), p.rows, last.value)
	asm.LEAQ(mem{Base: p.value, Index: last.value, Scale: 8, Disp: packed(w, 0) - 8*w}, last.value)
	asm.LEAQ(mem{Base: p.index, Index: p.rows, Scale: 4, Disp: -4}, last.index)
	eachPair(last, w, -1, func(rows pair, even gp) {
		for r, entries := range rows.entries {
			if value := s.row(p.x, rows.index[r]); r == 0 || even == nil {
				asm.VBROADCASTSD(value, y(known))
			} else {
				asm.NEGQ(even)
				asm.ANDQ(value, even)
				asm.VMOVQ(even, vector(2, known))
				asm.VBROADCASTSD(vector(2, known), y(known))
			}
			for k, part := range cover(w) {
				asm.VFMADD231PD(entries.Offset(8*part.first), y(known), y(sums+2*k+r))
			}
		}
	})
	for k, part := range cover(w) {
		sum := sums + 2*k
		asm.VADDPD(y(sum+1), y(sum), y(sum))
		asm.VEXTRACTF128(operand.U8(1), y(sum), vector(2, sum+1))
		for i := k * part.lanes; i < part.first+part.lanes; i++ {
			lane := i - part.first
			asm.VPERMILPD(operand.U8(lane%2), vector(2, sum+lane/2), s.v(i))
			asm.VMOVSD(s.pivot(p, i), s.v(scratch))
			asm.VFMSUB231SD(at(p.value, packed(i, i)), s.v(scratch), s.v(i))
		}
	}
	s.prefetchTriangle(p, w, -1)
	s.backwardTriangle(p, w)
}
