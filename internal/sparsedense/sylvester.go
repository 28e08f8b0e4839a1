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
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
)

// Sylvester solves A X F + E X B + Y = 0, or A X B − E X F + Y = 0 if discrete,
// for left = (A, E) and right = (B, F). It also counts its factorizations.
func Sylvester(ctx context.Context, pool *parallel.Pool, left, right operand.Pair, y *mat.Dense, discrete bool, maxMemory int64) (x *mat.Dense, factorizations int, err error) {
	if left.Dim() < right.Dim() {
		x, factorizations, err = Sylvester(ctx, pool, right.T(), left.T(), operand.Dense(y.T()), discrete, maxMemory)
		if e, ok := errors.AsType[*fault.CollisionError](err); ok {
			e.Left, e.Right = e.Right, e.Left
		}
		if err != nil {
			return nil, 0, err
		}
		return operand.Dense(x.T()), factorizations, nil
	}
	s := solver{pool: pool, discrete: discrete}
	if s.op, err = system.Pencil(ctx, pool, left, system.For(false), maxMemory); err != nil {
		return nil, 0, err
	}
	if t := operator.TraitsOf(s.op); t.FactorBytes+t.WorkBytes > maxMemory {
		return nil, 0, &fault.MemoryError{Needed: t.FactorBytes + t.WorkBytes, Limit: maxMemory}
	}
	if err := system.CheckE(ctx, pool, right); err != nil {
		return nil, 0, err
	}
	// With B F⁻¹ = Q T Qᵀ and W = X Q, the equation is A W + E W T = G or
	// A W T − E W = G, where G = −Y F⁻¹ Q.
	m := operand.Dense(right.A.Matrix)
	inverse := operand.Dense(operand.Identity(right.Dim()))
	if right.E.Matrix != nil {
		if inverse, err = dense.Solve(pool, operand.Dense(right.E.Matrix), inverse); err != nil {
			return nil, 0, system.SingularE(right.E.Name)
		}
		m = kernel.Product(pool, m, false, inverse, false)
	}
	t, q, err := schur(m)
	if err != nil {
		return nil, 0, err
	}
	w := kernel.Product(pool, y, false, operand.Times(-1, kernel.Product(pool, inverse, false, q, false)), false)
	if factorizations, err = s.substitute(ctx, t, w); err != nil {
		return nil, 0, err
	}
	x = kernel.Product(pool, w, false, q, true)
	if !(operand.MaxAbs(x) <= math.MaxFloat64) {
		return nil, 0, fault.Errorf(fault.ErrOverflow, "the solution overflows; rescale the equation")
	}
	return x, factorizations, nil
}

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

type solver struct {
	pool     *parallel.Pool
	op       operator.Pencil
	discrete bool
}

// substitute overwrites G with W, from the first column to the last.
func (s solver) substitute(ctx context.Context, t, w *mat.Dense) (factorizations int, err error) {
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
			return 0, err
		}
		factorizations++
	}
	return factorizations, nil
}

// solveBlock overwrites g with the solution for one diagonal block. The block
// [a b; c a] has the eigenvector (b, iω) for λ = a + iω, where ω² = −bc, which
// joins its two columns into one complex column.
func (s solver) solveBlock(ctx context.Context, block mat.Matrix, g *mat.Dense) error {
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
	f, err := s.op.Factor(ctx, σ)
	if errors.Is(err, fault.ErrSingular) {
		return &fault.CollisionError{Left: 0 - σ, Right: λ, Discrete: s.discrete}
	}
	if err != nil {
		return err
	}
	defer f.Release()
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
