package arnoldi

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Sketch returns (S x)ᵀ for a fixed matrix S with the given even number of rows.
// S has two entries ±1/√2 in each column, at pseudo-random places, so it nearly
// keeps the lengths in any space of much lower dimension. If x has no more rows
// than S, then S is the identity.
func Sketch(x *mat.Dense, rows int) *mat.Dense {
	n, m := x.Dims()
	if n <= rows {
		return mat.DenseCopyOf(x.T())
	}
	sum, half := make([]float64, rows*m), uint64(rows/2)
	for i := range n {
		h := splitMix(uint64(i))
		first := sum[int((h&0x7fffffff)*half>>31)*m:][:m]
		second := sum[int(half+(h>>33)*half>>31)*m:][:m]
		α := (float64(h>>31&1) - 0.5) * math.Sqrt2
		β := (float64(h>>32&1) - 0.5) * math.Sqrt2
		for j, v := range x.RawRowView(i) {
			first[j] += α * v
			second[j] += β * v
		}
	}
	return mat.DenseCopyOf(mat.NewDense(rows, m, sum).T())
}

// splitMix is the output function of the SplitMix64 generator.
func splitMix(i uint64) uint64 {
	z := (i + 1) * 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
