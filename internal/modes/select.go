package modes

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

var (
	errSingularE = errors.New("the matrix E is singular")
	// ErrInseparable is the error for modes whose subspaces cannot be found to working precision.
	ErrInseparable = fault.Errorf(fault.ErrNotConverged, "%w: the modes that do not decay cannot be parted from the others", engine.ErrPrecision)
)

func (s *Set) lapack() *lapack.Options { return &lapack.Options{Threads: s.pool.Threads()} }

func (s *Set) product(a *mat.Dense, transA bool, b *mat.Dense) *mat.Dense {
	return kernel.Product(s.pool, a, transA, b, false)
}

// decompose finds all modes at once. Rounding can turn the infinite eigenvalues of a singular E
// into finite ones of either sign, so it leaves such a pencil to the search, unless that has its split.
func (f *finder) decompose(ctx context.Context) error {
	f.Complete = true
	if f.split != nil {
		v, w := f.split.Bases()
		v, _ = dense.QR(f.pool, v)
		w, _ = dense.QR(f.pool, w)
		return f.chooseWithin(ctx, v, w, nil)
	}
	identity := dense.Identity(f.pencil.Dim()).Dense()
	var e *mat.Dense
	if !operator.TraitsOf(f.pencil).IdentityE {
		factored, err := f.pencil.Factor(ctx, cmplx.Inf())
		if errors.Is(err, fault.ErrSingular) {
			return errSingularE
		} else if err != nil {
			return err
		}
		factored.Release()
		e = dense.Apply(f.pencil.MulE, identity, false)
	}
	return f.choose(ctx, dense.Apply(f.pencil.MulA, identity, false), e, nil, nil, nil)
}

// chooseWithin is choose for the projection on two bases.
func (f *finder) chooseWithin(ctx context.Context, v, w *mat.Dense, neighbours []complex128) error {
	av, ev := precise.Images(f.pencil, v, false)
	return f.choose(ctx, f.product(w, true, av), f.product(w, true, ev), v, w, neighbours)
}

// choose takes in those modes of a small pencil that do not decay. That is (WᵀA V, WᵀE V) for
// orthonormal bases of a pair of invariant subspaces, or with nil bases the whole pencil. The
// neighbours estimate some eigenvalues outside it.
func (f *finder) choose(ctx context.Context, a, e, v, w *mat.Dense, neighbours []complex128) error {
	values, left, right, err := lapack.Eigen(a, e, f.lapack())
	if err != nil {
		return err
	}
	lift := func(basis, x *mat.Dense) *mat.Dense {
		if basis == nil {
			return x
		}
		return f.product(basis, false, x)
	}
	var kept, stable []complex128
	verdicts := map[complex128]bool{} // Equal and conjugate values share theirs.
	for k, λ := range values {
		key := complex(real(λ), math.Abs(imag(λ)))
		persists, known := verdicts[key]
		x, y := column(right, k, 1), column(left, k, -1)
		switch {
		case known:
		case f.isSuspect(λ, values):
			persists = true
		case f.mayPersist(λ, e, x, y):
			gap := min(distance(λ, values[:k]), distance(λ, values[k+1:]), distance(λ, neighbours))
			if persists, err = stability.Persists(ctx, f.pencil, λ, lift(v, x), lift(w, y), gap, f.Discrete); err != nil {
				return err
			}
		}
		if verdicts[key] = persists; persists {
			kept = append(kept, λ)
		} else {
			stable = append(stable, λ)
		}
	}
	if len(kept) == 0 {
		return nil
	}
	y, x, err := lapack.Subspaces(a, e, func(λ complex128) bool { return distance(λ, kept) < distance(λ, stable) }, true, f.lapack())
	if err != nil || dense.Width(x) != len(kept) {
		return ErrInseparable
	}
	neighbours = slices.Concat(stable, neighbours)
	return f.add(lift(v, x), lift(w, y), neighbours, distance(f.edges()[0], neighbours))
}

// isSuspect reports whether λ is the one of the values that a suspect stands for.
func (f *finder) isSuspect(λ complex128, values []complex128) bool {
	const ofSuspect, ofTypical = 1e-6, 1e-9
	return slices.ContainsFunc(f.Suspects, func(θ complex128) bool {
		θ = complex(real(θ), math.Copysign(imag(θ), imag(λ)))
		gap := cmplx.Abs(λ - θ)
		return gap <= ofSuspect*cmplx.Abs(θ-f.edges()[0])+ofTypical*f.size && gap <= distance(θ, values)
	})
}

// column returns the real part of a column beside its imaginary part times a sign.
func column(m *mat.CDense, k int, sign float64) *mat.Dense {
	n, _ := m.Dims()
	x := mat.NewDense(n, 2, nil)
	for i := range n {
		x.Set(i, 0, real(m.At(i, k)))
		x.Set(i, 1, sign*imag(m.At(i, k)))
	}
	return x
}

// mayPersist is the cheap test that most stable eigenvalues fail. It takes vectors of length 1.
func (f *finder) mayPersist(λ complex128, e, x, y *mat.Dense) bool {
	if cmplx.IsInf(λ) || cmplx.IsNaN(λ) {
		return false
	}
	if e != nil {
		x = f.product(e, false, x)
	}
	parts := f.product(y, true, x)
	overlap := math.Hypot(parts.At(0, 0)-parts.At(1, 1), parts.At(0, 1)+parts.At(1, 0))
	return stability.Growth(λ, f.Discrete)*overlap >= -stability.Blur*(f.normA+cmplx.Abs(λ)*f.normE)
}

