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

// gather emits the kernel behind Gather and Copy.
func (s isa) gather() {
	function("gather"+s.name, "func(m, n int, dst *float64, dstRow int, src *float64, srcRow int, index *int32)")
	m, n, index := argument("m"), argument("n"), argument("index")
	dst, dstRow, src, srcRow := argument("dst"), stride("dstRow"), argument("src"), stride("srcRow")
	rest := clone(n)
	asm.ANDQ(imm(s.lanes-1), rest)
	s.setMask(rest)
	while(m, 1, func() {
		from, to := asm.GP64(), clone(dst)
		choose(index, 0, 1, func(listed int) {
			if listed == 1 {
				asm.LEAQ(indexed(at(index, 0), src, srcRow), from)
				asm.ADDQ(imm(4), index)
			} else {
				asm.MOVQ(src, from)
				asm.ADDQ(srcRow, src)
			}
		})
		while(clone(n), s.lanes, func() {
			s.load(at(from, 0), 0, false)
			s.store(0, at(to, 0), false)
			asm.ADDQ(imm(s.bytes()), from)
			asm.ADDQ(imm(s.bytes()), to)
		})
		ifAtLeast(rest, 1, func() {
			s.load(at(from, 0), 0, true)
			s.store(0, at(to, 0), true)
		})
		asm.ADDQ(dstRow, dst)
	})
	finish()
}

const sparseMulSignature = "func(m, n int, start *int, index *int32, value, x *float64, xRow int, y *float64, yRow int)"

// sparseRows emits the loops of a CSR product, around the work on one entry and
// the work at the end of a row.
func sparseRows(entry func(value, x mem), row func(y mem)) {
	m, start, index, value := argument("m"), argument("start"), argument("index"), argument("value")
	x, xRow, y, yRow := argument("x"), stride("xRow"), argument("y"), stride("yRow")
	k := clone(at(start, 0))
	while(m, 1, func() {
		asm.VXORPD(reg.X0, reg.X0, reg.X0)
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
	finish()
}

// sparseMul emits the product of CSR rows with at most one vector of columns.
func (s isa) sparseMul() {
	function("sparseMul"+s.name, sparseMulSignature)
	s.setMask(argument("n"))
	sparseRows(func(value, x mem) {
		s.load(x, 1, true)
		asm.VBROADCASTSD(value, s.v(2))
		asm.VFMADD231PD(s.v(1), s.v(2), s.v(0))
	}, func(y mem) { s.store(0, y, true) })
}

// sparseMulVector emits the product with one column, where masks only cost.
func sparseMulVector() {
	function("sparseMulVector", sparseMulSignature)
	sparseRows(func(value, x mem) {
		asm.VMOVSD(x, reg.X1)
		asm.VFMADD231SD(value, reg.X1, reg.X0)
	}, func(y mem) { asm.VMOVSD(reg.X0, y) })
}
