// Package sparsedense solves a Sylvester equation with one large sparse side and
// one small side. It takes the Schur form of the small side only, and then one
// sparse factorization for each of its real eigenvalues and conjugate pairs. It
// asks nothing of the eigenvalues but that the solution be unique.
package sparsedense

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
)

// Solver solves A X F + E X B + Y = 0, or A X B − E X F + Y = 0 if it is discrete. With
// B F⁻¹ = Q T Qᵀ and W = X Q, that is A W + E W T = G or A W T − E W = G, where
// G = −Y F⁻¹ Q.
type Solver struct {
	pool       *parallel.Pool
	op         operator.Pencil
	cache      *engine.Cache
	discrete   bool
	transposed bool // The caller's large side is the right one.

	// Q and −F⁻¹ Q, which have absorbed the units of the small side, and T.
	q, toG, t *mat.Dense
}

// New returns the solver for left = (A, E) and right = (B, F).
func New(ctx context.Context, pool *parallel.Pool, left, right operand.Pair, discrete bool, maxMemory int64) (s *Solver, err error) {
	s = &Solver{pool: pool, discrete: discrete, transposed: left.Dim() < right.Dim()}
	if s.transposed {
		left, right = right.T(), left.T()
	}
	if s.op, err = system.Pencil(ctx, pool, left, system.For(false), maxMemory); err != nil {
		return nil, err
	}
	s.cache = engine.NewCache(pool, maxMemory, s.op)
	if err := system.CheckE(ctx, pool, right); err != nil {
		return nil, err
	}
	units := system.Balance(right)
	m, inverse := operand.Dense(units.Apply(right.A.Matrix)), dense.Identity(right.Dim()).Dense()
	if right.E.Matrix != nil {
		if inverse, err = dense.Solve(pool, operand.Dense(units.Apply(right.E.Matrix)), inverse); err != nil {
			return nil, system.SingularE(right.E.Name)
		}
		m = kernel.Product(pool, m, false, inverse, false)
	}
	if s.t, s.q, err = schur(m); err != nil {
		return nil, err
	}
	s.toG = dense.ScaledRows(operand.Times(-1, kernel.Product(pool, inverse, false, s.q, false)), units.Cols, 1)
	s.q = dense.ScaledRows(s.q, units.Rows, 1)
	return s, nil
}

// Solve returns X.
func (s *Solver) Solve(ctx context.Context, y *mat.Dense) (*mat.Dense, error) {
	w := kernel.Product(s.pool, y, s.transposed, s.toG, false)
	if err := s.substitute(ctx, s.t, w); err != nil {
		return nil, err
	}
	left, right := w, s.q
	if s.transposed {
		left, right = right, left
	}
	x := kernel.Product(s.pool, left, false, right, true)
	if !(operand.MaxAbs(x) <= math.MaxFloat64) {
		return nil, fault.Errorf(fault.ErrOverflow, "the solution overflows; rescale the equation")
	}
	return x, nil
}

// Factorizations returns how many have been made.
func (s *Solver) Factorizations() int { return s.cache.Made }

// Release frees those that are kept.
func (s *Solver) Release() { s.cache.Release() }

// schur returns m = q t qᵀ, where each 2×2 diagonal block of t has equal diagonal
// entries.
func schur(m *mat.Dense) (t, q *mat.Dense, err error) {
	var impl gonum.Implementation
	n := m.RawMatrix().Rows
	t = mat.DenseCopyOf(m)
	h, τ, work := t.RawMatrix().Data, make([]float64, n-1), make([]float64, 64*n)
	impl.Dgehrd(n, 0, n-1, h, n, τ, work, len(work))
	q = mat.DenseCopyOf(t)
	z := q.RawMatrix().Data
	impl.Dorghr(n, 0, n-1, z, n, τ, work, len(work))
	if impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, h, n, make([]float64, n), make([]float64, n), z, n, work, len(work)) > 0 {
		return nil, nil, fault.Errorf(fault.ErrNotConverged, "the QR iteration for the Schur form did not converge")
	}
	return t, q, nil
}

// substitute overwrites G with W, from the first column to the last.
func (s *Solver) substitute(ctx context.Context, t, w *mat.Dense) error {
	n, m := w.Dims()
	for j, size := 0, 0; j < m; j += size {
		size = 1
		if j+1 < m && t.At(j+1, j) != 0 {
			size = 2
		}
		g := w.Slice(0, n, j, j+size).(*mat.Dense)
		if j > 0 {
			known := kernel.Product(s.pool, w.Slice(0, n, 0, j).(*mat.Dense), false, t.Slice(0, j, j, j+size).(*mat.Dense), false)
			term := mat.NewDense(n, size, nil)
			if s.discrete {
				s.op.MulA(term, known, false)
			} else {
				s.op.MulE(term, known, false)
			}
			g.Sub(g, term)
		}
		if err := s.solveBlock(ctx, t.Slice(j, j+size, j, j+size), g); err != nil {
			return err
		}
	}
	return nil
}

// solveBlock overwrites g with the solution for one diagonal block. The block
// [a b; c a] has the eigenvector (b, iω) for λ = a + iω, where ω² = −bc, which
// joins its two columns into one complex column.
func (s *Solver) solveBlock(ctx context.Context, block mat.Matrix, g *mat.Dense) error {
	n, size := g.Dims()
	λ, b, ω := complex(block.At(0, 0), 0), 1.0, 0.0
	re, im := mat.NewDense(n, size, nil), (*mat.Dense)(nil)
	if size == 2 {
		b = block.At(0, 1)
		ω = math.Sqrt(math.Abs(b)) * math.Sqrt(math.Abs(block.At(1, 0)))
		λ, im = λ+complex(0, ω), mat.NewDense(n, size, nil)
	}
	// The matrix to invert is (A + σE) / weight, or E / weight for an infinite σ.
	σ, weight := λ, complex128(1)
	if s.discrete {
		if σ, weight = -1/λ, 1/λ; cmplx.Abs(λ) < 1e-100 {
			σ, weight = cmplx.Inf(), -1
		}
	}
	// A few factorizations are kept for the solves that refine X. Many would cost more in
	// fresh memory than they save.
	const maxKept = 8
	key := engine.Key{Shift: σ}
	if err := s.cache.Prepare(ctx, []engine.Key{key}, nil, engine.Budget{MaxKept: maxKept}); err != nil {
		return err
	}
	f, err := s.cache.Get(key)
	if errors.Is(err, fault.ErrSingular) && s.transposed {
		return &fault.CollisionError{Left: λ, Right: 0 - σ, Discrete: s.discrete}
	} else if errors.Is(err, fault.ErrSingular) {
		return &fault.CollisionError{Left: 0 - σ, Right: λ, Discrete: s.discrete}
	} else if err != nil {
		return err
	}
	if err := cmp.Or(f.Solve(re, im, g, false), ctx.Err()); err != nil {
		return err
	}
	for i := range n {
		if size == 1 {
			g.Set(i, 0, real(weight)*re.At(i, 0))
			continue
		}
		z := weight * (complex(b, 0)*complex(re.At(i, 0), im.At(i, 0)) + complex(0, ω)*complex(re.At(i, 1), im.At(i, 1)))
		g.Set(i, 0, real(z)/b)
		g.Set(i, 1, imag(z)/ω)
	}
	return nil
}
