package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// Byte offsets in kernel.Panel, and its size.
const (
	panelValue, panelIndex, panelFirst, panelRows, panelWidthField, panelSize = 0, 8, 16, 20, 24, 32
)

// A sweep reads the factor once, from end to end; this far ahead hides the
// latency of memory.
const sweepPrefetch = 1536

// sweeper emits the triangular solves on rows of a fixed number of lanes. Only
// registers of eight lanes need AVX-512.
//
// Complex numbers take two lanes. A register x that is multiplied has i·x
// beside it, so that a complex product is two real ones.
type sweeper struct {
	lanes   int // Of a register.
	stride  int // The lanes of a row.
	complex bool
	signs   mem
}

// Registers: the pivots' rows come first, and i·x is timesI after x.
const timesI, current, signs, scratch = 4, 8, 14, 15

func signTable() mem {
	table := asm.GLOBL("realSigns", attr.RODATA|attr.NOPTR)
	for i := range 8 {
		asm.DATA(8*i, operand.U64(uint64(1-i%2)<<63))
	}
	return table
}

// parts returns the number of float64s in an entry.
func (s sweeper) parts() int {
	if s.complex {
		return 2
	}
	return 1
}

func (s sweeper) packed(i, j int) int { return s.parts() * packed(i, j) }

func (s sweeper) rotate(x int) {
	if s.complex {
		asm.VPERMILPD(operand.U8(0x55), s.v(x), s.v(x+timesI))
		asm.VXORPD(s.v(signs), s.v(x+timesI), s.v(x+timesI))
	}
}

func (s sweeper) v(i int) op { return vector(s.lanes, i) }

func (s sweeper) move(from, to op) {
	if s.lanes == 1 {
		asm.VMOVSD(from, to)
	} else {
		asm.VMOVUPD(from, to)
	}
}

func (s sweeper) splat(from mem) {
	switch s.lanes {
	case 1:
		asm.VMOVSD(from, s.v(scratch))
	case 2:
		asm.VMOVDDUP(from, s.v(scratch))
	default:
		asm.VBROADCASTSD(from, s.v(scratch))
	}
}

// subtract emits y −= factor·x.
func (s sweeper) subtract(factor mem, x, y int) {
	s.subtractReal(factor, x, y)
	if s.complex {
		s.subtractReal(factor.Offset(8), x+timesI, y)
	}
}

func (s sweeper) subtractReal(factor mem, x, y int) {
	switch s.lanes {
	case 1:
		asm.VFNMADD231SD(factor, s.v(x), s.v(y))
	case 8:
		asm.VFNMADD231PD_BCST(factor, s.v(x), s.v(y))
	default:
		s.splat(factor)
		asm.VFNMADD231PD(s.v(scratch), s.v(x), s.v(y))
	}
}

func (s sweeper) row(x gp, index mem) mem {
	i := asm.GP64()
	asm.MOVLQSX(index, i)
	if s.stride > 1 {
		asm.SHLQ(operand.U8(s.stride/4+1), i)
	}
	return mem{Base: x, Index: i, Scale: 8}
}

type panel struct{ value, index, pivots, rows, x gp }

func (s sweeper) pivot(p panel, i int) mem { return at(p.pivots, 8*s.stride*i) }

func (s sweeper) generate() {
	s.sweep("forward", panelSize, s.forward)
	s.sweep("backward", -panelSize, s.backward)
}

func (s sweeper) sweep(name string, step int, body func(p panel, w int)) {
	if s.complex {
		name += "Complex"
	}
	function(fmt.Sprint(name, s.stride), "func(panel *int, count int, value *float64, index *int32, x *float64)")
	next, value, index, x := argument("panel"), argument("value"), argument("index"), argument("x")
	if s.complex {
		asm.VMOVUPD(s.signs, s.v(signs))
	}
	while(argument("count"), 1, func() {
		p := panel{clone(at(next, panelValue)), clone(at(next, panelIndex)), asm.GP64(), asm.GP64(), x}
		asm.LEAQ(mem{Base: value, Index: p.value, Scale: 8}, p.value)
		asm.LEAQ(mem{Base: index, Index: p.index, Scale: 4}, p.index)
		asm.LEAQ(s.row(x, at(next, panelFirst)), p.pivots)
		asm.MOVLQSX(at(next, panelRows), p.rows)
		choose(clone(at(next, panelWidthField)), 1, panelWidth/s.parts(), func(w int) { body(p, w) })
		asm.ADDQ(imm(step), next)
	})
	finish()
}

