//go:build unix

package kernel

import (
	"fmt"
	"math"
	"math/bits"
	"testing"
)

// gaps are the lengths of the padding after a row. An odd one misaligns the next.
var gaps = []int{0, 1, 4}

func TestVectorEdges(t *testing.T) {
	f := newFence(t)
	for n := 1; n <= 70; n++ {
		f.check(fmt.Sprint("n=", n), func() {
			x, y := f.vector(n), f.vector(n)
			f.blank(1)[0] = Dot(x, y)
			Axpy(-1.5, x, y)
			AxpyPrecise(0.7, f.vector(n), f.vector(n), f.vector(n))
			AddProducts(x, y, f.vector(n))
			Rot(y, x, 0.28, -0.96)
		})
	}
}

func TestRowEdges(t *testing.T) {
	f := newFence(t)
	for m := 1; m <= 10; m++ {
		for n := 1; n <= 18; n++ {
			for _, gap := range gaps {
				name, row, other := fmt.Sprintf(" %d×%d, gap %d", m, n, gap), n+gap, n+gap/2
				f.check("Copy"+name, func() {
					Copy(m, n, f.matrix(m, n, row, 1), row, f.matrix(m, n, other, 1), other)
					Copy(m, n, f.matrix(m, n, row, 1), row, f.vector(n), 0)
				})
				f.check("Gather"+name, func() {
					Gather(shuffled(f, m), n, f.matrix(m, n, other, 1), other, f.matrix(m, n, row, 1), row)
				})
				f.check("Transpose"+name, func() {
					Transpose(m, n, f.vector(m), f.matrix(n, m, m+gap, 1), m+gap, f.matrix(m, n, row, 1), row)
				})
				f.check("SparseMul"+name, func() {
					start := []int{gap}
					for i := range m {
						start = append(start, start[i]+(i+n)%4)
					}
					index := make([]int32, start[m]+m%2)
					for k := range index {
						index[k] = f.Int32N(3)
					}
					value, y := f.vector(max(1, len(index))), f.blank((m-1)*other+n)
					SparseMul(place(f, start), place(f, index), value, n, f.matrix(3, n, row, 1), row, y, other)
				})
				if m <= PanelWidth {
					f.check("Substitute"+name, func() {
						triangle := f.vector(Triangle(m))
						for i := range m {
							triangle[Triangle(i)+i] = math.Float64frombits(padding)
						}
						Substitute(m, n, triangle, f.matrix(m, n, row, 1), row)
					})
				}
			}
		}
	}
}

// shuffled returns the numbers below n in random order.
func shuffled(f *fence, n int) []int32 {
	var index []int32
	for _, i := range f.Perm(n) {
		index = append(index, int32(i))
	}
	return place(f, index)
}

// Each shape meets each layout of A at an odd and an even depth. The other
// settings vary with periods that have no common factor.
func TestUpdateEdges(t *testing.T) {
	f, count := newFence(t), 0
	for m := 1; m <= 13; m++ {
		for n := 1; n <= 26; n++ {
			for variant := range 8 {
				count++
				k := []int{1, 3, 1, 5, 3, 1, 25}[count%7] + variant%2
				gap, packed, overwrite := gaps[count%5%3], count%11 < 4, count%13 < 5
				a := [][2]int{{k + gap, 1}, {1, m + gap}, {2*k + gap, 2}, {1, 1}}[variant/2]
				f.check(fmt.Sprintf("%d×%d×%d, A by %v, gap %d, packed %t, overwrite %t", m, n, k, a, gap, packed, overwrite), func() {
					u := Update{M: m, N: n, K: k, Alpha: 1.25, ARow: a[0], ACol: a[1], BRow: n + gap, CRow: n + gap, Overwrite: overwrite}
					u.A, u.B = f.matrix(m, k, u.ARow, u.ACol), f.matrix(k, n, u.BRow, 1)
					if overwrite {
						u.C = f.blank((m-1)*u.CRow + n)
					} else {
						u.C = f.matrix(m, n, u.CRow, 1)
					}
					if packed {
						packRight(f, &u, gap)
					}
					u.Run()
				})
			}
		}
	}
}

