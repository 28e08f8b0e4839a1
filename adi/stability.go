package adi

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
)

const (
	// An eigenvalue whose real part is within this fraction of its size is on the
	// imaginary axis, for all that a solver can tell.
	onAxis = 1e-13
	// An eigenvalue counts as found when it is this accurate.
	settled = 1e-9
)

func unstable(λ complex128) error {
	return &fault.UnstableError{Eigenvalue: complex(real(λ), math.Abs(imag(λ)))}
}

// suspect reports whether a mode is resolved well enough to look unstable. Ritz
// values of a stable pencil can lie anywhere, but not with a small residual.
func (m mode) suspect() bool {
	size := cmplx.Abs(m.θ)
	return m.spread < 0.2*real(m.θ) || m.spread < 1e-7*size && real(m.θ) > -1e-7*size
}

// checkStability returns an error if a suspect mode proves to be unstable.
func (r *run) checkStability(ctx context.Context, t track, modes []mode) error {
	p, urgent := &r.planner, !(r.residual() < hopelessGrowth)
	for _, m := range modes {
		if m.suspect() && m.excess > 1 && len(r.RightShifts) == 0 && (r.steps >= p.nextAlarm || urgent) {
			if err := r.confirm(ctx, t, m.θ); err != nil {
				return err
			}
			p.alarmWait = 2*p.alarmWait + 4
			p.nextAlarm = r.steps + p.alarmWait
		}
	}
	return nil
}

// confirm looks for an eigenvalue near θ by inverse iteration from W, and returns
// an error if it finds one that is not stable.
func (r *run) confirm(ctx context.Context, t track, θ complex128) error {
	const refinements, solves = 4, 3
	n := t.pencil.Dim()
	// A complex vector is held as two real columns.
	x, image, re, im := mat.NewDense(n, 2, nil), mat.NewDense(n, 2, nil), mat.NewDense(n, 2, nil), mat.NewDense(n, 2, nil)
	for i := range n {
		for j, v := range t.w.RawRowView(i) {
			image.Set(i, 0, image.At(i, 0)+v*math.Cos(float64(j)))
		}
	}
	complexOf := func(m *mat.Dense) []complex128 { return kernel.View[complex128](m.RawMatrix().Data) }
	for range refinements {
		if !r.fits(r.items, []item{{t.factors, θ}}) {
			r.releaseAll()
		}
		f, err := t.pencil.Factor(ctx, -θ)
		if errors.Is(err, fault.ErrSingular) {
			return verdict(θ)
		} else if err != nil {
			return err
		}
		r.made++
		for range solves {
			if imag(θ) == 0 {
				err = f.Solve(x, nil, image, false)
			} else if err = f.Solve(re, im, image, false); err == nil {
				for i, z := range complexOf(re) {
					complexOf(x)[i] = z + 1i*complexOf(im)[i]
				}
			}
			if err != nil {
				break
			}
			t.pencil.MulE(image, x, false)
			size := norm(image)
			scale(r.pool, 1/size, x)
			scale(r.pool, 1/size, image)
		}
		if f.Release(); err != nil {
			return err
		}
		t.pencil.MulA(re, x, false)
		var next complex128
		for i, z := range complexOf(image) {
			next += cmplx.Conj(z) * complexOf(re)[i]
		}
		if cmplx.IsNaN(next) || real(next) < -1e-6*cmplx.Abs(next) {
			return nil
		}
		if math.Abs(imag(next)) < settled*cmplx.Abs(next) {
			next = complex(real(next), 0)
		}
		if cmplx.Abs(next-θ) <= settled*cmplx.Abs(next) {
			return verdict(next)
		}
		θ = next
	}
	return nil
}

func verdict(λ complex128) error {
	if real(λ) < -onAxis*cmplx.Abs(λ) {
		return nil
	}
	return unstable(complex(max(0, real(λ)), imag(λ)))
}
