package shiftplan

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
)

const (
	// The latest blocks show what is left of the residual. A long run looks back
	// further, since it has more to resolve.
	minWindow, usualWindow = 20, 64
	// MaxWindow is the most blocks that a survey reads. Its cost grows with their cube.
	MaxWindow = 512
	// Directions of a window that are weaker than this, squared, are rounding noise.
	windowNoise   = 1e-13
	blocksPerTask = 8
)

// mode is an approximate eigenvalue, or conjugate pair, that the residual holds.
type mode struct {
	θ complex128 // With Im θ ≥ 0.
	// spread is the Ritz residual: the mode stands for eigenvalues about this far from θ.
	spread float64
	// excess is the mode's share of ‖W‖², over the ‖W‖² at which its side is done.
	excess float64
}

// useless reports whether a mode is zero, or too large to compute with.
func (m mode) useless() bool {
	const squarable = 1e150
	return !(1/squarable < m.size() && m.size()+m.spread < squarable && m.excess < math.Inf(1))
}

// surelyComplex reports whether no real eigenvalue is within the mode's reach.
func (m mode) surelyComplex() bool {
	const margin = 0.7 // For the error of the sketch.
	return m.spread < margin*imag(m.θ)
}

// view is what a side's latest blocks V show of its residual.
type view struct {
	// ritz holds Ritz values on the span of V.
	ritz []mode
	// sizes holds the stationary values of ‖A x‖/‖E x‖ there, as real modes. They
	// tell nothing of angles, but unlike sketched Ritz values they are accurate at
	// every scale.
	sizes []mode
	// skewed says that the sizes have proved far from those of the eigenvalues.
	skewed bool
}

// look works on the sketches of up to window blocks, and on one fixed mixture of
// their columns.
func (t Residual) look(pool *parallel.Pool, window int) view {
	recent := t.Recent[max(0, len(t.Recent)-window):]
	if len(recent) == 0 {
		return view{}
	}
	rows, c := t.Sketch.RawMatrix().Rows, len(recent)
	mixture := memory.RawDense(dense.Width(t.Sketch), 1)
	for j := range dense.Width(t.Sketch) {
		mixture.Set(j, 0, math.Cos(float64(j*(j+1))))
	}
	// The rows of all are E V, A V and W.
	all := memory.RawDense(2*c+1, rows)
	mix := func(row int, m, weights *mat.Dense) []float64 {
		if dense.Width(m) == 1 { // Its weight is 1.
			kernel.Copy(rows, 1, all.RawRowView(row), 1, m.RawMatrix().Data, m.RawMatrix().Stride)
		} else {
			kernel.Mul(nil, mat.NewDense(rows, 1, all.RawRowView(row)), 1, m, false, weights, false, 0)
		}
		return all.RawRowView(row)
	}
	pool.Ranges(c, blocksPerTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			weights, scale := mixture, 0.0
			if t.Turns != nil && t.Turns[len(t.Turns)-c+i] != nil {
				weights = kernel.Product(nil, t.Turns[len(t.Turns)-c+i], false, mixture, false)
			}
			e, a := mix(i, recent[i].E, weights), mix(c+i, recent[i].A, weights)
			if kernel.Dot(e, e) > 0 {
				scale = 1 / math.Sqrt(kernel.Dot(e, e))
			}
			dense.Scale(scale, e)
			dense.Scale(scale, a)
		}
	})
	mix(2*c, t.Sketch, mixture)
	e, a := all.Slice(0, c, 0, rows).(*mat.Dense), all.Slice(c, 2*c, 0, rows).(*mat.Dense)

	values, vectors, err := lapack.SymEigen(kernel.Product(pool, e, false, e, true), true, nil)
	skip := 0
	for err == nil && skip < c && values[skip] <= windowNoise*values[c-1] {
		skip++
	}
	if err != nil || skip == c {
		return view{}
	}
	basis := dense.Columns(vectors, skip, c)
	basis.Apply(func(_, j int, v float64) float64 { return v / math.Sqrt(values[skip+j]) }, basis)
	pool.Do(func() { e = kernel.Product(pool, basis, true, e, false) }, func() { a = kernel.Product(pool, basis, true, a, false) })
	h, w := kernel.Product(pool, e, false, a, true), kernel.Product(nil, e, false, all.Slice(2*c, 2*c+1, 0, rows).(*mat.Dense), true)
	var v view
	pool.Do(func() {
		if c <= usualWindow { // A long run has its ladder.
			v.sizes = sizeModes(h, a, w)
		}
	}, func() {
		outside := mat.NewDense(c-skip, rows, all.RawMatrix().Data[:(c-skip)*rows]) // What A V has outside the span.
		outside.Copy(a)
		kernel.Mul(pool, outside, -1, h, true, e, false, 1)
		v.ritz = ritzModes(h, outside, w)
	})
	if t.FedBack {
		v.raiseSizes()
	} else {
		v.trustRitzValues()
	}
	t.weigh(v.ritz)
	t.weigh(v.sizes)
	return v
}