// add takes in a pair of subspaces, if they are invariant to working precision. The eigenvalue
// outside them that is slowest is about nearest from the frequency 0.
func (f *finder) add(v, w *mat.Dense, neighbours []complex128, nearest float64) error {
	const (
		tolerated = 1e-10 // The residual, beside its terms.
		// A larger projector leaves the stable part no digits. It shows a cluster that has been cut.
		largestProjector = 1e10
	)
	v, w = f.stableState(v, false), f.stableState(w, true)
	// Modes with states and equations of their own, as in a reduced model, keep their entries as they are.
	states, equations := coordinates(v), coordinates(w)
	decoupled := states != nil && equations != nil
	if decoupled {
		v, w = states, equations
	} else {
		v, _ = dense.QR(f.pool, v)
	}
	av, ev := precise.Images(f.pencil, v, false)
	w, err := f.dual(w, ev)
	if err != nil {
		return err
	}
	a := f.product(w, true, av)
	atw, etw := precise.Images(f.pencil, w, true)
	size := func(m *mat.Dense) float64 { return dense.Of(m).Frobenius() }
	kernel.Mul(f.pool, av, -1, ev, false, a, false, 1)
	kernel.Mul(f.pool, atw, -1, etw, false, a, true, 1)
	if limit := tolerated * (f.normA + size(a)*f.normE); !(size(av) <= limit*size(v) && size(atw) <= limit*size(w) && size(etw) <= largestProjector) {
		return ErrInseparable
	}
	// The moved modes must be no nearer to the edge than rounding can resolve.
	const slowest = 1e-8
	scale := max(size(a), slowest*f.size, min(nearest, f.size))
	tidied := dense.Join(a)
	turn, values, err := f.tidy(tidied, scale)
	if err != nil {
		return err
	}
	if decoupled {
		turn = dense.Identity(len(values)).Dense()
	} else {
		a = tidied
	}
	for _, λ := range values {
		f.gaps = append(f.gaps, min(distance(λ, neighbours), f.size))
	}
	f.scale = max(f.scale, scale)
	join := func(old, fresh *mat.Dense) *mat.Dense {
		if fresh = f.product(fresh, false, turn); old == nil {
			return fresh
		}
		return dense.Join(old, fresh)
	}
	f.V, f.W, f.ev, f.etw = join(f.V, v), join(f.W, w), join(f.ev, ev), join(f.etw, etw)
	f.A, f.Values = dense.BlockDiagonal(f.A, a), append(f.Values, values...)
	return nil
}

// coordinates returns the columns of the identity that have the span of a basis, or nil if none do.
func coordinates(basis *mat.Dense) *mat.Dense {
	n, k := basis.Dims()
	var rows []int
	for i := 0; i < n && len(rows) <= k; i++ {
		if dense.MaxAbs(basis.RawRowView(i)) != 0 {
			rows = append(rows, i)
		}
	}
	if len(rows) != k {
		return nil
	}
	columns := mat.NewDense(n, k, nil)
	for j, i := range rows {
		columns.Set(i, j, 1)
	}
	return columns
}

// parking returns the stable eigenvalue that deflation moves the modes to.
func (s *Set) parking() float64 {
	if s.discrete {
		return 0
	}
	return -s.scale
}

// edges returns the real points on the edge of stability.
func (s *Set) edges() []complex128 {
	if s.discrete {
		return []complex128{1, -1}
	}
	return []complex128{0}
}

// tidy overwrites a with Qᵀ a Q, and returns the orthogonal Q and the eigenvalues. Those that
// only its own rounding keeps from a real point of the edge, as that of a double integrator does
// by 10⁻⁸, become exact diagonal entries of a leading triangle.
func (s *Set) tidy(a *mat.Dense, scale float64) (q *mat.Dense, values []complex128, err error) {
	const roundings = 32
	k, all := dense.Width(a), dense.Of(a)
	q = dense.Identity(k).Dense()
	for _, edge := range s.edges() {
		for first := len(values); first < k; first = len(values) {
			rest := all.Sub(first, k, first, k).Clone()
			rest.Add(-real(edge), dense.Identity(k-first))
			_, sizes, vectors, err := lapack.SVD(rest.Dense(), true, s.lapack())
			if err != nil {
				return nil, nil, err
			}
			slices.Reverse(sizes)
			null, _ := slices.BinarySearch(sizes, roundings*dense.Eps*scale)
			if null == 0 {
				break
			}
			for i := range k - first {
				slices.Reverse(vectors.RawRowView(i))
			}
			turn := dense.Identity(k)
			turn.Sub(first, k, first, k).Copy(dense.Of(vectors))
			a.Copy(s.product(turn.Dense(), true, s.product(a, false, turn.Dense())))
			q = s.product(q, false, turn.Dense())
			for i := first; i < k; i++ {
				clear(all.Row(i)[first : first+null])
			}
			for i := first; i < first+null; i++ {
				a.Set(i, i, real(edge))
				values = append(values, edge)
			}
		}
	}
	others, err := lapack.Eigenvalues(all.Sub(len(values), k, len(values), k).Dense(), nil, s.lapack())
	return q, append(values, others...), err
}
