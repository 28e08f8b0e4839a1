package mateq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/radi"
	"github.com/mateq/mateq/internal/riccati"
)

// RiccatiEq is one of the equations
//
//	Aᵀ X E + Eᵀ X A − Kᵀ R K + Q = 0,             K = R⁻¹ (Bᵀ X E + Nᵀ)
//	Aᵀ X A − Eᵀ X E − Kᵀ (R + Bᵀ X B) K + Q = 0,  K = (R + Bᵀ X B)⁻¹ (Bᵀ X A + Nᵀ)    (Discrete)
//
// With Filter it is the dual, which has Aᵀ, Eᵀ, Cᵀ and Bᵀ in place of A, E, B and C, so
// that m and p change places in the sizes of the weights.
type RiccatiEq struct {
	A mat.Matrix // n×n.
	E mat.Matrix // n×n; nil is the identity.
	B mat.Matrix // n×m.
	C mat.Matrix // p×n. It is not read if Q is n×n.

	// Q is symmetric, and nil is Cᵀ C. If it is p×p and not n×n, it stands for Cᵀ Q C.
	Q mat.Matrix
	// R is m×m, symmetric and maybe indefinite; nil is the identity. In continuous time it
	// must be nonsingular.
	R mat.Matrix
	N mat.Matrix // n×m; nil is zero.

	Discrete, Filter bool

	// GainOnly asks for the gain without X. A large solve then keeps no factor, so its
	// memory does not grow with the steps.
	GainOnly bool
}

// RADI is the low-rank iteration for Riccati equations, which is ADI on the closed loop.
const RADI Method = "radi"

// Riccati returns the stabilizing solution of eq: the one for which the pencil (A − B K, E)
// is stable. A itself need not be. The solution is X if Q is n×n, and otherwise Z Zᵀ, or
// Z D Zᵀ if it is indefinite. Its Gain is K, or for a filter L = Kᵀ.
//
// If there is no such solution, the error is a fault.ErrUnstable. It is a
// *fault.UnstableError if a mode of the system is the cause.
//
// The methods are Dense and RADI. Of the strategies for shifts, only Projection applies.
func Riccati(ctx context.Context, eq RiccatiEq, opt *Options) (*Solution, error) {
	j, err := newRiccatiJob(eq, opt)
	if err != nil {
		return nil, err
	}
	if j.opt.Resumable || j.opt.Resume != nil {
		j.fingerprint = j.p.fingerprint()
	}
	sol, err := j.solve(ctx)
	if err = j.p.restate(err); sol == nil {
		return nil, err
	}
	sol, failure := j.deliver(sol)
	return sol, cmp.Or(failure, err)
}

// riccatiJob is one call for a Riccati equation. To the job within, the problem is the
// Lyapunov equation that remains without inputs.
type riccatiJob struct {
	*job
	p *riccatiProblem
}

func newRiccatiJob(eq RiccatiEq, given *Options) (*riccatiJob, error) {
	var opt Options
	if given != nil {
		opt = *given
	}
	switch opt.Method {
	case RADI:
		opt.Method = ADI // The options about shifts go with that name.
	case "", "auto", ADI, Dense:
	default:
		return nil, badInput("a Riccati equation has no method %q; choose auto, radi or dense", opt.Method)
	}
	j := &riccatiJob{}
	var err error
	j.job, err = newJob(&opt, func() ([]*problem, error) {
		if j.p, err = eq.problem(); err != nil {
			return nil, err
		}
		return []*problem{j.p.problem}, nil
	})
	switch {
	case err != nil:
		return nil, err
	case j.opt.Strategy != "" && j.opt.Strategy != Projection:
		return nil, badInput("the shifts of a Riccati equation must follow its closed loop, which %s shifts do not; choose auto or projection, or list them", j.opt.Strategy)
	case len(j.opt.RightShifts) > 0:
		return nil, badInput("a Riccati equation takes one list of shifts, and none for the right side")
	}
	return j, nil
}

