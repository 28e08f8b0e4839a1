package radi

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/modes"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/internal/shiftplan"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

// This file searches a loop for the modes that do not decay, and reflects them.

// singular returns the error for a shift at which no solve succeeds.
func (it *iteration) singular(ctx context.Context) error {
	if err := it.search(ctx); err != nil {
		return err
	}
	return fault.Errorf(fault.ErrNotConverged, "%w: a shifted matrix cannot be factored", engine.ErrPrecision)
}

// search finds the modes of the closed loop that do not decay, and stabilizes them. One on the
// edge is left to further steps, unless there are to be none.
func (it *iteration) search(ctx context.Context) error {
	it.dropProbe()
	_, _, l := it.parts(it.state)
	set, err := it.unstableModes(ctx, l)
	if errors.Is(err, fault.ErrNotConverged) {
		return it.startOver(ctx, err)
	} else if err != nil {
		return err
	}
	return it.settle(ctx, set)
}

// startOver returns to X = 0, and stabilizes the loop before any step. If that has been done
// before, or the loop has nothing to reflect, it leaves the state alone and returns the given error.
//
// The steps feed back ever more strongly on a mode that B reaches barely or not at all, until the
// closed loop is too far from normal for a search. The loop at the start has the same mode.
func (it *iteration) startOver(ctx context.Context, otherwise error) error {
	if it.startedOver {
		return otherwise
	}
	it.startedOver, it.suspects = true, nil
	w, l, signs := it.origin()
	set, err := it.unstableModes(ctx, nil)
	if err == nil && dense.Of(l).MaxAbs() > 0 {
		if _, _, err = it.reachable(set); err == nil {
			set, err = it.unstableModes(ctx, l)
		}
	}
	if errors.Is(err, fault.ErrNotConverged) || err == nil && len(set.Values) == 0 {
		return otherwise
	} else if err != nil {
		return err
	}
	it.signs, it.parked, it.norms, it.terms, it.recent = signs, nil, norms{}, nil, nil
	it.planner, it.log, it.resumed = shiftplan.New(it.Run), nil, it.steps
	it.stable, it.probed, it.probeGain = false, false, 0
	it.setState(w, nil, l)
	it.open()
	return it.settle(ctx, set)
}

// unstableModes searches the loop with the feedback l, which is the open one if l is nil or zero.
func (it *iteration) unstableModes(ctx context.Context, l *mat.Dense) (*modes.Set, error) {
	it.Cache.Release()
	it.coming, it.carried.σ = nil, 0
	loop, err := it.closedLoop(l)
	if err != nil {
		return nil, errBreakdown
	}
	opt := modes.Options{Threads: it.Threads, Suspects: it.suspects}
	if it.MaxMemory > 0 {
		opt.MaxMemory = max(1, it.MaxMemory-it.factorBytes())
	}
	set, err := modes.Unstable(ctx, loop, opt)
	if errors.Is(err, fault.ErrUnstable) || errors.Is(err, fault.ErrSingular) { // These are no facts about the equation.
		return nil, fault.Errorf(fault.ErrNotConverged, "the search for unstable modes in the closed loop has failed: %v", err)
	}
	return set, err
}

// settle stabilizes the modes that a search of the present loop has found, and notes what is
// then known.
func (it *iteration) settle(ctx context.Context, set *modes.Set) (err error) {
	onEdge := false
	if len(set.Values) > 0 {
		if onEdge, err = it.stabilize(ctx, set); err != nil {
			return err
		}
	}
	// From a stable loop, the steps of a definite equation lead to the stabilizing solution.
	it.stable = it.reached() || set.Complete && !onEdge && it.definite()
	if it.stable && !set.Complete {
		it.task.Notices = append(it.task.Notices, Unproven)
	}
	return nil
}

// closedLoop returns the pencil (F − L Bᵀ, G).
func (it *iteration) closedLoop(l *mat.Dense) (operator.Pencil, error) {
	if l == nil || dense.Of(l).MaxAbs() == 0 {
		return it.side.Pencil, nil
	}
	loop, err := operator.NewLowRank(it.side.Pencil, operand.Times(-1, l), it.b)
	return withSplit{loop, descriptor.Of(it.side.Pencil)}, err
}

// withSplit is a closed loop, which has the finite modes of the open one.
type withSplit struct {
	*operator.LowRank
	split *descriptor.Split
}

func (p withSplit) Split() *descriptor.Split { return p.split }

// Unproven is the notice for a search that was left in doubt.
const Unproven = "the search for unstable modes in the closed loop could not cover them all, as happens with very light damping; one that the cost does not see may have been missed"

// A search gives a subspace to about this accuracy, and an eigenvalue on the edge likewise.
const searchNoise = 1e-13

// edge returns the test for a mode that a search has found, and that is not clearly unstable.
func (it *iteration) edge() func(complex128) bool {
	typical := it.Sizes(it.side).Typical()
	return func(μ complex128) bool { return real(μ) <= searchNoise*(typical+cmplx.Abs(μ)) }
}

