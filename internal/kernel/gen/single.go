package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The float32 kernels take sixteen numbers at a time: one register, or two with AVX2.
const sliceRows, sliceBytes = 16, 64

// halves calls body for each register of those, with its offset in bytes.
func (s isa) halves(body func(h, offset int)) {
	for h := range sliceBytes / s.bytes() {
		body(h, h*s.bytes())
	}
}

// flushed emits a function's body, in which subnormal operands and results are zero.
func flushed(body func()) {
	const flushToZero, denormalsAreZero = 1 << 15, 1 << 6
	callers, own, mode := asm.AllocLocal(8), asm.AllocLocal(8), asm.GP32()
	asm.VSTMXCSR(callers)
	asm.MOVL(callers, mode)
	asm.ORL(operand.U32(flushToZero|denormalsAreZero), mode)
	asm.MOVL(mode, own)
	asm.VLDMXCSR(own)
	body()
	asm.VLDMXCSR(callers)
	finish()
}

func (s isa) broadcast32(name string, to int) {
	asm.VBROADCASTSS(place(name), s.v(to))
}

// gather32 loads register to with base[index[i]]. It uses registers 13 and 14.
func (s isa) gather32(base gp, index mem, to int) {
	asm.VMOVUPS(index, s.v(13))
	s.zero(to) // A gather merges, and would wait for the register's last value.
	from := mem{Base: base, Index: s.v(13).(reg.Register), Scale: 4}
	if s.wide() {
		asm.KXNORW(reg.K0, reg.K0, reg.K1)
		asm.VGATHERDPS(from, reg.K1, s.v(to))
		return
	}
	asm.VPCMPEQD(s.v(14), s.v(14), s.v(14))
	asm.VGATHERDPS(s.v(14), from, s.v(to))
}

// sliced emits Sliced.Apply. Registers h, 2+h and 4+h hold the sums, the rows' own
// entries of x, and their neighbours'.
func (s isa) sliced() {
	function("sliced"+s.name, "func(n int, slices *int, index *int32, value, sum, y, x, b, w *float32, omega float32)")
	flushed(func() {
		n, slices, x, row := argument("n"), argument("slices"), argument("x"), asm.GP64()
		asm.XORQ(row, row)
		s.broadcast32("omega", 12)
		inRow := func(base gp, offset int) mem { return mem{Base: base, Index: row, Scale: 1, Disp: offset} }
		while(n, 1, func() {
			value, index, count := argument("value"), argument("index"), asm.GP64()
			for field, list := range []gp{value, index} {
				asm.MOVQ(at(slices, 8*field), count)
				asm.LEAQ(mem{Base: list, Index: count, Scale: 4}, list)
			}
			asm.MOVQ(at(slices, 16), count)
			sum := argument("sum")
			s.halves(func(h, offset int) {
				asm.VMOVUPS(at(x, offset), s.v(2+h))
				asm.VMULPS(inRow(sum, offset), s.v(2+h), s.v(h))
			})
			column := func(indexBytes int, load func(h, offset int)) {
				s.halves(func(h, offset int) {
					load(h, offset)
					asm.VSUBPS(s.v(2+h), s.v(4+h), s.v(4+h))
					asm.VFMADD231PS(at(value, offset), s.v(4+h), s.v(h))
				})
				asm.ADDQ(imm(sliceBytes), value)
				asm.ADDQ(imm(indexBytes), index)
			}
			while(count, 1, func() {
				diagonal := asm.GP64()
				asm.MOVLQSX(at(index, 0), diagonal)
				column(4, func(h, offset int) { asm.VMOVUPS(mem{Base: x, Index: diagonal, Scale: 4, Disp: offset}, s.v(4+h)) })
			})
			asm.NEGQ(count)
			while(count, 1, func() {
				column(sliceBytes, func(h, offset int) { s.gather32(x, at(index, offset), 4+h) })
			})
			b, w, y := argument("b"), argument("w"), argument("y")
			ifAtLeast(b, 1, func() {
				s.halves(func(h, offset int) {
					asm.VMOVUPS(inRow(b, offset), s.v(4+h))
					asm.VSUBPS(s.v(h), s.v(4+h), s.v(h))
				})
			})
			ifAtLeast(w, 1, func() {
				s.halves(func(h, offset int) {
					asm.VMULPS(inRow(w, offset), s.v(12), s.v(4+h))
					asm.VFMADD213PS(s.v(2+h), s.v(4+h), s.v(h))
				})
			})
			s.halves(func(h, offset int) { asm.VMOVUPS(s.v(h), inRow(y, offset)) })
			asm.ADDQ(imm(sliceBytes), x)
			asm.ADDQ(imm(sliceBytes), row)
			asm.ADDQ(imm(24), slices)
		})
	})
}

