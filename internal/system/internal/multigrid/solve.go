package multigrid

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/scaling"
)

// ErrSlow says that an iteration has given up.
var ErrSlow = errors.New("the iteration converges too slowly")

// System says what to solve, and how well.
type System struct {
	Shift complex128 // The matrix is A + σE, or E if σ is infinite.
	Trans bool
	// Tol is the relative residual to reach: one for all columns, or one for each. A solve
	// also ends at the backward error of a stable factorization, so 0 asks for that.
	Tol []float64
	// Patience is the most that a digit of a real column may cost.
	Patience float64
}

// Outcome describes a solve. Costs are rough seconds on one core, and come from counts.
type Outcome struct {
	Residual float64 // The Frobenius norm of b − M x.
	Digits   float64 // Gained, in all columns together.
	Cost     float64
}

// Solve solves M (re + i·im) = b, where im is nil for a real shift.
func (s *Solver) Solve(ctx context.Context, sys System, re, im, b *mat.Dense) (Outcome, error) {
	// The passes of a system with fewer rows for each thread are too short to share.
	const sharedRows = 8 * taskRows
	columns, teams := dense.Width(b), 1
	if s.levels[0].n < sharedRows*s.pool.Threads() {
		teams = min(columns, s.pool.Threads())
	}
	outcomes, errs := make([]Outcome, columns), make([]error, teams)
	s.pool.For(teams, func(team int) {
		w := s.borrow()
		w.aim(sys)
		for j := team; j < columns && errs[team] == nil; j += teams {
			outcomes[j], errs[team] = w.solve(ctx, sys.Tol[j%len(sys.Tol)], columnOf(b, j), columnOf(re, j), columnOf(im, j))
		}
		if errs[team] == nil { // A failure may have left NaN in the padding.
			s.giveBack(w)
		}
	})
	var total Outcome
	for _, o := range outcomes {
		total = Outcome{math.Hypot(total.Residual, o.Residual), total.Digits + o.Digits, total.Cost + o.Cost}
	}
	return total, cmp.Or(errs...)
}

// column is a vector with a stride.
type column struct {
	data   []float64
	stride int
}

func columnOf(m *mat.Dense, j int) column {
	if m == nil {
		return column{}
	}
	return column{m.RawMatrix().Data[j:], m.RawMatrix().Stride}
}

// largest returns the largest magnitude among n entries, or NaN.
func (c column) largest(pool *parallel.Pool, n int) float64 {
	return dense.MaxAbs(parallel.Collect(pool, n, 4*taskRows, func(lo, hi int) float64 {
		return dense.View{Rows: hi - lo, Cols: 1, Stride: c.stride, Data: c.data[lo*c.stride:]}.MaxAbs()
	}))
}

// workspace is the storage of one solve at a time.
type workspace struct {
	*Solver
	System
	inner krylov

	side    int
	weights [2]complex128 // Of A and E in the matrix.
	gain    float64       // The matrix that the inner iteration sees is this many times larger.
	aimed   [3]float32    // The arguments of the cycle's last aim.
	x       [2][]float64  // Contiguous storage for a solution with a stride.
}

// aim prepares for a system. A shift that is complex or has the wrong sign is preconditioned
// with a real one of its size, whose matrix is definite.
func (w *workspace) aim(sys System) {
	w.System, w.side = sys, 0
	if sys.Trans && !w.symmetric() {
		w.side = 1
	}
	gain := w.units.gain
	α, β := 1.0, 0.0
	w.inner.width, w.inner.e, w.inner.δ = 1, w.levels[0].part(termE, w.side), 0
	if cmplx.IsInf(sys.Shift) {
		w.weights, w.gain, α, β = [2]complex128{0, 1}, gain[termE], 0, 1
	} else {
		μ := sys.Shift * complex(gain[termA]/gain[termE], 0)
		τ := math.Abs(real(μ)) + math.Abs(imag(μ))
		const large = 0x1p20 // From here on, the sum is scaled to stay within float32.
		if τ > large {
			α = 1 / τ
		}
		w.weights, w.gain, β = [2]complex128{1, sys.Shift}, α*gain[termA], α*τ
		if w.inner.δ = complex(α, 0) * (μ - complex(τ, 0)); imag(μ) != 0 {
			w.inner.width = 2
		}
	}
	if aim := [3]float32{float32(α), float32(β), float32(w.side)}; aim != w.aimed {
		w.aimed = aim
		w.inner.aim(aim[0], aim[1], w.side)
	}
}

