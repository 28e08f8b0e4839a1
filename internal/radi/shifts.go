package radi

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/shiftplan"
)

// next computes the coming step.
//
// The best shift for an unstable mode is its mirror image, at which A + σE is singular. So a
// shift that is too near to one is moved aside.
func (it *iteration) next(ctx context.Context) (step, error) {
	const aside, tries = 1.06, 3
	if it.Cache.Review() { // Shifts that cost a factorization need another plan.
		it.planner, it.coming = shiftplan.New(it.Run), nil
	}
	if len(it.coming) == 0 {
		it.plan()
	}
	σ, _, ok := it.Fit(it.steps, arnoldi.Steps(it.coming[0]), it.coming[0], len(it.Shifts) > 0)
	if it.coming[0] = σ; !ok {
		return step{}, it.StepLimit()
	}
	if err := it.Prospects(it.steps, it.resumed, it.stepsLeft); err != nil && !it.definite() {
		return step{}, fault.Errorf(fault.ErrNotConverged, "the iteration does not settle in %d steps; the equation is indefinite and may have no stabilizing solution, as happens in H∞ control if γ is too small", it.steps)
	} else if err != nil {
		return step{}, err
	}
	for try := 0; ; try++ {
		if err := it.prepare(ctx); err != nil {
			return step{}, err
		}
		st, err := it.compute(σ)
		if err == nil && it.wantsCare(st) {
			it.careful = true
			st, err = it.compute(σ)
		}
		singular := errors.Is(err, fault.ErrSingular)
		if !singular && (err != nil || try > 0 || !it.resonates(st)) {
			it.coming = it.coming[1:]
			return st, err
		}
		if try == tries {
			return st, it.singular(ctx)
		}
		old := σ
		σ = complex(aside*real(σ), imag(σ))
		for i := range it.coming {
			if it.coming[i] == old {
				it.coming[i] = σ
			}
		}
		it.Cache.KeepOnly(slices.DeleteFunc(it.Cache.Keys(), func(key engine.Key) bool { return key.Shift == old })...)
	}
}

// resonates reports whether a step loses digits to a nearby eigenvalue of the open or the closed loop.
func (it *iteration) resonates(st step) bool {
	const costly = 200
	if st.cancellation <= costly {
		return false
	}
	// A stable and normal pencil magnifies nothing by more than 1 / |Re σ|.
	open, sizes := dense.Apply(it.side.MulE, st.u, false), it.lengths(it.state)
	for _, images := range []*mat.Dense{open, kernel.Product(it.Pool, open, false, st.mix, false)} {
		for j, image := range it.lengths(images) {
			if -real(st.σ)*image > costly*sizes[j%(dense.Width(images)/arnoldi.Steps(st.σ))] {
				return true
			}
		}
	}
	return false
}

// plan lists the steps of a round, one for each conjugate pair.
func (it *iteration) plan() {
	it.removeDrift()
	if len(it.Shifts) > 0 {
		for at, end := it.steps, it.steps+len(it.Shifts); at < end; at += arnoldi.Steps(it.coming[len(it.coming)-1]) {
			it.coming = append(it.coming, it.Shifts[at%len(it.Shifts)])
		}
		return
	}
	s := shiftplan.Situation{Steps: it.steps, Taken: it.steps - it.resumed, Demand: it.demand(), StepsLeft: it.stepsLeft}
	p := it.width()
	if !it.reached() {
		s.Residuals = append(s.Residuals, it.survey(0, p, it.norms.active/(it.goal-it.norms.parked)))
	}
	if it.probes > 0 {
		s.Residuals = append(s.Residuals, it.survey(p, p+it.probes, it.norms.probe/probeGoal))
	}
	it.suspects = it.planner.Survey(s)[0]
	it.coming, it.once = it.planner.Next(s)
}

// survey shows the planner some columns of the state, in the present closed loop.
func (it *iteration) survey(from, to int, excess float64) shiftplan.Residual {
	r := shiftplan.Residual{Side: it.side, Sketch: dense.Join(dense.Columns(it.sketch, from, to)), Excess: excess, FedBack: true}
	for _, b := range it.recent {
		b = b.columns(from, to)
		r.Recent = append(r.Recent, lowrank.Block{A: it.closedSketch(b), E: dense.Join(b.g)})
	}
	return r
}

// closedSketch returns that of (F − L Bᵀ) V.
func (it *iteration) closedSketch(b block) *mat.Dense {
	_, _, l := it.parts(it.sketch)
	image := dense.Join(b.f)
	kernel.Mul(nil, image, -1, l, false, b.b, false, 1)
	return image
}

// demand returns the logarithm of the reduction that is still wanted.
func (it *iteration) demand() float64 {
	return math.Log(max(1, it.norms.residual()/max(it.goal, math.SmallestNonzeroFloat64), it.norms.probe/probeGoal))
}

func (it *iteration) stepsLeft() float64 {
	return it.log.StepsLeft(it.resumed, it.norms.residual(), math.Log(max(1, it.norms.residual()/it.goal)))
}

// prepare factors what the first of the coming steps needs.
func (it *iteration) prepare(ctx context.Context) error {
	var keys []engine.Key
	for _, σ := range it.coming {
		if key := (engine.Key{Source: it.side.Source, Shift: σ}); !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	if err := it.Cache.PrepareRound(ctx, keys[:1], keys, it.budget(), it.once); err != nil {
		return err
	}
	if it.MaxMemory > 0 && it.bytes()+it.factorBytes() > it.MaxMemory {
		return &fault.MemoryError{Needed: it.bytes() + 2*it.factorBytes(), Limit: it.MaxMemory}
	}
	// Refinement can make up for a matrix that is singular to working precision.
	_, able := it.Cache.Pencils[it.side.Source].(precise.Pencil)
	if _, err := it.Cache.Get(keys[0]); able && errors.Is(err, fault.ErrSingular) && it.Cache.Accept(keys[0]) {
		it.careful = true
	}
	return nil
}

func (it *iteration) budget() engine.Budget {
	const maxKept = 48 // A shift that has waited behind this many others is not coming back.
	return engine.Budget{Reserved: it.bytes(), Batch: it.Pool.Threads(), MaxKept: max(maxKept, 2*len(it.Shifts))}
}

// bytes estimates the storage in use besides the factorizations.
func (it *iteration) bytes() int64 {
	const stateCopies = 8 // The state, B, complex solutions, their images, and a solve's work.
	columns := stateCopies*dense.Width(it.state) + 2*dense.Width(it.tests)
	return it.Cache.Traits[it.side.Source].HeldBytes + 8*int64(it.side.Dim())*int64(columns) + it.factorBytes()
}

// factorBytes returns the storage of the terms of X. Forming the result takes as much again.
func (it *iteration) factorBytes() (bytes int64) {
	for _, t := range it.terms {
		bytes += 8 * int64(it.side.Dim()) * int64(t.z.RawMatrix().Stride)
	}
	return bytes
}
