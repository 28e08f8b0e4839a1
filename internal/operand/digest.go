package operand

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/sparse"
)

// Digest returns a hash of an operand's size and nonzero entries. It is a sum
// over the entries, so it does not depend on how they are stored. It guards
// against mix-ups, not against forgery.
func Digest(m mat.Matrix) uint64 {
	if m == nil {
		return 0
	}
	rows, cols := m.Dims()
	sum := Mix(uint64(rows), uint64(cols))
	if stored, _ := Untranspose(m); IsImplicit(stored) {
		// The last digits of a product may depend on the threads that made it.
		const droppedBits = 32
		return Mix(sum, math.Float64bits(mat.Dot(dense.Random(rows, 2).ColView(1), Dense(sample(m)).ColView(0)))>>droppedBits)
	}
	stored, trans := Untranspose(m)
	add := func(i, j int, v float64) {
		if trans {
			i, j = j, i
		}
		sum += Mix(uint64(i)<<32|uint64(j), math.Float64bits(v))
	}
	switch stored := stored.(type) {
	case *sparse.CSR:
		stored.DoNonZero(add)
	case *mat.Dense:
		for i := range stored.RawMatrix().Rows {
			for j, v := range stored.RawRowView(i) {
				if v != 0 {
					add(i, j, v)
				}
			}
		}
	}
	return sum
}

// Mix hashes two words into one, with the finalizer of SplitMix64.
func Mix(a, b uint64) uint64 {
	scramble := func(x uint64) uint64 {
		x += 0x9e3779b97f4a7c15
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return x ^ x>>31
	}
	return scramble(scramble(a) ^ b)
}