// reachable returns an orthonormal basis of some modes and Λᵀ in that basis, or an obstacle if B
// cannot reach them all.
func (it *iteration) reachable(set *modes.Set) (v, λ *mat.Dense, err error) {
	if len(set.Values) == 0 {
		return nil, nil, nil
	}
	v, r := dense.QR(it.Pool, set.V)
	if λ, err = dense.Solve(nil, transposed(r), transposed(mul(r, set.A))); err != nil {
		return nil, nil, errBreakdown
	}
	typical, edge := it.Sizes(it.side).Typical(), it.edge()
	reach := dense.ScaledColumns(kernel.Product(it.Pool, v, true, it.b, false), dense.ColumnNorms(it.b), -1)
	size := max(length(λ), math.Sqrt(searchNoise)*typical)
	reach.Scale(size, reach)
	for _, μ := range set.Values {
		if edge(μ) {
			μ = riccati.OnEdge(μ, false)
		}
		if imag(μ) >= 0 && riccati.Reach(dense.Of(λ), dense.Identity(dense.Width(λ)), dense.Of(reach), μ) <= searchNoise*(size+typical) {
			return nil, nil, &riccati.Obstacle{Cause: riccati.Unreachable, Eigenvalue: μ}
		}
	}
	return v, λ, nil
}

// unseen returns the obstacle for a mode μ that the finished iteration has left on the edge, or nil
// if it only seems to be there. A definite cost leaves on the edge only what was there at the
// start, and without a strong feedback a search tells more sharply what is.
func (it *iteration) unseen(ctx context.Context, μ complex128) error {
	if it.definite() && it.steps > 0 {
		_, l, _ := it.origin()
		it.suspects = nil
		set, err := it.unstableModes(ctx, l)
		if ctx.Err() != nil || err == nil && set.Complete && !slices.ContainsFunc(set.Values, it.edge()) {
			return ctx.Err()
		}
	}
	return &riccati.Obstacle{Cause: riccati.Unseen, Eigenvalue: complex(0, math.Abs(imag(μ)))}
}

// stabilize reflects the unstable ones among some modes of the closed loop, and reports whether
// any are left on the edge.
func (it *iteration) stabilize(ctx context.Context, set *modes.Set) (onEdge bool, err error) {
	v, λ, err := it.reachable(set)
	if err != nil {
		return false, err
	}
	edge := it.edge()
	at := slices.IndexFunc(set.Values, edge)
	if at < 0 {
		return false, it.reflect(ctx, v, λ)
	}
	if it.reached() {
		if err := it.unseen(ctx, set.Values[at]); err != nil {
			return true, err
		}
	}
	_, basis, err := lapack.Subspaces(λ.T(), nil, func(μ complex128) bool { return !edge(μ) }, false, nil)
	if err != nil || dense.Width(basis) == 0 {
		return true, err
	}
	basis, _ = dense.QR(nil, basis)
	return true, it.reflect(ctx, kernel.Product(it.Pool, v, false, basis, false), tmul(basis, mul(λ, basis)))
}

// reflect takes the step for an invariant subspace V of the closed loop, given Λᵀ. It leaves W as
// it is, and takes each eigenvalue to its mirror image.
func (it *iteration) reflect(ctx context.Context, v, λt *mat.Dense) error {
	p, m, k := it.width(), len(it.weight), dense.Width(v)
	bv := kernel.Product(it.Pool, it.b, true, v, false)
	negated := mat.DenseCopyOf(λt)
	negated.Scale(-1, negated)
	form, err := lapack.NewSchur(ctx, negated, nil, nil)
	var y squares
	for j := 0; j < m && err == nil; j++ {
		var z *mat.Dense
		if z, _, err = lapack.LyapunovFactor(ctx, form, rows(bv, j, j+1).T(), nil); err == nil {
			y.rows, y.signs = join(y.rows, z), append(y.signs, slices.Repeat(it.weight[j:j+1], k)...)
		}
	}
	if err != nil {
		return errors.Join(ctx.Err(), errBreakdown)
	}
	right := mat.NewDense(p+m, k, nil)
	rows(right, p, p+m).Copy(bv)
	w, err := inverse(squares{transposed(y.rows), y.signs}, right, slices.Concat(it.signs, it.weight))
	if err != nil {
		return err
	}
	z := kernel.Product(it.Pool, v, false, w.scaling, false)
	fz, gz := precise.Images(it.Cache.Pencils[it.side.Source], z, it.side.Trans)
	sketches := block{it.sketcher.Apply(it.Pool, fz), it.sketcher.Apply(it.Pool, gz), mul(bv, w.scaling)}
	update := it.spread(w.update, k)
	it.bookReflection(z, form.Eigenvalues(), mat.Cond(w.scaling, 2))
	it.add(term{z, w.signs, sketches})
	it.advance(gz, sketches.g, update)
	it.measure()
	return nil
}
