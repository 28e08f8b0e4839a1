package mateq

import (
	"context"
	"errors"
	"math"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/result"
)

// Verify is as for a LyapunovEq, so a solution that does not stabilize fails by its error.
// That error also covers the Gain, if sol has one. A gain alone has no Residual, which is
// then NaN.
func (eq RiccatiEq) Verify(ctx context.Context, given *Solution, opt *Options) (*Solution, error) {
	j, err := newRiccatiJob(eq, opt)
	if err != nil {
		return nil, err
	}
	if j.p.Empty() {
		return j.run(ctx)
	}
	sol, err := j.p.acceptRiccati(given)
	if err != nil {
		return nil, err
	}
	if err := j.project(ctx); err != nil {
		return nil, err
	}
	j.p.gainOnly = sol.X == nil && sol.Z == nil
	out, rounding := *given, func() float64 { return 0 }
	out.Residual, out.ErrorEstimate, out.Notices = math.NaN(), math.NaN(), nil
	if sol.Residual = 0; j.p.gainOnly {
		out.Notices = []string{"a gain alone has no residual, so only its error was checked"}
	} else {
		sol.Residual, rounding = j.measure(sol)
		out.Residual = sol.Residual
	}
	judge := func(estimate float64) result.Status {
		sol.ErrorEstimate = estimate
		engine.RejudgeBy(sol, j.opt.Tol, j.p.Left.Dim(), rounding)
		return sol.Status
	}
	if out.Status = judge(0); out.Status == result.NotConverged {
		return &out, nil
	}

	tol := j.opt.Tol
	j.opt = Options{Tol: min(tol, DefaultTol), Threads: j.opt.Threads, MaxMemory: j.opt.MaxMemory, LinearSolver: j.opt.LinearSolver}
	reference, err := j.run(ctx)
	j.opt.Tol = tol
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, fault.ErrUnstable):
		return nil, j.p.restate(err)
	case reference == nil:
		out.Status = result.NotConverged
		out.Notices = append(out.Notices, "a residual cannot show that a solution stabilizes, and there is none to compare with: "+err.Error())
		return &out, nil
	}
	gap, own := 0.0, reference.ErrorEstimate
	if !j.p.gainOnly {
		gap = j.distance(sol, reference)
	}
	if sol.Gain != nil {
		difference := dense.Join(sol.Gain)
		if dense.AddScaled(nil, difference, -1, reference.Gain); dense.Of(difference).MaxAbs() != 0 {
			gap = max(gap, norm.Dense(difference)/norm.Dense(reference.Gain))
		}
	}
	out.ErrorEstimate = max(own, gap)
	out.Status = judge(out.ErrorEstimate)
	// A wrong gain has no residual to give it away, so rounding excuses only what it costs the reference.
	const scatter = 100
	if out.Status == result.RoundingLimited && gap > max(engine.ErrorPerTol*tol, scatter*own) {
		out.Status = result.NotConverged
	}
	return &out, nil
}

// measure returns the residual of a solution, and a function for what rounding can cause.
func (j *riccatiJob) measure(sol *Solution) (residual float64, rounding func() float64) {
	if j.p.Y != nil || sol.X != nil || j.p.denseWork() <= trivialWork {
		return j.denseEquation().Measure(dense.Of(equation.Expand(j.pool, sol)))
	}
	eq := j.largeEquation(j.p.Products(j.pool).Pencils[0])
	l, err := eq.GainOf(j.pool, equation.Factored(sol))
	if err != nil {
		return math.NaN(), math.NaN
	}
	linear := eq.Linearized(j.pool, l)
	return linear.Residual(j.pool, sol), func() float64 { return linear.Rounding(j.pool, sol) }
}
