package engine

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// Task is one equation of a run, in the terms that the method works in.
type Task struct {
	equation.Equation
	Side          [2]Side
	RightSideSize float64
	Stats         result.Stats
	Notices       []string
	ErrorGoal     float64 // The relative error that the method is to reach.

	// Given is the equation in the caller's units, in which a solution is judged.
	Given     equation.Equation
	givenSize float64
}

// Rescaled reports whether the method works in other units than the caller.
func (t *Task) Rescaled() bool { return t.Side[0].cols != nil || t.Side[1].cols != nil }

// Magnification returns the most by which the caller's units enlarge an entry of X.
func (t *Task) Magnification() float64 { return largest(t.Side[0].cols) * largest(t.Side[1].cols) }

func largest(factors []float64) float64 {
	if factors == nil {
		return 1
	}
	return slices.Max(factors)
}

// InCallerUnits returns an X in the caller's units.
func (t *Task) InCallerUnits(x equation.Product) equation.Product {
	x.Factors = [2]*mat.Dense{t.Side[0].InCallerUnits(x.Factors[0]), t.Side[1].InCallerUnits(x.Factors[1])}
	return x
}

// GivenResidual returns the relative residual, in the caller's units, of a left side W Tᵀ.
func (t *Task) GivenResidual(pool *parallel.Pool, w, tt *mat.Dense) float64 {
	factors := [2]*mat.Dense{dense.ScaledRows(w, t.Side[0].rows, -1), dense.ScaledRows(tt, t.Side[1].rows, -1)}
	return equation.Product{Factors: factors}.Norm(pool) / t.givenSize
}

// New checks the equations, which are to share their steps and factorizations, and
// brings them into the order in which their pencils are fastest, and into balanced units.
func New(ctx context.Context, s *Settings, method string, equations ...equation.Equation) (*Run, error) {
	r := &Run{Settings: *s, Pool: parallel.New(s.Threads), started: time.Now(), saved: time.Now()}
	r.Tol = cmp.Or(r.Tol, DefaultTol)
	var sources []operator.Pencil
	for _, given := range equations {
		eq, err := given.Checked()
		if err != nil {
			return nil, err
		}
		t := &Task{Equation: eq, Stats: result.Stats{Method: method}}
		for i, p := range eq.Pencils[:eq.Sides()] {
			t.Side[i], sources = locate(sources, p, i == 1)
		}
		r.Tasks = append(r.Tasks, t)
	}
	orders, errs := make([][]int32, len(sources)), make([]error, len(sources))
	r.Pool.For(len(sources), func(i int) { sources[i], orders[i], errs[i] = operator.Reorder(ctx, sources[i]) })
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	for _, t := range r.Tasks {
		t.enter(r.Pool, sources, orders)
		t.ErrorGoal = ErrorGoal(t.Equation, r.Tol)
	}
	for i, p := range sources {
		sources[i], _, _ = Balanced(p)
	}
	r.Cache = NewCache(r.Pool, r.MaxMemory, sources...)
	r.reclaim()
	return r, nil
}

// locate finds p or its transpose among the sources, or adds it. It is added the
// way round that shows its abilities, or else as the caller gave it.
func locate(sources []operator.Pencil, p operator.Pencil, right bool) (Side, []operator.Pencil) {
	for i, source := range sources {
		if reflect.ValueOf(source).Comparable() && (source == p || source == operator.Transpose(p)) {
			return Side{Source: i, Trans: source != p}, sources
		}
	}
	_, plain := p.(Prepared)
	_, turned := operator.Transpose(p).(Prepared)
	trans := turned || right && !plain
	if trans {
		p = operator.Transpose(p)
	}
	return Side{Source: len(sources), Trans: trans}, append(sources, p)
}

// enter rewrites the task with the reordered pencils, and with a right-hand side
// of a size that can be squared.
func (t *Task) enter(pool *parallel.Pool, sources []operator.Pencil, orders [][]int32) {
	exponent := func(m *mat.Dense) int { return operand.Checked{Max: operand.MaxAbs(operand.From(m))}.Exponent() }
	sigmaExp := exponent(t.Sigma)
	t.Sigma = operand.ScaledDense(t.Sigma, -sigmaExp)
	for i := range t.Sides() {
		s := &t.Side[i]
		if s.Pencil = sources[s.Source]; s.Trans {
			s.Pencil = operator.Transpose(s.Pencil)
		}
		s.frame = frame{orders[s.Source], exponent(t.Factors[i])}
		t.Pencils[i], t.Factors[i] = s.Pencil, s.frame.enter(pool, t.Factors[i], Equations)
		s.frame.exp += sigmaExp / 2
	}
	if t.Lyapunov {
		t.Side[1], t.Pencils[1], t.Factors[1] = t.Side[0], t.Pencils[0], t.Factors[0]
	}
	t.Given, t.givenSize = t.Equation, t.RightSideNorm(pool)
	for i := range t.Side {
		s := &t.Side[i]
		s.Pencil, s.rows, s.cols = Balanced(s.Pencil)
		t.Pencils[i], t.Factors[i] = s.Pencil, dense.ScaledRows(t.Factors[i], s.rows, 1)
	}
	if t.RightSideSize = t.givenSize; t.Rescaled() {
		t.RightSideSize = t.RightSideNorm(pool)
	}
}

// eachTall calls fn on the place of every tall matrix of sol and of its state.
func (t *Task) eachTall(sol *result.Solution, layout map[string]Tall, fn func(name string, m **mat.Dense, at Tall) error) error {
	err := cmp.Or(fn("Z", &sol.Z, Tall{0, States}), fn("L", &sol.L, Tall{0, States}), fn("R", &sol.R, Tall{1, States}),
		fn("the gain", &sol.Gain, Tall{0, Equations}))
	if sol.State == nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(layout)) {
		if m := sol.State.Arrays[name]; m != nil {
			err = cmp.Or(err, fn(name, &m, layout[name]))
			sol.State.Arrays[name] = m
		}
	}
	return err
}

// Resumed returns the solution to go on from, in the method's terms, and takes over
// its statistics. The layout names the tall arrays of its State, which must be there.
func (r *Run) Resumed(layout map[string]Tall) (*result.Solution, error) {
	t, sol := r.Tasks[0], *r.Resume
	sol.State = &result.State{Arrays: maps.Clone(sol.State.Arrays)}
	err := t.eachTall(&sol, layout, func(name string, m **mat.Dense, at Tall) error {
		if *m == nil {
			return nil
		}
		side := t.Side[at.Side]
		if err := operand.CheckBlock(name, *m, side.Dim(), dense.Width(*m)); err != nil {
			return fmt.Errorf("the solution to resume is damaged, or belongs to another equation: %w", err)
		}
		factors, power := side.units(at.Kind)
		*m = dense.ScaledRows(side.frame.enter(r.Pool, *m, at.Kind), factors, power)
		return nil
	})
	method := t.Stats.Method
	t.Stats, r.Cache.Made = cloned(sol.Stats), sol.Stats.Factorizations
	t.Stats.Method = method
	return &sol, err
}

func cloned(s result.Stats) result.Stats {
	s.Shifts, s.RightShifts, s.History = slices.Clone(s.Shifts), slices.Clone(s.RightShifts), slices.Clone(s.History)
	return s
}
