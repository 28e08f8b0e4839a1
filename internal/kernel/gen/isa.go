package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	op  = operand.Op
	mem = operand.Mem
	gp  = reg.Register
)

// isa hides the differences between AVX-512 and AVX2. One mask is live at a
// time: in K1, or in Y15 and maskCount.
type isa struct {
	name                  string
	lanes                 int
	tileRows, tileVectors int
	masks                 mem // AVX2 only: four all-ones words, then four zeros.
}

func (s isa) wide() bool   { return s.lanes == 8 }
func (s isa) bytes() int   { return 8 * s.lanes }
func (s isa) v(i int) op   { return vector(s.lanes, i) }
func (s isa) zero(i int)   { asm.VXORPD(s.v(i), s.v(i), s.v(i)) }
func imm(n int) op         { return operand.I32(int32(n)) }
func at(r gp, n int) mem   { return mem{Base: r, Disp: n} }
func ref(name string) op   { return operand.LabelRef(name) }
func argument(s string) gp { return asm.Load(asm.Param(s), asm.GP64()) }

// vector returns register i, wide enough for the given number of lanes.
func vector(lanes, i int) op {
	spec := map[int]reg.Spec{1: reg.S128, 2: reg.S128, 4: reg.S256, 8: reg.S512}[lanes]
	return reg.Vector.Lookup(reg.Index(i), spec)
}

func function(name, signature string) {
	asm.TEXT(name, attr.NOSPLIT, signature)
	maskCount = nil
	asm.Pragma("noescape")
}

func finish() {
	asm.VZEROUPPER()
	asm.RET()
}

// stride loads an argument that counts float64s, as bytes.
func stride(name string) gp {
	r := argument(name)
	asm.SHLQ(operand.U8(3), r)
	return r
}

func clone(from op) gp {
	r := asm.GP64()
	asm.MOVQ(from, r)
	return r
}

func spill(r gp) mem {
	m := asm.AllocLocal(8)
	asm.MOVQ(r, m)
	return m
}

var labels int

func label(name string) string {
	labels++
	return fmt.Sprintf("%s%d", name, labels)
}

// while repeats body as long as count is at least step, and counts it down.
func while(count gp, step int, body func()) {
	top, end := label("loop"), label("done")
	asm.CMPQ(count, imm(step))
	asm.JLT(ref(end))
	asm.Label(top)
	body()
	asm.SUBQ(imm(step), count)
	asm.CMPQ(count, imm(step))
	asm.JGE(ref(top))
	asm.Label(end)
}

// ifAtLeast runs body if value ≥ bound.
func ifAtLeast(value op, bound int, body func()) {
	end := label("skip")
	asm.CMPQ(value, imm(bound))
	asm.JLT(ref(end))
	body()
	asm.Label(end)
}

// choose emits body(v) for each v in lo..hi, and branches to the one that
// matches value. Larger values take hi.
func choose(value op, lo, hi int, body func(v int)) {
	end := label("chosen")
	var split func(lo, hi int)
	split = func(lo, hi int) {
		if lo == hi {
			body(lo)
			asm.JMP(ref(end))
			return
		}
		mid := (lo + hi + 1) / 2
		ifAtLeast(value, mid, func() { split(mid, hi) })
		split(lo, mid-1)
	}
	split(lo, hi)
	asm.Label(end)
}

// rows addresses up to eight rows that lie a stride apart.
type rows struct{ first, fifth, step, triple gp }

func newRows(first, step gp) rows {
	r := rows{first, asm.GP64(), step, asm.GP64()}
	asm.LEAQ(mem{Base: step, Index: step, Scale: 2}, r.triple)
	asm.LEAQ(mem{Base: first, Index: step, Scale: 4}, r.fifth)
	return r
}

func (r rows) at(i, disp int) mem {
	m := at(r.first, disp)
	if i >= 4 {
		m.Base = r.fifth
	}
	switch i % 4 {
	case 1, 2:
		m.Index, m.Scale = r.step, uint8(i%4)
	case 3:
		m.Index, m.Scale = r.triple, 1
	}
	return m
}

func (r rows) advance(by op) {
	asm.ADDQ(by, r.first)
	asm.ADDQ(by, r.fifth)
}

func maskTable() mem {
	table := asm.GLOBL("laneMasks", attr.RODATA|attr.NOPTR)
	for i := range 8 {
		asm.DATA(8*i, operand.I64(int64(i/4-1)))
	}
	return table
}

// maskCount is where the current AVX2 function keeps the number of lanes that are enabled.
var maskCount op

// setMask enables the first count lanes, for count in 0..lanes.
func (s isa) setMask(count gp) {
	t := asm.GP64()
	if s.wide() {
		asm.MOVQ(imm(255), t)
		asm.BZHIQ(count, t, t)
		asm.KMOVW(t.As32(), reg.K1)
		return
	}
	if maskCount == nil {
		maskCount = asm.AllocLocal(8)
	}
	asm.MOVQ(count, maskCount)
	back := clone(count)
	asm.NEGQ(back)
	asm.LEAQ(s.masks, t)
	asm.VMOVUPD(mem{Base: t, Index: back, Scale: 8, Disp: 32}, reg.Y15)
}

func (s isa) load(from mem, to int, masked bool) {
	switch {
	case !masked:
		asm.VMOVUPD(from, s.v(to))
	case s.wide():
		asm.VMOVUPD_Z(from, reg.K1, s.v(to))
	default:
		asm.VMASKMOVPD(from, reg.Y15, s.v(to))
	}
}

// store may destroy the register if it is masked, and then needs a lane to be enabled.
func (s isa) store(from int, to mem, masked bool) {
	s.stores(masked, func(store func(int, mem)) { store(from, to) })
}

// stores emits a body that stores several registers under the same mask. AMD's processors
// take tens of cycles for a masked store of AVX2, so there it is emitted for each count.
func (s isa) stores(masked bool, body func(store func(from int, to mem))) {
	switch {
	case !masked:
		body(func(from int, to mem) { asm.VMOVUPD(s.v(from), to) })
	case s.wide():
		body(func(from int, to mem) { asm.VMOVUPD(s.v(from), reg.K1, to) })
	default:
		choose(maskCount, 1, s.lanes, func(count int) { body(func(from int, to mem) { storeFirst(count, from, to) }) })
	}
}

// storeFirst stores up to four lanes.
func storeFirst(count, from int, to mem) {
	switch count {
	case 1:
		asm.VMOVSD(vector(1, from), to)
	case 3:
		asm.VMOVUPD(vector(2, from), to)
		asm.VEXTRACTF128(operand.U8(1), vector(4, from), vector(2, from))
		asm.VMOVSD(vector(1, from), to.Offset(16))
	default:
		asm.VMOVUPD(vector(count, from), to)
	}
}

// place returns where an argument is. A floating-point one must not go through asm.Load, whose
// SSE instruction stalls some processors for a hundred cycles while a wide register is in use.
func place(name string) mem {
	argument, err := asm.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return argument.Addr
}

func (s isa) broadcast(name string, to int) { asm.VBROADCASTSD(place(name), s.v(to)) }

// across runs body on each full vector of count elements, then on the rest
// under a mask.
func (s isa) across(count gp, body func(masked bool)) {
	while(count, s.lanes, func() { body(false) })
	ifAtLeast(count, 1, func() {
		s.setMask(count)
		body(true)
	})
}
