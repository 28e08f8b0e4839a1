package main

import (
	"fmt"
	"math/bits"
)

const panelWidth = 8

// triangle returns the number of entries in a triangle with w rows.
func triangle(w int) int { return w * (w + 1) / 2 }

// substitute emits the kernel behind Substitute. Four columns of x take half of
// the registers, and the whole triangle stays in the other half.
func substitute() {
	const columns = 4
	row := func(i int) int { return i * vectors(columns) }
	function("substituteNEON", "(w, n int, triangle, x *float64, xRow int)", func() {
		n, values, x, xRow := argument("n"), argument("triangle"), argument("x"), stride("xRow")
		choose(argument("w"), 2, panelWidth, func(w int) {
			factors := make([]int, w) // The first register of each row of the triangle.
			factors[0] = row(panelWidth)
			for i := 1; i < w; i++ {
				factors[i] = factors[i-1] + vectors(i-1)
				load.at(i, factors[i], values, 8*triangle(i))
			}
			rows := rowPointers(x, xRow, w)
			across(n, columns, func(length int) {
				load.next(length, row(0), rows[0])
				for i := 1; i < w; i++ {
					load.at(length, row(i), rows[i], 0)
				}
				for j := range w {
					for i := j + 1; i < w; i++ {
						fmls.run(length, row(i), row(j), entry(factors[i], j))
					}
				}
				for i := 1; i < w; i++ {
					store.next(length, row(i), rows[i])
				}
			})
		})
	})
}

// transpose emits the scaled transposition of at most maxLanes rows, two
// columns at a time.
func transpose() {
	const scales, column = maxLanes, maxLanes + maxLanes/2 // Row i is in register i.
	function("transposeNEON", "(w, n int, scale, src *float64, srcRow int, dst *float64, dstRow int)", func() {
		n, scale := argument("n"), argument("scale")
		src, srcRow, dst, dstRow := argument("src"), stride("srcRow"), argument("dst"), stride("dstRow")
		choose(argument("w"), 1, maxLanes, func(w int) {
			load.at(w, scales, scale, 0)
			rows := rowPointers(src, srcRow, w)
			across(n, 2, func(length int) {
				for i, row := range rows {
					load.next(length, i, row)
				}
				for lane := range length {
					for v := range vectors(w) {
						zip(column+v, 2*v, min(2*v+1, w-1), lane)
						multiplyLanes(column+v, column+v, scales+v)
					}
					store.row(w, column, dst, dstRow)
				}
			})
		})
	})
}

// A chunk is added in two quads of four entries. Each mask of four bits has a
// record in the table of expansions: the 32 byte indices with which TBL spreads
// the source over the mask, and then the number of source bytes used.
const quad, recordShift, recordUsed = 4, 6, 32

func expansionTable() {
	data := func(offset int, value uint64) {
		fmt.Fprintf(&assembly, "DATA expansions<>+%d(SB)/8, $0x%016x\n", offset, value)
	}
	assembly.WriteString("\n")
	for mask := range 1 << quad {
		source := uint64(0x0706050403020100)
		for lane := range quad {
			indices := ^uint64(0) // TBL gives zero for an index out of range.
			if mask>>lane&1 == 1 {
				indices = source
				source += 0x0808080808080808
			}
			data(mask<<recordShift+8*lane, indices)
		}
		data(mask<<recordShift+recordUsed, uint64(8*bits.OnesCount(uint(mask))))
	}
	fmt.Fprintf(&assembly, "GLOBL expansions<>(SB), RODATA|NOPTR, $%d\n", 1<<quad<<recordShift)
}

// extendAdd emits the kernel behind ExtendAdd.
func extendAdd() {
	expansionTable()
	function("extendAddNEON", "(dst, src *float64, dstHalf, srcHalf int, lines *Line, lineCount int, chunks *Chunk, chunkCount int)", func() {
		dst, src, dstHalf, srcHalf := argument("dst"), argument("src"), stride("dstHalf"), stride("srcHalf")
		line, lineCount, chunks, chunkCount := argument("lines"), argument("lineCount"), argument("chunks"), argument("chunkCount")
		table, chunkSize := fetch("$expansions<>(SB)"), fetch("$Chunk__size")
		choose(dstHalf, 0, 1, func(second int) {
			while(lineCount, 1, func() {
				dstLine, srcLine := offsetBy(dst, "Line_Dst", line), offsetBy(src, "Line_Src", line)
				chunk, count := fetch("Line_First(%v)", line), register()
				emit("SUB %v, %v, %v", chunk, chunkCount, count)
				emit("MADD %v, %v, %v, %[3]v", chunkSize, chunks, chunk)
				while(count, 1, func() {
					to := rowPointers(offsetBy(dstLine, "Chunk_Dst", chunk), dstHalf, second+1)
					from := rowPointers(offsetBy(srcLine, "Chunk_Src", chunk), srcHalf, second+1)
					addChunk(fetch("Chunk_Mask(%v)", chunk), table, to, from)
					emit("ADD %v, %v", chunkSize, chunk)
				})
				emit("ADD $Line__size, %v", line)
			})
		})
	})
}

// offsetBy returns the address that lies as many float64s after base as a field
// of a struct says.
func offsetBy(base gp, field string, owner gp) gp {
	r := fetch("%s(%v)", field, owner)
	emit("ADD %v<<3, %v, %[1]v", r, base)
	return r
}

// addChunk spreads each source over the mask, and adds it to its destination.
// It has no branch, since none on the mask could be predicted.
func addChunk(mask, table gp, to, from []gp) {
	const indices, source, spread, sum = 0, 2, 4, 6
	record := register()
	for q := range 2 {
		emit("UBFX $%d, %v, $%d, %v", quad*q, mask, quad, record)
		emit("ADD %v<<%d, %v, %[1]v", record, recordShift, table)
		load.at(quad, indices, record, 0)
		for h := range to {
			load.at(quad, source, from[h], 0)
			load.at(quad, sum, to[h], 8*quad*q)
			for v := range vectors(quad) {
				emit("VTBL V%d.B16, [V%d.B16, V%d.B16], V%d.B16", indices+v, source, source+1, spread+v)
				addLanes(sum+v, sum+v, spread+v)
			}
			store.at(quad, sum, to[h], 8*quad*q)
		}
		if q == 0 {
			used := fetch("%d(%v)", recordUsed, record)
			for _, r := range from {
				emit("ADD %v, %v", used, r)
			}
		}
	}
}
