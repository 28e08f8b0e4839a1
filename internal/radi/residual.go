package radi

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/result"
)

// norms holds squared 2-norms, in the iteration's units.
type norms struct {
	active, parked float64 // Of W, and at most that of the columns set aside.
	probe, gain    float64 // Of P, and about that of L.
}

func (n norms) residual() float64 { return n.active + n.parked }

func (it *iteration) reached() bool { return it.norms.residual() <= it.goal }

// setState makes a new state of W, a probe that may be nil, and L.
func (it *iteration) setState(w, probe, l *mat.Dense) {
	it.state, it.probes, it.carried.σ = join(w, probe, l), dense.Width(probe), 0
	it.sketch = it.sketcher.Apply(it.Pool, it.state)
	it.measure()
}

// measure updates the norms. It returns the eigenvalues of Wᵀ W, ascending, with their vectors.
func (it *iteration) measure() (sizes []float64, turn *mat.Dense) {
	gram := kernel.Product(it.Pool, it.state, true, it.state, false)
	p, q, all := it.width(), it.width()+it.probes, dense.Width(gram)
	part := func(from, to int) *mat.Dense { return dense.Columns(rows(gram, from, to), from, to) }
	if it.norms.probe, it.norms.gain = 0, mat.Trace(part(q, all)); q > p {
		it.norms.probe = mat.Trace(part(p, q))
	}
	sizes, turn, err := lapack.SymEigen(part(0, p), true, nil)
	if it.norms.active = math.NaN(); err == nil {
		it.norms.active = sizes[p-1]
	}
	return sizes, turn
}

// park sets aside the directions of a positive residual that are small enough already. Later
// steps then solve for fewer columns, and add fewer to X.
func (it *iteration) park(sizes []float64, turn *mat.Dense) {
	const (
		share = 0.3   // Of the goal.
		noise = 1e-14 // Of the largest eigenvalue of a Gram matrix.
	)
	p, count := it.width(), 0
	for count < len(sizes)-1 && it.norms.parked+sizes[count]+noise*sizes[p-1] <= share*it.goal {
		count++
	}
	// The carried solution is worth more than a few columns.
	if count == 0 || !positive(it.signs) || it.reached() || len(it.coming) > 0 && it.coming[0] == it.carried.σ {
		return
	}
	it.norms.parked += sizes[count-1] + noise*sizes[p-1]
	w, _, _ := it.parts(it.state)
	it.parked = append(it.parked, kernel.Product(it.Pool, w, false, dense.Columns(turn, 0, count), false))
	it.signs = it.signs[count:]
	it.turnState(func(others int) *mat.Dense {
		if others == 0 {
			return dense.Columns(turn, count, p)
		}
		return dense.BlockDiagonal(dense.Columns(turn, count, p), identity(others))
	})
}

// turnState multiplies the state, and what is known of the latest blocks, by a matrix. That has
// the given number of further rows and columns beyond those for W.
func (it *iteration) turnState(by func(others int) *mat.Dense) {
	mix := by(it.probes + len(it.weight))
	it.state, it.sketch, it.carried.σ = kernel.Product(it.Pool, it.state, false, mix, false), mul(it.sketch, mix), 0
	mix = by(it.probes)
	for i, b := range it.recent {
		it.recent[i] = b.times(mix)
	}
}

// whole returns a copy of W, with the columns that were set aside.
func (it *iteration) whole() *mat.Dense {
	w, _, _ := it.parts(it.state)
	return dense.Join(append([]*mat.Dense{w}, it.parked...)...)
}

// wholeSigns returns the signs of those columns.
func (it *iteration) wholeSigns() []float64 {
	signs := slices.Clone(it.signs)
	for _, m := range it.parked {
		signs = append(signs, slices.Repeat([]float64{1}, dense.Width(m))...)
	}
	return signs
}

// tighten sets the goal below the present residual by the given factor.
func (it *iteration) tighten(factor float64) {
	it.goal, it.verified = factor*it.norms.residual(), false
	if len(it.parked) > 0 {
		w, signs := it.whole(), it.wholeSigns()
		_, probe, l := it.parts(it.state)
		// The latest blocks have nothing to say of the columns that come back.
		p, widen := it.width(), mat.NewDense(it.width()+it.probes, len(signs)+it.probes, nil)
		dense.Columns(widen, 0, p).Copy(identity(p))
		for j := range it.probes {
			widen.Set(p+j, len(signs)+j, 1)
		}
		for i, b := range it.recent {
			it.recent[i] = b.times(widen)
		}
		it.signs, it.parked, it.norms.parked = signs, nil, 0
		it.setState(w, probe, l)
	}
}

// removeDrift projects the state on the finite modes of a pencil with a singular E. No step
// damps what rounding puts into the others.
func (it *iteration) removeDrift() {
	if split := descriptor.Of(it.side.Pencil); split != nil {
		it.setState(it.parts(split.Equations(it.state)))
	}
}

// relativeResidual returns the iteration's own estimate of the caller's.
func (it *iteration) relativeResidual() float64 {
	size := it.norms.residual()
	if size == 0 {
		return 0
	}
	if it.task.Rescaled() || it.offset != nil {
		l, err := it.gain()
		if err != nil {
			return math.Inf(1)
		}
		size = it.givenResidual(l).Norm(it.Pool)
	}
	if it.scale == 0 { // Only a cross term has left a residual.
		return it.norms.residual() / it.first
	}
	return size / it.scale
}

// record measures the state after a step, and reports it.
func (it *iteration) record(ctx context.Context, σ complex128) error {
	it.steps += arnoldi.Steps(σ)
	it.planner.Record(σ)
	stats := &it.task.Stats
	if stats.Shifts = append(stats.Shifts, σ); imag(σ) != 0 {
		stats.Shifts = append(stats.Shifts, complex(real(σ), -imag(σ)))
	}
	it.park(it.measure())
	it.log = append(it.log, result.Progress{Steps: it.steps, Residual: it.norms.residual()})
	it.Report(it.steps, it.relativeResidual())
	return it.review(ctx)
}