// sizes are norms that judge a solution. The even ones divide each equation by its size.
type sizes struct {
	residual, terms         float64 // Of b − M x, and about of |M| |x|.
	evenResidual, evenTerms float64
	inner                   float64 // Of the residual as the inner iteration has it.
}

// solve is iterative refinement of one column, around the iterations in float32.
func (w *workspace) solve(ctx context.Context, tol float64, b, re, im column) (out Outcome, err error) {
	const (
		// Rounding leaves a residual of about one unit in each term.
		attainable = 2 * dense.Eps
		// A stable factorization may leave this many times more.
		acceptable = 32
		// The rounding of float32 leaves little more than this of what a round has gained.
		deepest = 1e-6
		// A round aims this much below its goal, so that it is as a rule the last.
		margin = 0.9
		// An iteration may cost as much as these digits before it gains any.
		grace = 4
		// The relative error of a term in float32.
		single = 0x1p-24
		// If the terms of M x are this many times b, only factors can tell whether M is singular.
		singular = 1e12
	)
	n, k := w.levels[0].n, &w.inner
	k.spent = 0
	targets, x := []column{re, im}[:k.width], make([][]float64, k.width)
	for part, to := range targets {
		if x[part] = to.data; to.stride != 1 {
			if w.x[part] == nil {
				w.x[part] = memory.Raw(n)
			}
			x[part] = w.x[part]
		}
	}
	unit := scaling.PowerOfTwo(cmp.Or(b.largest(w.pool, n), 1))
	now := w.measure(b, nil, unit)
	start, whole, best := now.residual*unit, now.inner*unit, math.Inf(1)
	if start == 0 {
		for part := range x {
			clear(x[part][:n])
		}
	}
	definite := w.symmetric() && k.δ == 0
	for round, stalls := 0, 0; ; round++ {
		// excess is how many times too large the residual is.
		rounding := max(now.residual/now.terms, now.evenResidual/now.evenTerms) / attainable
		excess := min(now.residual*unit/(tol*start), rounding)
		if now.residual == 0 {
			excess = 0
		}
		out = Outcome{now.residual * unit, math.Log10(cmp.Or(start, 1) / max(now.residual*unit, dense.Eps*cmp.Or(start, 1))), k.spent}
		if stalls++; now.evenResidual*unit < best/2 {
			best, stalls = now.evenResidual*unit, 0
		}
		if now.terms*unit > singular*start {
			return out, ErrSlow
		}
		if excess <= 1 || stalls > 0 && rounding <= acceptable {
			break
		}
		if stalls > 1 || err != nil || !(now.inner <= math.MaxFloat32) {
			return out, cmp.Or(err, ErrSlow)
		}
		// The rounds that are left share the digits evenly.
		excess = min(excess, 1/attainable)
		goal := math.Pow(margin/excess, 1/math.Ceil(math.Log(excess/margin)/-math.Log(deepest)))
		gained := math.Log10(whole / (now.inner * unit))
		reached := 1.0
		k.goOn = func(left float64) bool {
			reached = left
			if err = ctx.Err(); !(k.spent <= w.Patience*float64(k.width)*(grace+max(0, gained-math.Log10(left)))) {
				err = cmp.Or(err, ErrSlow)
			}
			return left > goal && err == nil
		}
		if definite {
			definite = k.conjugateGradients(now.inner)
		} else {
			k.conjugateResiduals(now.inner)
		}
		noise := single * w.advance(x, unit, round == 0)
		// A last round that stays well clear of the rounding of float32 needs no check.
		if residual := math.Hypot(reached*now.residual, noise) * unit; residual <= tol*start && w.units.plain() {
			out = Outcome{residual, math.Log10(start / max(residual, dense.Eps*start)), k.spent}
			break
		}
		unit *= scaling.PowerOfTwo(goal * now.inner)
		now = w.measure(b, x, unit)
	}
	for part, to := range targets {
		if to.stride != 1 {
			w.pool.Ranges(n, taskRows, func(lo, hi int) { kernel.Copy(hi-lo, 1, to.data[lo*to.stride:], to.stride, x[part][lo:], 1) })
		}
	}
	return out, nil
}

