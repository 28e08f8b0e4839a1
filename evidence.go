package mateq

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

// A solver's trouble is no fact about the model. This file holds the tests that must
// pass before an error calls a system unstable, or gives advice about it.

func imprecise(symptom string) error {
	return fault.Errorf(fault.ErrNotConverged, "%w: %s", engine.ErrPrecision, symptom)
}

// plain returns a pair as a pencil with its own eigenvalues.
func (j *job) plain(ctx context.Context, pair operand.Pair) (operator.Pencil, error) {
	return system.Pencil(ctx, j.pool, pair, system.For(false), j.opt.MaxMemory)
}

// confirmUnstable returns an error unless all computed eigenvalues are stable. It names
// one only if a second test confirms it.
func (j *job) confirmUnstable(ctx context.Context, eigenvalues []complex128) error {
	const tried = 4 // Rounding that has made up so many has spoilt the decomposition.
	discrete := j.problems[0].Discrete
	suspects := slices.DeleteFunc(eigenvalues, func(λ complex128) bool { return stability.Growth(λ, discrete) < 0 || imag(λ) < 0 })
	slices.SortFunc(suspects, func(a, b complex128) int {
		return cmp.Compare(stability.Growth(b, discrete), stability.Growth(a, discrete))
	})
	err := j.confirmAny(ctx, suspects[:min(tried, len(suspects))]...)
	if errors.Is(err, engine.ErrPrecision) && j.staysPut(suspects[0]) {
		return &fault.UnstableError{Eigenvalue: suspects[0], Discrete: discrete}
	}
	return err
}

// staysPut reports whether an unstable eigenvalue is computed again when every entry of A
// is changed by far more than rounding. One that rounding has made up is not. This serves
// for the many equal eigenvalues of a cascade, at which inverse iteration overflows.
func (j *job) staysPut(λ complex128) bool {
	const change, drift = 1e-12, 1e-6 // Of an entry, and of the distance from the edge.
	p := j.problems[0]
	if p.Left.Split != nil {
		return false // The change would make infinite eigenvalues finite.
	}
	a, noise := dense.Join(operand.Dense(p.Left.A.Matrix)), dense.Random(p.Left.Dim(), p.Left.Dim())
	a.Apply(func(i, k int, v float64) float64 { return v * (1 + change*noise.At(i, k)) }, a)
	again, _ := lapack.Eigenvalues(a, operand.Dense(p.Left.E.Matrix), j.lapack())
	return slices.ContainsFunc(again, func(μ complex128) bool { return cmplx.Abs(λ-μ) <= drift*stability.Growth(λ, p.Discrete) })
}

func (j *job) confirmAny(ctx context.Context, suspects ...complex128) error {
	if len(suspects) == 0 {
		return nil
	}
	p := j.problems[0]
	op, err := j.plain(ctx, p.Left)
	for i := 0; i < len(suspects) && err == nil; i++ {
		err = stability.Confirm(ctx, op, suspects[i], p.Discrete)
	}
	return cmp.Or(err, imprecise("rounding moves an eigenvalue as far as the edge of stability"))
}

// confirmFailure returns the error of a direct method if it stands up to a test, and
// otherwise blames the precision.
func (j *job) confirmFailure(ctx context.Context, p *problem, err error) error {
	if e, ok := errors.AsType[*fault.UnstableError](err); ok {
		return j.confirmAny(ctx, e.Eigenvalue)
	}
	e, ok := errors.AsType[*fault.CollisionError](err)
	if !ok {
		return err
	}
	if p.NeedsStability() {
		return j.confirmAny(ctx, e.Left)
	}
	left, errLeft := j.plain(ctx, p.Left)
	right, errRight := j.plain(ctx, p.Right)
	if err := cmp.Or(errLeft, errRight); err != nil {
		return err
	}
	return cmp.Or(stability.Collision(ctx, left, right, e), imprecise("rounding moves two eigenvalues as far as a collision"))
}

// checkEdge returns an error if an eigenvalue lies on the edge of stability, or if the
// entries show one beyond it.
func (j *job) checkEdge(ctx context.Context) error {
	p := j.problems[0]
	if exposed := system.ExposedEigenvalues(p.Left); len(exposed) > 0 {
		if λ, stable := stability.LeastStable(exposed, p.Discrete); !stable {
			return &fault.UnstableError{Eigenvalue: λ, Discrete: p.Discrete}
		}
	}
	op, err := j.plain(ctx, p.Left)
	if err == nil {
		err = stability.Edge(ctx, op, p.Discrete)
	}
	if !errors.Is(err, fault.ErrUnstable) {
		return nil
	}
	return err
}

// explain restates an error about eigenvalues in the caller's units. For an unstable
// continuous system it adds the likely mistake, if mending that makes the system stable.
func (j *job) explain(ctx context.Context, err error) error {
	p := j.problems[0]
	err = p.Restate(err)
	e, ok := errors.AsType[*fault.UnstableError](err)
	if !ok || p.Discrete || p.Form == system.Sylvester || real(e.Eigenvalue) == 0 && e.Advice == zeroMatrix {
		return err
	}
	var advice []string
	if cmplx.Abs(e.Eigenvalue) < 1 && j.provesStable(ctx, system.Map{Gain: math.Ldexp(1, p.LeftExp), Cayley: true}) {
		advice = append(advice, stability.StableIfDiscrete)
	}
	if real(e.Eigenvalue) > 0 && j.provesStable(ctx, system.Map{Gain: 1, Negate: true}) {
		advice = append(advice, "A seems to have the wrong sign, as a stiffness matrix has: try −A")
	}
	e.Advice = cmp.Or(strings.Join(advice, "; or "), e.Advice)
	return err
}

const zeroMatrix = "A is zero"

// provesStable reports whether ADI removes a random right-hand side under the map. Each
// mode has about its share of that, and an unstable one would keep it.
func (j *job) provesStable(ctx context.Context, m system.Map) bool {
	const (
		leastShare = 1e-6 // A mode has less than this of its fair share once in a thousand times.
		maxSteps   = 300  // Advice is not worth a long wait.
	)
	pair := j.problems[0].Left
	op, err := system.IterationPencil(ctx, j.pool, pair, m, j.opt.MaxMemory)
	if err != nil {
		return false
	}
	op, _, _ = engine.Balanced(op)
	_, err = adi.Lyapunov(ctx, op, descriptor.Of(op).Equations(dense.Random(pair.Dim(), 1)), nil, &adi.Options{
		Tol: leastShare / float64(pair.Dim()), MaxSteps: maxSteps, Threads: j.opt.Threads, MaxMemory: j.opt.MaxMemory})
	return err == nil
}
