package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// zip runs body over two vectors x and y, four registers at a time while that
// many are left. Slot u gets its elements in registers 4+2u and 5+2u.
func (s isa) zip(body func(u int, x, y mem, masked bool)) {
	n, x, y := argument("n"), argument("x"), argument("y")
	step := func(slots int, masked bool) {
		for u := range slots {
			s.load(at(x, u*s.bytes()), 4+2*u, masked)
			s.load(at(y, u*s.bytes()), 5+2*u, masked)
			body(u, at(x, u*s.bytes()), at(y, u*s.bytes()), masked)
		}
		asm.ADDQ(imm(slots*s.bytes()), x)
		asm.ADDQ(imm(slots*s.bytes()), y)
	}
	while(n, 4*s.lanes, func() { step(4, false) })
	s.across(n, func(masked bool) { step(1, masked) })
}

func (s isa) dot() {
	function("dot"+s.name, "func(n int, x, y *float64) float64")
	for u := range 4 {
		s.zero(u)
	}
	s.zip(func(u int, _, _ mem, _ bool) { asm.VFMADD231PD(s.v(4+2*u), s.v(5+2*u), s.v(u)) })
	asm.VADDPD(s.v(1), s.v(0), s.v(0))
	asm.VADDPD(s.v(3), s.v(2), s.v(2))
	asm.VADDPD(s.v(2), s.v(0), s.v(0))
	if s.wide() {
		asm.VEXTRACTF64X4(operand.U8(1), reg.Z0, reg.Y1)
		asm.VADDPD(reg.Y1, reg.Y0, reg.Y0)
	}
	asm.VEXTRACTF128(operand.U8(1), reg.Y0, reg.X1)
	asm.VADDPD(reg.X1, reg.X0, reg.X0)
	asm.VHADDPD(reg.X0, reg.X0, reg.X0)
	asm.VZEROUPPER()
	asm.Store(reg.X0, asm.ReturnIndex(0))
	asm.RET()
}

func (s isa) axpy() {
	function("axpy"+s.name, "func(n int, alpha float64, x, y *float64)")
	s.broadcast("alpha", 0)
	s.zip(func(u int, _, y mem, masked bool) {
		asm.VFMADD231PD(s.v(4+2*u), s.v(0), s.v(5+2*u))
		s.store(5+2*u, y, masked)
	})
	finish()
}

func (s isa) addProducts() {
	function("addProducts"+s.name, "func(n int, x, y, z *float64)")
	z := argument("z")
	s.zip(func(u int, _, _ mem, masked bool) {
		s.load(at(z, 0), u, masked)
		asm.VFMADD231PD(s.v(4+2*u), s.v(5+2*u), s.v(u))
		s.store(u, at(z, 0), masked)
		asm.ADDQ(imm(s.bytes()), z)
	})
	finish()
}

func (s isa) rot() {
	function("rot"+s.name, "func(n int, x, y *float64, c, s float64)")
	s.broadcast("c", 0)
	s.broadcast("s", 1)
	s.zip(func(u int, x, y mem, masked bool) {
		asm.VMULPD(s.v(4+2*u), s.v(0), s.v(2))
		asm.VMULPD(s.v(5+2*u), s.v(0), s.v(3))
		asm.VFMADD231PD(s.v(5+2*u), s.v(1), s.v(2))
		asm.VFNMADD231PD(s.v(4+2*u), s.v(1), s.v(3))
		s.store(2, x, masked)
		s.store(3, y, masked)
	})
	finish()
}

// axpyPrecise does the steps of kernel.AddPrecise in the same order, and so gives the same bits.
func (s isa) axpyPrecise() {
	function("axpyPrecise"+s.name, "func(n int, alpha float64, x, hi, lo *float64)")
	const alpha, x, hi, lo, product, sum, part, lost = 0, 1, 2, 3, 4, 5, 6, 7
	s.broadcast("alpha", alpha)
	n, arrays := argument("n"), []gp{x: argument("x"), hi: argument("hi"), lo: argument("lo")}
	subtract := func(to, a, b int) { asm.VSUBPD(s.v(b), s.v(a), s.v(to)) }
	add := func(to, a, b int) { asm.VADDPD(s.v(b), s.v(a), s.v(to)) }
	s.across(n, func(masked bool) {
		for r := x; r <= lo; r++ {
			s.load(at(arrays[r], 0), r, masked)
		}
		asm.VMULPD(s.v(x), s.v(alpha), s.v(product))
		add(sum, hi, product)
		subtract(part, sum, hi)
		subtract(lost, sum, part)
		subtract(lost, hi, lost)
		subtract(part, product, part)
		add(lost, lost, part)
		asm.VFMSUB231PD(s.v(x), s.v(alpha), s.v(product))
		add(lost, lost, product)
		add(lo, lo, lost)
		s.store(sum, at(arrays[hi], 0), masked)
		s.store(lo, at(arrays[lo], 0), masked)
		for _, pointer := range arrays[x:] {
			asm.ADDQ(imm(s.bytes()), pointer)
		}
	})
	finish()
}
