//go:build unix

package kernel

import (
	"fmt"
	"math/bits"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// smallFront lays a matrix against the fence. All that Clear leaves alone is padding.
func smallFront(f *fence, m *mat.Dense, halves int) *SmallFront {
	size, _ := m.Dims()
	s := &SmallFront{Size: size, Row: (size + ChunkWidth - 1) &^ (ChunkWidth - 1)}
	s.Half = (halves - 1) * (size*s.Row + ChunkWidth)
	s.Data = f.blank(halves * (size*s.Row + ChunkWidth))
	s.Clear()
	eachUpper(s, 0, func(entry *float64, i, j int) { *entry += m.At(i, j) })
	return s
}

func eachUpper(s *SmallFront, from int, visit func(entry *float64, i, j int)) {
	for i := from; i < s.Size; i++ {
		for j := i; j < s.Size; j++ {
			if visit(&s.Data[i*s.Row+j], i, j); s.Half > 0 && j > i {
				visit(&s.Data[s.Half+i*s.Row+j], j, i)
			}
		}
	}
}

func dominant(f *fence, size, halves int) *mat.Dense {
	m := mat.NewDense(size, size, random(f.Rand, size*size))
	if halves == 1 {
		m.Add(m, mat.DenseCopyOf(m.T()))
	}
	for i := range size {
		m.Set(i, i, float64(2*size))
	}
	return m
}

// A child is added to a front, whose pivots are then eliminated, beside the same on a full matrix.
func TestSmallFronts(t *testing.T) {
	f := newFence(t)
	for size := 1; size <= SmallSize; size += 1 + size/20 {
		for pivots := 1; pivots <= min(size, 2*PanelWidth+1); pivots++ {
			for halves := 1; halves <= 2; halves++ {
				name := fmt.Sprint(pivots, " of ", size, " in ", halves)
				f.check(name, func() {
					same := func(what string, got, want float64) {
						if !agree(got, want) {
							t.Fatalf("%s, %s: %s is %g, want %g", name, Name(), what, got, want)
						}
					}
					places := f.Uint64()>>(64-size) | 1<<f.IntN(size)
					places &^= 0x1fe << (8 * f.IntN(8)) &^ (places & -places) // Some columns get nothing.
					eliminateSmall(f, size, pivots, halves, places, same)
				})
			}
		}
	}
}

func eliminateSmall(f *fence, size, pivots, halves int, places uint64, same func(what string, got, want float64)) {
	var rows []int
	for left := places; left != 0; left &= left - 1 {
		rows = append(rows, bits.TrailingZeros64(left))
	}
	gone := 1 + f.IntN(9)
	m, update := dominant(f, size, halves), dominant(f, gone+len(rows), halves)
	s := smallFront(f, m, halves)
	s.Add(smallFront(f, update, halves), places)
	defer func() { f.operands = nil }() // The sets may differ left of the diagonal.
	for a, i := range rows {
		for b, j := range rows {
			m.Set(i, j, m.At(i, j)+update.At(gone+a, gone+b))
		}
	}
	for k := 0; k < pivots; k += PanelWidth {
		w, used := min(PanelWidth, pivots-k), f.used
		u := f.blank(Triangle(w) + (size-k-w)*w)
		l := u
		if halves == 2 {
			l = f.blank(len(u))
		}
		uSquares, lSquares := s.Eliminate(k, w, u, l)
		var squares [2]float64
		for p := k; p < k+w; p++ {
			same("an inverse", l[Triangle(p-k)+p-k], 1/m.At(p, p))
			for i := p + 1; i < size; i++ {
				at, across, down := Triangle(min(i-k, w))+max(0, i-k-w)*w+p-k, m.At(p, i)/m.At(p, p), m.At(i, p)/m.At(p, p)
				same("an entry of U", u[at], across)
				same("an entry of L", l[at], down)
				squares = [2]float64{squares[0] + across*across, squares[1] + down*down}
				for j := p + 1; j < size; j++ {
					m.Set(i, j, m.At(i, j)-down*m.At(p, j))
				}
			}
		}
		if halves == 2 {
			same("the squares of U", uSquares, squares[0])
			same("the squares of L", lSquares, squares[1])
		}
		f.used = used
	}
	eachUpper(s, pivots, func(entry *float64, i, j int) { same("the update", *entry, m.At(i, j)) })
}