// packRight replaces B by its tiles, with gaps between them.
func packRight(f *fence, u *Update, gap int) {
	width := TileWidth()
	u.BTile = u.K*width + gap
	tiles := f.blank((u.N-1)/width*u.BTile + (u.K-1)*width + (u.N-1)%width + 1)
	f.operands = f.operands[:len(f.operands)-1] // Their layout differs between the sets.
	Pack(u.K, u.N, tiles, u.BTile, u.B, u.BRow, false)
	u.B, u.BRow = tiles, width
}

func TestSkewedUpdateEdges(t *testing.T) {
	f := newFence(t)
	for m := 1; m <= 20; m++ {
		for skew := 1; skew <= 2; skew++ {
			for _, n := range []int{m*skew + 3, m * skew, (m + 1) / 2} {
				f.check(fmt.Sprintf("%d×%d, skew %d", m, n, skew), func() {
					const k = 3
					u := Update{M: m, N: n, K: k, Alpha: -1, ARow: k, ACol: 1, BRow: n, CRow: n + 1, Skew: skew}
					u.A, u.B, u.C = f.matrix(m, k, k, 1), f.matrix(k, n, n, 1), f.matrix(m, n, u.CRow, 1)
					u.Run()
					for i := range m {
						clear(u.C[i*u.CRow:][:min(n, i*skew)])
					}
				})
			}
		}
	}
}

func TestExtendAddEdges(t *testing.T) {
	f := newFence(t)
	for mask := 1; mask < 1<<ChunkWidth; mask++ {
		for halves := 1; halves <= 2; halves++ {
			f.check(fmt.Sprintf("mask %08b, %d halves", mask, halves), func() {
				// The first line takes both chunks and the second only the last, which
				// reads padding beyond its own entries.
				const dstLine, srcLine, dstHalf, srcHalf = 2*ChunkWidth + 1, 13, 40, 31
				chunks := []Chunk{{0, 0, 0b10110}, {ChunkWidth, 3, mask}}
				lines := []Line{{0, 0, 0}, {dstLine, srcLine, 1}}
				dst := f.blank((halves-1)*dstHalf + dstLine + 2*ChunkWidth)
				src := f.blank((halves-1)*srcHalf + srcLine + 3 + ChunkWidth)
				for h := range halves {
					for _, line := range lines {
						for _, chunk := range chunks[line.First:] {
							copy(dst[h*dstHalf+line.Dst+chunk.Dst:], random(f.Rand, ChunkWidth))
							copy(src[h*srcHalf+line.Src+chunk.Src:], random(f.Rand, bits.OnesCount(uint(chunk.Mask))))
						}
					}
				}
				ExtendAdd(dst, src, (halves-1)*dstHalf, srcHalf, place(f, lines), place(f, chunks))
			})
		}
	}
}

func TestSweepEdges(t *testing.T) {
	t.Run("real", sweepEdges[float64])
	t.Run("complex", sweepEdges[complex128])
}

func sweepEdges[T Scalar](t *testing.T) {
	f, parts := newFence(t), Parts[T]()
	for lanes := 1; lanes*parts <= 8; lanes *= 2 {
		for w := 1; w*parts <= PanelWidth; w++ {
			for rows := range 4 {
				for name, sweep := range map[string]func(int, []Panel, []T, []int32, []T){"Forward": Forward[T], "Backward": Backward[T]} {
					f.check(fmt.Sprintf("%s, %d lanes, %d×%d", name, lanes, rows, w), func() {
						// Every second row below the pivots is padding.
						width, index := lanes*parts, make([]int32, rows)
						x := f.blank((w + 2*rows) * width)
						copy(x, random(f.Rand, w*width))
						for i := range index {
							row := w + 2*i + 1
							index[i] = int32(row)
							copy(x[row*width:], random(f.Rand, width))
						}
						value := View[T](f.vector(parts * (Triangle(w) + rows*w)))
						if lanes > Columns[T]() {
							active = plain // AVX2 has no such sweep.
						}
						sweep(lanes, place(f, []Panel{{Rows: int32(rows), Width: w}}), value, place(f, index), View[T](x))
					})
				}
			}
		}
	}
}
