package sparse

import (
	"context"
	"errors"
	"math"

	"github.com/mateq/mateq/internal/kernel"
)

const (
	// stableError is the componentwise backward error that needs no refinement.
	// The largest of a million rows' errors is some tens of rounding units.
	stableError = 2e-14
	// Diagonal pivots are kept if this many steps of refinement make up for them;
	// more would cost more than pivoting.
	maxStaticRefinements = 1
	maxRefinements       = 4
	// A solution that cancels by more than suspectCancellation in M x = b is tried
	// again, and one that in each of singularRounds tries cancels by
	// singularCancellation has no digit left.
	suspectCancellation  = 1e9
	singularCancellation = 2e14
	singularRounds       = 4
)

// factor factors m with diagonal pivots if they prove good, and else with pivoting. The factors
// of a matrix that is singular only to working precision come along with the error.
func factor[T kernel.Scalar](ctx context.Context, m shifted[T], s *plan) (*factors[T], error) {
	f, seen, err := factorStatic(ctx, m, s)
	switch {
	case err == nil && seen.harmless(s.halves == 1 && kernel.Parts[T]() == 1):
		f.refinements[0].Store(1)
		f.refinements[1].Store(1)
		return f, nil
	case err == nil:
		if v := f.probe(false, maxStaticRefinements); v.stable && !v.singular {
			return f, nil
		}
		f.Release()
	case !errors.Is(err, errPivot):
		return nil, err
	}
	if f, err = factorPivoting(ctx, m, s); err != nil {
		return nil, err
	}
	if f.probe(false, maxRefinements).singular {
		return f, m.singular()
	}
	return f, nil
}

func (f *factors[T]) refinementSteps(trans bool) int {
	trans = trans && !f.symmetric
	if f.refinements[side(trans)].Load() == 0 {
		f.probe(trans, maxRefinements)
	}
	return int(f.refinements[side(trans)].Load()) - 1
}

func side(trans bool) int {
	if trans {
		return 1
	}
	return 0
}

type verdict struct{ stable, singular bool }

// probe solves for a fixed pseudo-random right-hand side, and records how much
// refinement that needs. Its measures do not depend on the scaling of the rows.
func (f *factors[T]) probe(trans bool, limit int) verdict {
	n := f.Dim()
	x, releaseX := f.newBlock(1)
	defer releaseX()
	r, releaseR := f.newBlock(1)
	defer releaseR()
	work := f.buffers.get(2 * n)
	defer f.buffers.put(work)
	b, terms := block{{Rows: n, Cols: 1, Stride: 1, Data: work[:n]}}, work[n:]
	sums := f.rowSums[side(trans)]()
	weights := f.weights()
	f.pool.Ranges(n, 4*rowBlock, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			b[0].Data[i] = weights.of(&sums[i]) * noise(i)
		}
	})

	f.solve(x, b, trans)
	worst := f.residual(r, x, b, trans, terms)
	steps := 0
	for ; steps < limit && !(worst.backward <= stableError); steps++ {
		f.correct(x, r, trans, f.solve)
		worst = f.residual(r, x, b, trans, terms)
	}
	f.refinements[side(trans)].Store(int32(steps + 1))
	v := verdict{stable: worst.backward <= stableError}
	// The size of the terms is a right-hand side that suits any scaling of the columns
	// as well. It takes a few rounds to reach every part of a badly scaled matrix.
	for round, limit := 0, suspectCancellation; round < singularRounds; round, limit = round+1, singularCancellation {
		if worst.cancellation < limit {
			return v
		}
		for i, t := range terms {
			b[0].Data[i] = math.Copysign(t/worst.cancellation*noise(i), x[0].Data[i])
		}
		f.solve(x, b, trans)
		worst = f.residual(r, x, b, trans, terms)
	}
	v.singular = !(worst.cancellation < singularCancellation)
	return v
}

// noise returns a number of size ½ to 1 that depends on i in no simple way.
func noise(i int) float64 {
	h := uint64(i+1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>32) * 0xd6e8feb86659fd93
	return math.Float64frombits(h&(1<<63|(1<<52-1)) | 1022<<52)
}

// refine improves x by one step of iterative refinement.
func (f shifted[T]) refine(x, b block, trans bool, solve func(x, b block, trans bool)) {
	r, release := f.newBlock(b[0].Cols)
	defer release()
	for c := range b[0].Cols {
		f.residual(r.columns(c, 1), x.columns(c, 1), b.columns(c, 1), trans, nil)
	}
	f.correct(x, r, trans, solve)
}

// correct adds M⁻¹r to x, and overwrites r.
func (f shifted[T]) correct(x, r block, trans bool, solve func(x, b block, trans bool)) {
	solve(r, r, trans)
	for part, d := range r[:kernel.Parts[T]()] {
		for i := range d.Rows {
			for c, v := range d.Data[i*d.Stride:][:d.Cols] {
				x[part].Data[i*x[part].Stride+c] += v
			}
		}
	}
}

// rowErrors holds the largest ratios over the rows, or NaN.
type rowErrors struct {
	backward     float64 // |b − M x| / (|M||x| + |b|)
	cancellation float64 // |M||x| / |b|
}

// residual sets r to b − M x for one column, and terms, unless it is nil, to
// |α||A||x| + |σ||E||x|. For that b must be real.
func (f shifted[T]) residual(r, x, b block, trans bool, terms []float64) rowErrors {
	matrices, factors, weights := f.terms(trans), f.factors(), f.weights()
	pieces := make([]rowErrors, (f.Dim()+rowBlock-1)/rowBlock)
	f.pool.Ranges(f.Dim(), rowBlock, func(lo, hi int) {
		var worst rowErrors
		for i := lo; i < hi; i++ {
			var given [2]float64
			for part := range kernel.Parts[T]() {
				if b[part].Data != nil {
					given[part] = b[part].Data[i*b[part].Stride]
				}
			}
			rhs, left, size := given[0], kernel.From[T](complex(given[0], given[1])), 0.0
			for k, m := range matrices {
				var product, sizes [2]float64
				for part := range kernel.Parts[T]() {
					product[part], sizes[part] = m.rowTimes(i, x[part].Data, x[part].Stride)
				}
				left, size = left-factors[k]*kernel.From[T](complex(product[0], product[1])), size+weights[k]*(sizes[0]+sizes[1])
			}
			r[0].Data[i*r[0].Stride] = real(kernel.Complex(left))
			if kernel.Parts[T]() == 2 {
				r[1].Data[i*r[1].Stride] = imag(kernel.Complex(left))
			}
			if terms == nil {
				continue
			}
			terms[i], rhs = size, math.Abs(rhs)
			if !(magnitude(left) <= worst.backward*(size+rhs)) {
				worst.backward = max(worst.backward, magnitude(left)/(size+rhs))
			}
			if !(size <= worst.cancellation*rhs) {
				worst.cancellation = max(worst.cancellation, size/rhs)
			}
		}
		pieces[lo/rowBlock] = worst
	})
	var worst rowErrors
	for _, p := range pieces {
		worst = rowErrors{max(worst.backward, p.backward), max(worst.cancellation, p.cancellation)}
	}
	return worst
}

// rowTimes returns row i times x, and the sum of the magnitudes of the terms.
func (m *CSR) rowTimes(i int, x []float64, stride int) (sum, size float64) {
	values := m.value[m.start[i]:m.start[i+1]]
	for k, j := range m.index[m.start[i]:][:len(values)] {
		term := values[k] * x[int(j)*stride]
		sum += term
		size += math.Abs(term)
	}
	return sum, size
}