// raiseSizes brings the sizes up to that of the least Ritz value. A strong feedback gives a pencil
// singular values far below all its eigenvalues, and shifts down there achieve nothing.
func (v *view) raiseSizes() {
	const farBelow = 4
	least := math.Inf(1)
	for _, m := range v.ritz {
		least = min(least, m.size())
	}
	for i, m := range v.sizes {
		if m.size() < least && len(v.ritz) > 0 {
			v.sizes[i].θ, v.skewed = complex(-least, 0), v.skewed || farBelow*m.size() < least
		}
	}
}

// trustRitzValues does the same if the spectrum is complex and its least Ritz value well resolved, as
// happens once a flow has carried most of the residual out. No eigenvalue then lies among the least sizes.
func (v *view) trustRitzValues() {
	const sharp = 0.25 // Of its size.
	if !slices.ContainsFunc(v.ritz, mode.surelyComplex) {
		return
	}
	least := slices.MinFunc(v.ritz, func(a, b mode) int { return cmp.Compare(a.size(), b.size()) })
	if least.spread < sharp*least.size() {
		v.raiseSizes()
	}
}

// sizeModes takes A V by rows for an orthonormal E V, its projection h, and the
// projection w of the residual.
func sizeModes(h, a, w *mat.Dense) []mode {
	_, sizes, x, err := lapack.SVD(dense.R(nil, mat.DenseCopyOf(a.T())), true, nil)
	if err != nil {
		return nil
	}
	modes := make([]mode, len(sizes))
	for j, size := range sizes {
		quotient, along := mat.Inner(x.ColView(j), h, x.ColView(j)), mat.Dot(x.ColView(j), w.ColView(0))
		modes[j] = mode{complex(-size, 0), math.Sqrt(max(0, size*size-quotient*quotient)), along * along}
	}
	return modes
}

// ritzModes returns the modes of the projected matrix h, given the part of A V that
// it misses, by rows, and the projection w of the residual.
func ritzModes(h, missed, w *mat.Dense) []mode {
	θ, left, right, err := lapack.Eigen(h, nil, nil)
	if err != nil {
		return nil
	}
	k := len(θ)
	parts := memory.Dense(2*k, k)
	for i := range k {
		for j := range k {
			parts.Set(2*j, i, real(right.At(i, j)))
			parts.Set(2*j+1, i, imag(right.At(i, j)))
		}
	}
	residuals := kernel.Product(nil, parts, false, missed, false).RawMatrix()
	var modes []mode
	size := mat.Norm(w, 2)
	for j, value := range θ {
		if imag(value) < 0 {
			continue
		}
		var along, overlap complex128
		for i := range k {
			along += cmplx.Conj(left.At(i, j)) * complex(w.At(i, 0), 0)
			overlap += cmplx.Conj(left.At(i, j)) * right.At(i, j)
		}
		// Far from normal, the components are large and cancel; none counts for more
		// than the whole.
		weight := size
		if cmplx.Abs(along) < size*cmplx.Abs(overlap) {
			weight = cmplx.Abs(along / overlap)
		}
		r := residuals.Data[2*j*residuals.Stride:][:2*residuals.Stride]
		m := mode{value, math.Sqrt(kernel.Dot(r, r)), weight * weight}
		if imag(value) > 0 {
			m.excess *= 2
		}
		modes = append(modes, m)
	}
	return modes
}

// weigh scales the modes' weights to the excess of the whole residual.
func (t Residual) weigh(modes []mode) {
	total := 0.0
	for _, m := range modes {
		total += m.excess
	}
	for i := range modes {
		share := 1 / float64(len(modes))
		if total > 0 {
			share = modes[i].excess / total
		}
		modes[i].excess = share * t.Excess
	}
}