// dot32 emits a kernel that leaves sixteen partial sums.
func (s isa) dot32() {
	const unrolled = 4
	function("dot32"+s.name, "func(n int, x, y, sums *float32)")
	flushed(func() {
		n, x, y, sums := argument("n"), argument("x"), argument("y"), argument("sums")
		for i := range 2 * unrolled {
			s.zero(i)
		}
		for _, slots := range []int{unrolled, 1} {
			while(n, slots*sliceRows, func() {
				for u := range slots {
					s.halves(func(h, offset int) {
						asm.VMOVUPS(at(x, u*sliceBytes+offset), s.v(8))
						asm.VFMADD231PS(at(y, u*sliceBytes+offset), s.v(8), s.v(2*u+h))
					})
				}
				asm.ADDQ(imm(slots*sliceBytes), x)
				asm.ADDQ(imm(slots*sliceBytes), y)
			})
		}
		s.halves(func(h, offset int) {
			for u := 1; u < unrolled; u++ {
				asm.VADDPS(s.v(2*u+h), s.v(h), s.v(h))
			}
			asm.VMOVUPS(s.v(h), at(sums, offset))
		})
	})
}

// entrywise32 emits a loop that stores in z what body makes of y and of register 2, which
// holds alpha·x.
func (s isa) entrywise32(body func(y mem)) {
	n, z, x, y := argument("n"), argument("z"), argument("x"), argument("y")
	s.broadcast32("alpha", 0)
	while(n, sliceRows, func() {
		s.halves(func(_, offset int) {
			asm.VMULPS(at(x, offset), s.v(0), s.v(2))
			body(at(y, offset))
			asm.VMOVUPS(s.v(2), at(z, offset))
		})
		for _, list := range []gp{z, x, y} {
			asm.ADDQ(imm(sliceBytes), list)
		}
	})
}

func (s isa) combine32() {
	function("combine32"+s.name, "func(n int, z, x, y *float32, alpha, beta float32)")
	flushed(func() {
		s.broadcast32("beta", 1)
		s.entrywise32(func(y mem) { asm.VFMADD231PS(y, s.v(1), s.v(2)) })
	})
}

func (s isa) times32() {
	function("times32"+s.name, "func(n int, z, x, y *float32, alpha float32)")
	flushed(func() { s.entrywise32(func(y mem) { asm.VMULPS(y, s.v(2), s.v(2)) }) })
}

func (s isa) addGathered32() {
	function("addGathered32"+s.name, "func(n int, y, x *float32, index *int32)")
	flushed(func() {
		n, y, x, index := argument("n"), argument("y"), argument("x"), argument("index")
		while(n, sliceRows, func() {
			s.halves(func(h, offset int) {
				s.gather32(x, at(index, offset), h)
				asm.VADDPS(at(y, offset), s.v(h), s.v(h))
				asm.VMOVUPS(s.v(h), at(y, offset))
			})
			asm.ADDQ(imm(sliceBytes), y)
			asm.ADDQ(imm(sliceBytes), index)
		})
	})
}