// place returns where an unknown is on the first level.
func (s *Solver) place(i int) int {
	if s.position == nil {
		return i
	}
	return int(s.position[i])
}

// advance adds the solution of the inner iteration to x, or starts x with it. It returns about
// the norm of |M| times that solution.
func (w *workspace) advance(x [][]float64, unit float64, first bool) float64 {
	own, total := w.inner.sums(1)
	correction, factors, gain := w.inner.vector(0), w.units.factors[1-w.side], unit*w.gain
	w.inner.sweep(2, func(lo, hi int) {
		for part, from := range correction {
			to := x[part][lo:max(lo, min(hi, w.levels[0].n))]
			if first {
				clear(to)
			}
			if w.position == nil && factors == nil {
				for i, v := range from[lo:hi][:len(to)] {
					to[i] += gain * float64(v)
				}
			} else {
				for i := range to {
					to[i] += gain * factor(factors, lo+i) * float64(from[w.place(lo+i)])
				}
			}
			s := &w.inner.stages[0]
			kernel.Times32(s.spare[lo:hi], 1, s.bound[lo:], from[lo:])
			own(lo)[0] += complex(kernel.Dot32(s.spare[lo:hi], s.spare[lo:]), 0)
		}
	})
	return math.Sqrt(real(total()[0]))
}

// measure computes b − M x in float64, where a nil x is zero, and starts an inner iteration
// from it. That residual and the sizes are in the given unit.
func (w *workspace) measure(b column, x [][]float64, unit float64) sizes {
	const (
		chunk = 512
		// Seconds on one core for an entry of a product in float64.
		perEntry = 0.7e-9
	)
	k, n := &w.inner, w.levels[0].n
	correction, r, weight := k.vector(0), k.vector(1), k.stages[0].weight
	bound := k.stages[0].bound
	rows, cols := w.units.factors[w.side], w.units.factors[1-w.side]
	own, total := k.sums(5)
	k.sweep(4, func(lo, hi int) {
		var residual [2][chunk]float64
		var image [chunk]float64
		var s sizes
		for part := range correction {
			clear(correction[part][lo:hi])
		}
		for from := lo; from < min(hi, n); from += chunk {
			count := min(chunk, n-from)
			kernel.Copy(count, 1, residual[0][:], 1, b.data[from*b.stride:], b.stride)
			if k.width == 2 {
				clear(residual[1][:])
			}
			for part := range x {
				for term, z := range w.weights {
					if z == 0 {
						continue
					}
					product := x[part][from:][:count]
					if m := w.pencil.matrix(term, w.side); m != nil {
						start, index, value := m.Raw()
						product = image[:count]
						kernel.SparseMul(start[from:from+count+1], index, value, 1, x[part], 1, product, 1)
					}
					if kernel.Axpy(-real(z), product, residual[part][:]); imag(z) != 0 {
						kernel.Axpy(float64(2*part-1)*imag(z), product, residual[1-part][:])
					}
				}
			}
			inverse, size := 1/unit, 1/(unit*math.Abs(w.gain))
			for part := range r {
				to := r[part]
				for j, v := range residual[part][:count] {
					i := from + j
					at, row := w.place(i), factor(rows, i)
					v *= inverse
					inner := v * row
					even := inner * float64(weight[at])
					to[at] = float32(inner)
					s.residual, s.inner, s.evenResidual = s.residual+v*v, s.inner+inner*inner, s.evenResidual+even*even
					if x != nil {
						evenTerm := size * x[part][i]
						if cols != nil {
							evenTerm /= cols[i]
						}
						term := evenTerm * float64(bound[at])
						if rows != nil {
							term /= row
						}
						s.terms, s.evenTerms = s.terms+term*term, s.evenTerms+evenTerm*evenTerm
					}
				}
			}
		}
		for i, v := range []float64{s.residual, s.terms, s.evenResidual, s.evenTerms, s.inner} {
			own(lo)[i] = complex(v, 0)
		}
	})
	for _, m := range w.pencil.Matrices {
		if m != nil {
			k.spent += perEntry * float64(len(x)*m.NNZ())
		}
	}
	sums := total()
	root := func(i int) float64 { return math.Sqrt(real(sums[i])) }
	return sizes{root(0), root(1), root(2), root(3), root(4)}
}
