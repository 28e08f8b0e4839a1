package kernel

import (
	"fmt"
	"slices"
	"testing"
)

// loop is one call of a kernel, long enough for its inner loop to be nearly all
// of it. Its work is in real multiply-adds, or in entries if it has none.
type loop struct {
	name string
	work int
	run  func()
}

// loopLength is the number of trips, or of rows, in a loop.
const loopLength = 512

func innerLoops() []loop {
	const n, w = loopLength, PanelWidth
	// No kernel branches on a value, and zeros stay finite however often a loop runs.
	a, x, y := make([]float64, 24*n), make([]float64, 24*n), make([]float64, 24*n)
	index, lines := make([]int32, n), make([]Line, 16)
	for i := range index {
		index[i] = int32(w + i)
	}
	chunks := slices.Repeat([]Chunk{{Mask: 1<<ChunkWidth - 1}}, n/ChunkWidth)
	product := func(aRow, aCol int) func() {
		u := Update{M: 6, N: 24, K: n, Alpha: 1, A: a, ARow: aRow, ACol: aCol, B: x, BRow: 24, C: y, CRow: 24}
		return u.Run
	}
	loops := []loop{
		{"Update,rows", 6 * 24 * n, product(n, 1)},
		{"Update,columns", 6 * 24 * n, product(1, 6)},
		{"Update,strided", 6 * 24 * n, product(2*n, 2)},
		{"Dot", len(a), func() { y[0] = Dot(a, x) }},
		{"Axpy", len(x), func() { Axpy(2, x, y) }},
		{"Rot", 4 * len(x), func() { Rot(x, y, 0.6, 0.8) }},
		{"Substitute", Triangle(w-1) * n, func() { Substitute(w, n, a, x, n) }},
		{"Transpose", w * n, func() { Transpose(w, n, a, y, w, x, n) }},
		{"Gather", w * n, func() { Gather(index, w, y, w, x, w) }},
		{"ExtendAdd", len(lines) * n, func() { ExtendAdd(y, x, 0, 0, lines, chunks) }},
	}
	for _, columns := range []int{1, 8} {
		run := func() { SparseMul([]int{0, n}, index, a, columns, x, columns, y, columns) }
		loops = append(loops, loop{fmt.Sprint("SparseMul,", columns), columns * n, run})
	}
	return slices.Concat(loops, sweepLoops[float64]("real", a, index, x), sweepLoops[complex128]("complex", a, index, x))
}

func sweepLoops[T Scalar](kind string, value []float64, index []int32, x []float64) []loop {
	var loops []loop
	parts := Parts[T]()
	w := PanelWidth / parts
	panels := []Panel{{Rows: int32(len(index)), Width: w}}
	for lanes := 1; lanes <= Columns[T](); lanes *= 2 {
		suffix, work := fmt.Sprintf(",%s,%d", kind, lanes), parts*parts*lanes*(Triangle(w-1)+w*len(index))
		loops = append(loops,
			loop{"Forward" + suffix, work, func() { Forward(lanes, panels, View[T](value), index, View[T](x)) }},
			loop{"Backward" + suffix, work, func() { Backward(lanes, panels, View[T](value), index, View[T](x)) }})
	}
	return loops
}

// traceMark shows count-instructions.sh where a call begins and ends.
//
//go:noinline
func traceMark() {}

func BenchmarkInnerLoops(b *testing.B) {
	for _, l := range innerLoops() {
		b.Run(l.name, func(b *testing.B) {
			for b.Loop() {
				traceMark()
				l.run()
				traceMark()
			}
			b.ReportMetric(float64(l.work), "work/op")
		})
	}
}