// forwardTriangle solves for the pivots, and leaves them in the first registers.
func (s sweeper) forwardTriangle(p panel, w int) {
	for i := range w {
		s.move(s.pivot(p, i), s.v(i))
	}
	for j := range w {
		s.rotate(j)
		for i := j + 1; i < w; i++ {
			s.subtract(at(p.value, s.packed(i, j)), j, i)
		}
		if j > 0 {
			s.move(s.v(j), s.pivot(p, j))
		}
	}
}

func (s sweeper) forward(p panel, w int) {
	s.forwardTriangle(p, w)
	s.eachRowDown(p, w, func(row mem) {
		s.move(row, s.v(current))
		for j := range w {
			s.subtract(at(p.value, 8*s.parts()*j), j, current)
		}
		s.move(s.v(current), row)
	})
}

func (s sweeper) prefetchTriangle(p panel, w, direction int) {
	for line := 0; line < s.packed(w, 0); line += 64 {
		asm.PREFETCHT0(at(p.value, line+direction*sweepPrefetch))
	}
}

// passTriangle moves p.value on to the rows below.
func (s sweeper) passTriangle(p panel, w int) {
	s.prefetchTriangle(p, w, 1)
	asm.ADDQ(imm(s.packed(w, 0)), p.value)
}

// eachRowDown emits the loop over the rows below the triangle, with p.value at their entries.
func (s sweeper) eachRowDown(p panel, w int, body func(row mem)) {
	s.passTriangle(p, w)
	while(p.rows, 1, func() {
		asm.PREFETCHT0(at(p.value, sweepPrefetch))
		body(s.row(p.x, at(p.index, 0)))
		asm.ADDQ(imm(8*s.parts()*w), p.value)
		asm.ADDQ(imm(4), p.index)
	})
}

// eachRowUp emits that loop from the last row, so that the whole sweep descends.
func (s sweeper) eachRowUp(p panel, w int, body func(row mem, entries gp)) {
	line := asm.GP64()
	asm.IMUL3Q(imm(8*s.parts()*w), p.rows, line)
	asm.LEAQ(mem{Base: p.value, Index: line, Scale: 1, Disp: s.packed(w, 0)}, line)
	while(p.rows, 1, func() {
		asm.SUBQ(imm(8*s.parts()*w), line)
		asm.PREFETCHT0(at(line, -sweepPrefetch))
		body(s.row(p.x, mem{Base: p.index, Index: p.rows, Scale: 4, Disp: -4}), line)
	})
	s.prefetchTriangle(p, w, -1)
}

func (s sweeper) backward(p panel, w int) {
	for i := range w {
		s.splat(at(p.value, s.packed(i, i)))
		if s.lanes == 1 {
			asm.VMULSD(at(p.pivots, 8*i), s.v(scratch), s.v(i))
		} else {
			asm.VMULPD(s.pivot(p, i), s.v(scratch), s.v(i))
		}
		if s.complex {
			s.move(s.pivot(p, i), s.v(current))
			s.rotate(current)
			s.splat(at(p.value, s.packed(i, i)+8))
			asm.VFMADD231PD(s.v(scratch), s.v(current+timesI), s.v(i))
		}
	}
	s.eachRowUp(p, w, func(row mem, line gp) {
		s.move(row, s.v(current))
		s.rotate(current)
		for j := range w {
			s.subtract(at(line, 8*s.parts()*j), current, j)
		}
	})
	s.backwardTriangle(p, w)
}

// backwardTriangle finishes the pivots from their sums in the first registers.
func (s sweeper) backwardTriangle(p panel, w int) {
	for i := w - 1; i >= 0; i-- {
		s.move(s.v(i), s.pivot(p, i))
		s.rotate(i)
		for j := i - 1; j >= 0; j-- {
			s.subtract(at(p.value, s.packed(i, j)), i, j)
		}
	}
}
