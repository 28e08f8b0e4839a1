package kernel

// The kernels of this file work in float32, on vectors whose length is a multiple of
// SliceRows. Their assembly takes subnormal numbers for zero, since some processors are
// a hundred times slower on them, and restores the caller's mode.

// SliceRows is the number of rows in a Slice.
const SliceRows = 16

// Slice describes SliceRows successive rows of a Sliced matrix, without their diagonal.
// They are padded with zeros to one length, and stored by columns: the first entry of
// each row, then the second.
type Slice struct {
	Value, Index int // Where its stretches of the two lists start.
	// With Count ≥ 0 it has that many diagonals. Each has one index, which is its offset
	// from the main one. Otherwise each row has −Count entries, whose indices are their
	// columns less the slice's first row.
	Count int
}

// Sliced is a square sparse matrix that is multiplied SliceRows rows at a time, as
//
//	(M x)ᵢ = Sumᵢ xᵢ + Σⱼ mᵢⱼ (xⱼ − xᵢ).
//
// The differences are exact where x is smooth, so the product keeps its digits even
// where the terms of the usual form would cancel.
type Sliced struct {
	Slices     []Slice
	Index      []int32
	Value, Sum []float32
}

// Apply sets the rows lo..hi−1 of y to those of M x. With a b they are those of b − M x,
// and with a w too, those of x + ω·w∘(b − M x). y must not overlap x.
func (m *Sliced) Apply(lo, hi int, y, x, b, w []float32, ω float32) {
	if lo == hi {
		return
	}
	_ = x[len(m.Slices)*SliceRows-1]
	slices := m.Slices[lo/SliceRows : hi/SliceRows]
	if slicedSIMD(slices, m.Index, m.Value, &m.Sum[lo:hi][0], &y[lo:hi][0], &x[lo], stretch(b, lo, hi), stretch(w, lo, hi), ω) {
		return
	}
	for k, s := range slices {
		first := lo + k*SliceRows
		own := (*[SliceRows]float32)(x[first:])
		var t [SliceRows]float32
		for r, sum := range (*[SliceRows]float32)(m.Sum[first:]) {
			t[r] = sum * own[r]
		}
		for c := range s.Count {
			value, other := (*[SliceRows]float32)(m.Value[s.Value+c*SliceRows:]), (*[SliceRows]float32)(x[first+int(m.Index[s.Index+c]):])
			for r := range t {
				t[r] += value[r] * (other[r] - own[r])
			}
		}
		for c := range -s.Count {
			value, index := (*[SliceRows]float32)(m.Value[s.Value+c*SliceRows:]), (*[SliceRows]int32)(m.Index[s.Index+c*SliceRows:])
			for r := range t {
				t[r] += value[r] * (x[first+int(index[r])] - own[r])
			}
		}
		for r, v := range t {
			if b != nil {
				v = b[first+r] - v
			}
			if w != nil {
				v = own[r] + ω*w[first+r]*v
			}
			y[first+r] = v
		}
	}
}

// stretch returns the address of x[lo] once x[lo:hi] is known to exist, or nil for a nil x.
func stretch(x []float32, lo, hi int) *float32 {
	if x == nil {
		return nil
	}
	return &x[lo:hi][0]
}

// Dot32 returns Σ x[i]·y[i] over the length of x.
func Dot32(x, y []float32) float64 {
	var sums [SliceRows]float32
	if y = y[:len(x)]; len(x) > 0 && !dot32SIMD(len(x), &x[0], &y[0], &sums[0]) {
		for i, v := range x {
			sums[i%SliceRows] += v * y[i]
		}
	}
	total := 0.0
	for _, sum := range sums {
		total += float64(sum)
	}
	return total
}

// Combine32 sets z to α·x + β·y, over the length of z, which may be x or y.
func Combine32(z []float32, α float32, x []float32, β float32, y []float32) {
	x, y = x[:len(z)], y[:len(z)]
	if len(z) == 0 || combine32SIMD(len(z), &z[0], &x[0], &y[0], α, β) {
		return
	}
	for i := range z {
		z[i] = α*x[i] + β*y[i]
	}
}

// Times32 sets z to α·x∘y, over the length of z, which may be x or y.
func Times32(z []float32, α float32, x, y []float32) {
	x, y = x[:len(z)], y[:len(z)]
	if len(z) == 0 || times32SIMD(len(z), &z[0], &x[0], &y[0], α) {
		return
	}
	for i := range z {
		z[i] = α * x[i] * y[i]
	}
}

// AddGathered32 adds x[index[i]] to each y[i].
func AddGathered32(y, x []float32, index []int32) {
	if index = index[:len(y)]; len(y) == 0 || addGathered32SIMD(len(y), &y[0], &x[0], &index[0]) {
		return
	}
	for i, j := range index {
		y[i] += x[j]
	}
}