// run solves in the problem's units, in which the Gain is Kᵀ.
func (j *riccatiJob) run(ctx context.Context) (*Solution, error) {
	p := j.p
	switch {
	case p.Y != nil && j.opt.Method == ADI:
		return nil, badInput("the radi method needs Q as Cᵀ C; a full Q takes the dense method")
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case p.Empty():
		sol := p.emptySolution()
		sol.Gain, sol.D = &mat.Dense{}, nil
		return sol, nil
	}
	if p.Left.Split != nil && p.Left.Split.Finite == 0 {
		sol := p.zeroSolution()
		sol.Gain, sol.D = mat.NewDense(p.Left.Dim(), len(p.gainExp), nil), nil
		return sol, nil
	}
	if err := j.prepareResume(); err != nil {
		return nil, err
	}
	switch j.opt.Method {
	case Dense:
		return j.direct(ctx)
	case ADI:
		return j.iterate(ctx, j.opt.MaxSteps)
	}
	return j.automatic(ctx)
}

// automatic takes the method that promises the least time, and the other if that one fails.
func (j *riccatiJob) automatic(ctx context.Context) (*Solution, error) {
	// Doubling and refinement cost about so many Schur forms.
	const schurForms = 8
	p, maxSteps := j.p, j.opt.MaxSteps
	affordable := schurForms*p.denseWork() <= affordableWork && j.denseBytes() <= j.opt.MaxMemory
	if p.Y != nil {
		return j.direct(ctx)
	}
	denseFirst := affordable && (p.denseWork() <= trivialWork || p.favoursDense() || p.filled() || statesPerColumn*len(p.gainExp) > p.Left.Dim()) &&
		j.opt.Resume == nil && j.opt.LinearSolver != Iterative
	if maxSteps == 0 && affordable && !denseFirst && j.opt.Resume == nil {
		maxSteps = min(2*j.patience(), maxPatience)
	}
	methods := []func(context.Context) (*Solution, error){func(ctx context.Context) (*Solution, error) { return j.iterate(ctx, maxSteps) }, j.direct}
	remedy := "radi did not succeed with this equation, so the dense method was used instead"
	if denseFirst {
		slices.Reverse(methods)
		remedy = "the dense method lacks the precision for this equation, so radi was used instead"
	}
	sol, err := methods[0](ctx)
	doubtful := err == nil && slices.Contains(sol.Notices, radi.Unproven)
	if !affordable || !doubtful && !j.hasAlternatives(ctx, err) {
		return sol, err
	}
	second, failure := methods[1](ctx)
	switch {
	case ctx.Err() != nil && second == nil:
		return interrupted([]*Solution{sol})[0], ctx.Err()
	case doubtful && failure == nil, second != nil && (sol == nil || isBetter(second, sol)):
		j.notice("%s", remedy)
	case !errors.Is(failure, fault.ErrUnstable):
		return sol, err
	}
	return second, failure
}

// deliver returns sol as the caller is to see it.
func (j *riccatiJob) deliver(sol *Solution) (*Solution, error) {
	out, err := j.job.deliver(j.p.problem, sol)
	if err != nil || j.p.Empty() {
		return out, err
	}
	if j.p.gainOnly {
		out.X, out.Z, out.D, out.Rank = nil, nil, nil, 0
	}
	if out.Gain, err = j.p.outwardGain(sol.Gain); err != nil {
		return nil, err
	}
	return out, nil
}

// restate puts an error about eigenvalues into the caller's terms.
func (p *riccatiProblem) restate(err error) error {
	o, ok := errors.AsType[*riccati.Obstacle](err)
	if !ok {
		return p.Restate(err)
	}
	λ := complex(math.Ldexp(real(o.Eigenvalue), p.LeftExp), math.Ldexp(imag(o.Eigenvalue), p.LeftExp))
	advice := "B cannot reach that mode"
	switch {
	case o.Cause == riccati.Indefinite:
		edge := map[bool]string{false: "imaginary axis", true: "unit circle"}[p.Discrete]
		return fault.Errorf(fault.ErrUnstable, "the equation has no stabilizing solution: its Hamiltonian pencil has the eigenvalue %s on the %s, as happens in H∞ control if γ is too small",
			fmt.Sprintf("%.6g%+.6gi", real(λ), imag(λ)), edge)
	case o.Cause == riccati.Unseen && p.filter:
		advice = "it is on the edge, and no noise drives that mode"
	case o.Cause == riccati.Unseen:
		advice = "it is on the edge, and the cost does not see that mode"
	case p.filter:
		advice = "C cannot see that mode"
	}
	return &fault.UnstableError{Eigenvalue: λ, Discrete: p.Discrete, Advice: advice + ", so the equation has no stabilizing solution"}
}
