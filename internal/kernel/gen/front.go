package main

import (
	"math"
	"math/bits"

	"github.com/mmcloughlin/avo/attr"
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const panelWidth = 8

// Panels are written one after another, into memory that no cache holds yet.
const panelPrefetch = 4096

// packed returns the byte offset of (i, j) in a triangle stored by rows.
func packed(i, j int) int { return 8 * (i*(i+1)/2 + j) }

// substitute emits the kernel behind Substitute.
func (s isa) substitute() {
	function("substitute"+s.name, "func(w, n int, triangle, x *float64, xRow int)")
	n, triangle := argument("n"), argument("triangle")
	x := newRows(argument("x"), stride("xRow"))
	choose(argument("w"), 2, panelWidth, func(w int) {
		s.across(n, func(masked bool) {
			for i := range w {
				s.load(x.at(i, 0), i, masked)
			}
			for j := range w {
				for i := j + 1; i < w; i++ {
					asm.VBROADCASTSD(at(triangle, packed(i, j)), s.v(panelWidth))
					asm.VFNMADD231PD(s.v(panelWidth), s.v(j), s.v(i))
				}
			}
			s.stores(masked, func(store func(int, mem)) {
				for i := 1; i < w; i++ {
					store(i, x.at(i, 0))
				}
			})
			x.advance(imm(s.bytes()))
		})
	})
	finish()
}

// transpose emits the scaled transposition of at most one vector of rows.
func (s isa) transpose() {
	function("transpose"+s.name, "func(w, n int, scale, src *float64, srcRow int, dst *float64, dstRow int)")
	w, n, scale, dst, dstRow := argument("w"), argument("n"), argument("scale"), argument("dst"), stride("dstRow")
	src := newRows(argument("src"), stride("srcRow"))
	const factors = 14
	scales := factors
	if s.wide() {
		scales += 16
	}
	s.setMask(w)
	s.load(at(scale, 0), scales, true)
	block := func(partial bool) {
		loaded, stored := label("loaded"), label("stored")
		for i := range s.lanes {
			s.load(src.at(i, 0), i, partial)
			asm.CMPQ(w, imm(i+1))
			asm.JEQ(ref(loaded))
		}
		asm.Label(loaded)
		if partial {
			s.setMask(w)
		}
		shuffled := s.shuffle()
		s.stores(true, func(store func(int, mem)) {
			for i, r := range shuffled {
				asm.VMULPD(s.v(scales), s.v(r), s.v(r))
				store(r, at(dst, 0))
				asm.PREFETCHT0(at(dst, panelPrefetch))
				asm.ADDQ(dstRow, dst)
				if partial {
					asm.CMPQ(n, imm(i+1))
					asm.JEQ(ref(stored))
				}
			}
		})
		if partial {
			asm.Label(stored)
		}
		src.advance(imm(s.bytes()))
	}
	s.across(n, block)
	finish()
}

// shuffle transposes the square held in the first registers, and returns the
// registers that then hold its rows.
func (s isa) shuffle() []int {
	n := s.lanes
	for i := 0; i < n; i += 2 {
		asm.VUNPCKLPD(s.v(i+1), s.v(i), s.v(n+i))
		asm.VUNPCKHPD(s.v(i+1), s.v(i), s.v(n+i+1))
	}
	if !s.wide() {
		for i := range 2 {
			asm.VPERM2F128(operand.U8(0x20), s.v(6+i), s.v(4+i), s.v(i))
			asm.VPERM2F128(operand.U8(0x31), s.v(6+i), s.v(4+i), s.v(2+i))
		}
		return []int{0, 1, 2, 3}
	}
	interleave := func(a, b, even, odd int) {
		asm.VSHUFF64X2(operand.U8(0x88), s.v(b), s.v(a), s.v(even))
		asm.VSHUFF64X2(operand.U8(0xdd), s.v(b), s.v(a), s.v(odd))
	}
	for _, i := range []int{0, 1, 4, 5} {
		interleave(8+i, 10+i, i, i+2)
	}
	for i := range 4 {
		interleave(i, i+4, 8+i, 12+i)
	}
	return []int{8, 9, 10, 11, 12, 13, 14, 15}
}

// extendAdd emits the kernel behind ExtendAdd. Lines and chunks are three words.
func (s isa) extendAdd(table mem) {
	function("extendAdd"+s.name, "func(dst, src *float64, dstHalf, srcHalf int, lines *int, lineCount int, chunks *int, chunkCount int)")
	dst, src, lines, chunks := spill(argument("dst")), spill(argument("src")), argument("lines"), argument("chunks")
	dstHalf, srcHalf, end := stride("dstHalf"), stride("srcHalf"), argument("chunkCount")
	asm.IMUL3Q(imm(24), end, end)
	asm.ADDQ(chunks, end)
	expansions, count, last := asm.GP64(), argument("lineCount"), spill(end)
	if !s.wide() {
		asm.LEAQ(table, expansions)
	}
	offset := func(base op, by mem) gp {
		r := clone(by)
		asm.SHLQ(operand.U8(3), r)
		asm.ADDQ(base, r)
		return r
	}
	choose(dstHalf, 0, 1, func(second int) {
		while(count, 1, func() {
			dstLine, srcLine, chunk := offset(dst, at(lines, 0)), offset(src, at(lines, 8)), asm.GP64()
			asm.IMUL3Q(imm(24), at(lines, 16), chunk)
			asm.ADDQ(chunks, chunk)
			top := label("chunk")
			asm.Label(top)
			to, from := offset(dstLine, at(chunk, 0)), offset(srcLine, at(chunk, 8))
			pairs := [][2]mem{{at(to, 0), at(from, 0)}, {{Base: to, Index: dstHalf, Scale: 1}, {Base: from, Index: srcHalf, Scale: 1}}}
			s.addChunk(at(chunk, 16), expansions, pairs[:second+1])
			asm.ADDQ(imm(24), chunk)
			asm.CMPQ(chunk, last)
			asm.JB(ref(top))
			asm.ADDQ(imm(24), lines)
		})
	})
	finish()
}

// addChunk spreads each pair's source over the mask, and adds it to its destination.
func (s isa) addChunk(mask mem, expansions gp, pairs [][2]mem) {
	if s.wide() {
		asm.KMOVW(mask, reg.K1)
		for _, p := range pairs {
			asm.VMOVUPD(p[1], reg.Z0)
			asm.VEXPANDPD_Z(reg.Z0, reg.K1, reg.Z0)
			asm.VADDPD(p[0], reg.Z0, reg.Z0)
			asm.VMOVUPD(reg.Z0, p[0])
		}
		return
	}
	for nibble := range 2 {
		entry := clone(mask)
		asm.SHLQ(operand.U8(6-4*nibble), entry)
		asm.ANDQ(imm(15<<6), entry)
		asm.VMOVDQU(mem{Base: expansions, Index: entry, Scale: 1}, reg.Y1)
		for _, p := range pairs {
			asm.VPERMPS(p[1], reg.Y1, reg.Y0)
			asm.VANDPD(mem{Base: expansions, Index: entry, Scale: 1, Disp: 32}, reg.Y0, reg.Y0)
			asm.VADDPD(p[0].Offset(32*nibble), reg.Y0, reg.Y0)
			asm.VMOVUPD(reg.Y0, p[0].Offset(32*nibble))
		}
		if from := pairs[0][1].Base; nibble == 0 {
			asm.POPCNTQ(entry, entry)
			asm.LEAQ(mem{Base: from, Index: entry, Scale: 8}, from)
		}
	}
}

// expandTable lets AVX2 imitate VEXPANDPD: for each mask of four bits it holds
// a permutation of 32-bit words, then the mask spread over the lanes.
func expandTable() mem {
	table := asm.GLOBL("expansions", attr.RODATA|attr.NOPTR)
	for mask := range 16 {
		for lane := range 4 {
			source := int64(bits.OnesCount(uint(mask & (1<<lane - 1))))
			asm.DATA(64*mask+8*lane, operand.I64(2*source|(2*source+1)<<32))
		}
		for lane := range 4 {
			asm.DATA(64*mask+32+8*lane, operand.I64(int64(-(mask >> lane & 1))))
		}
	}
	return table
}

// factorBlock emits the kernel behind FactorSymmetric and FactorGeneral. It holds
// a row of each half in a register, which AVX2 has no room for.
func (s isa) factorBlock() {
	function("factorBlock"+s.name, "func(w int, a, at *float64, aRow int, u, l *float64)")
	w, step, transposed := argument("w"), stride("aRow"), argument("at")
	blocks := []rows{newRows(argument("a"), step), newRows(transposed, step)}
	triangles := []gp{argument("u"), argument("l")}
	const one, inverse, factor = 16, 17, 18
	kept := asm.AllocLocal(2 * 64)
	s.setMask(w)
	bits := asm.GP64()
	asm.MOVQ(operand.U64(math.Float64bits(1)), bits)
	asm.VMOVQ(bits, vector(1, one))
	choose(transposed, 0, 1, func(last int) {
		choose(w, 1, panelWidth, func(w int) {
			for h := range last + 1 {
				for i := range w {
					s.load(blocks[h].at(i, 0), panelWidth*h+i, true)
				}
			}
			for k := range w {
				asm.VALIGNQ(operand.U8(k), s.v(k), s.v(k), s.v(inverse))
				asm.VDIVSD(vector(1, inverse), vector(1, one), vector(1, inverse))
				asm.VBROADCASTSD(vector(1, inverse), s.v(inverse))
				for h := range last + 1 {
					asm.VMOVSD(vector(1, inverse), at(triangles[h], packed(k, k)))
					s.store(panelWidth*h+k, kept.Offset(64*h), false)
				}
				for i := k + 1; i < w; i++ {
					for h := range last + 1 {
						other := panelWidth * (last - h)
						asm.VMULPD_BCST(kept.Offset(64*h+8*i), s.v(inverse), s.v(factor))
						asm.VMOVSD(vector(1, factor), at(triangles[h], packed(i, k)))
						asm.VFNMADD231PD(s.v(factor), s.v(other+k), s.v(other+i))
					}
				}
			}
		})
	})
	finish()
}
