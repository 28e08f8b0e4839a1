package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// Below this depth a tile ends before a prefetch of C could arrive.
const prefetchDepth = 24

// multiply emits the kernel behind Update.Run.
func (s isa) multiply() {
	function("multiply"+s.name, "func(m, n, k int, alpha float64, a *float64, aRow, aCol int, b *float64, bRow, bTile int, c *float64, cRow, skew, add int)")
	local := func(name string) mem { return spill(argument(name)) }
	t := tiler{isa: s, k: local("k"), add: local("add"), a: local("a"), alpha: local64("alpha")}
	m, n, b, c := local("m"), local("n"), local("b"), local("c")
	skew, bTile := local("skew"), spill(stride("bTile"))
	t.aRow, t.aCol, t.bRow, t.cRow = stride("aRow"), stride("aCol"), stride("bRow"), stride("cRow")

	top := label("rows")
	asm.Label(top)
	left := clone(n)
	t.b, t.c = clone(b), clone(c)
	choose(m, 1, s.tileRows, func(height int) {
		while(left, s.tileVectors*s.lanes, func() {
			t.tile(height, s.tileVectors, false)
			asm.ADDQ(bTile, t.b)
			asm.ADDQ(imm(s.tileVectors*s.bytes()), t.c)
		})
		ifAtLeast(left, 1, func() {
			asm.DECQ(left)
			last := clone(left)
			asm.ANDQ(imm(s.lanes-1), last)
			asm.INCQ(last)
			s.setMask(last)
			asm.SHRQ(operand.U8(s.lanes/4+1), left)
			choose(left, 0, s.tileVectors-1, func(full int) { t.tile(height, full+1, true) })
		})
	})
	step := asm.GP64()
	asm.IMUL3Q(imm(s.tileRows), t.aRow, step)
	asm.ADDQ(step, t.a)
	asm.IMUL3Q(imm(s.tileRows), t.cRow, step)
	asm.ADDQ(step, c)
	asm.IMUL3Q(imm(s.tileRows), skew, step)
	asm.SUBQ(step, n)
	asm.SHLQ(operand.U8(3), step)
	asm.ADDQ(step, b)
	asm.ADDQ(step, c)
	asm.SUBQ(imm(s.tileRows), m)
	asm.JGT(ref(top))
	finish()
}

func local64(name string) mem {
	m := asm.AllocLocal(8)
	asm.MOVQ(clone(place(name)), m)
	return m
}

type tiler struct {
	isa
	k, add, a, alpha             mem
	b, c, aRow, aCol, bRow, cRow gp
}

// tile emits one block of C, held in registers over the whole depth.
func (t tiler) tile(height, vectors int, masked bool) {
	sum := func(i, j int) int { return i*vectors + j }
	spare := t.tileRows * t.tileVectors
	each := func(body func(i, j int, to mem, masked bool)) {
		c := clone(t.c)
		for i := range height {
			for j := range vectors {
				body(i, j, at(c, j*t.bytes()), masked && j == vectors-1)
			}
			if i < height-1 {
				asm.ADDQ(t.cRow, c)
			}
		}
	}
	for i := range height * vectors {
		t.zero(i)
	}
	if !masked {
		ifAtLeast(t.k, prefetchDepth, func() {
			each(func(_, _ int, to mem, _ bool) { asm.PREFETCHT0(to.Offset(t.bytes() - 8)) })
		})
	}

	a, b := newRows(clone(t.a), t.aRow), clone(t.b)
	while(clone(t.k), 1, func() {
		for j := range vectors {
			t.load(at(b, j*t.bytes()), spare+j, masked && j == vectors-1)
		}
		for i := range height {
			asm.VBROADCASTSD(a.at(i, 0), t.v(spare+vectors))
			for j := range vectors {
				asm.VFMADD231PD(t.v(spare+j), t.v(spare+vectors), t.v(sum(i, j)))
			}
		}
		a.advance(t.aCol)
		asm.ADDQ(t.bRow, b)
	})

	asm.VBROADCASTSD(t.alpha, t.v(spare))
	choose(t.add, 0, 1, func(add int) {
		each(func(i, j int, to mem, masked bool) {
			if add == 0 {
				asm.VMULPD(t.v(spare), t.v(sum(i, j)), t.v(sum(i, j)))
			} else {
				t.load(to, spare+1, masked)
				asm.VFMADD213PD(t.v(spare+1), t.v(spare), t.v(sum(i, j)))
			}
			if !masked || t.wide() {
				t.store(sum(i, j), to, masked)
			}
		})
	})
	if masked && !t.wide() {
		t.stores(true, func(store func(int, mem)) {
			each(func(i, j int, to mem, masked bool) {
				if masked {
					store(sum(i, j), to)
				}
			})
		})
	}
}
