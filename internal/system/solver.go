package system

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/system/internal/multigrid"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// The ways to solve with A + σE. The empty string takes the one that promises the least time.
const Direct, Iterative = "direct", "iterative"

// CheckSolver returns an error unless the choice is one of those, or "auto".
func CheckSolver(choice string) error {
	switch choice {
	case "", "auto", Direct, Iterative:
		return nil
	}
	return fault.Errorf(fault.ErrInput, "unknown linear solver %q; choose auto, direct or iterative", choice)
}

// Workload is about what a method asks of a pencil, for each way to solve.
type Workload struct {
	Factorizations, Solves float64 // With factors.
	Digits                 float64 // By iteration, in all solves together.
	Columns                int     // Of a right-hand side.
}

// ADIWorkload is that of ADI with shifts of its own choice, which loosens its solves.
func ADIWorkload(columns int) Workload { return Workload{4, 40, 130, columns} }

// ExactWorkload is that of a method that needs all digits of each solve.
func ExactWorkload(factorizations, solves, columns int) Workload {
	return Workload{float64(factorizations), float64(solves), allDigits * float64(solves), columns}
}

// allDigits is about what an iteration must gain to match a factorization.
const allDigits = 14

type request struct {
	choice string
	work   Workload
}

type (
	requestKey struct{}
	usageKey   struct{}
)

// WithSolver returns a context in which pencils solve in the chosen way. In any other they
// are factored.
func WithSolver(ctx context.Context, choice string, work Workload) context.Context {
	return context.WithValue(ctx, requestKey{}, request{choice, work})
}

// Usage records what has become of the choice.
type Usage struct {
	Iterated atomic.Bool // A pencil was made to solve by iteration.
	FellBack atomic.Bool // One of its shifts was factored after all.
	Switched atomic.Bool // So were all from then on.
}

// Observe returns a context whose pencils keep that record.
func Observe(ctx context.Context, u *Usage) context.Context {
	return context.WithValue(ctx, usageKey{}, u)
}

// chooseSolver is NewSolver, or the iterative solver if the context asks for that or leaves
// the choice and it promises less time.
func chooseSolver(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR, maxMemory int64) (operator.Pencil, error) {
	r, asked := ctx.Value(requestKey{}).(request)
	if asked && (r.choice == Iterative) {
		if p, err := r.iterative(ctx, pool, a, e, maxMemory); err != nil {
			return nil, err
		} else if p != nil {
			p.usage.Iterated.Store(true)
			return p, nil
		}
	}
	return NewSolver(ctx, a, e, pool.Threads())
}

// iterative returns nil if factors are the better choice. The tests go from cheap to dear:
// a guess at the factors, a look at the entries, and a trial solve with the hierarchy.
func (r request) iterative(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR, maxMemory int64) (*iterative, error) {
	const (
		// The estimates are rough, so an iteration must promise to take at most this share of the time.
		clearGain = 0.8
		// A solve with A is the hardest with a real shift. The usual one costs this share of it.
		usualShare = 0.7
		// A solve gives up once it is this many times slower than would pay, or than the trial.
		tolerated = 6
		// If the caller insists or factors do not fit, a digit may take this many products.
		lastPatience = 3000
	)
	forced, columns := r.choice == Iterative, float64(max(1, r.work.Columns))
	setup, product := multigrid.Costs(a, e)
	digits := r.work.Digits * columns
	hope := setup + digits*usualShare*multigrid.BestDigit*product
	byFactors := func(t operator.Traits) float64 {
		if t.FactorBytes+t.WorkBytes > maxMemory {
			return math.Inf(1)
		}
		return clearGain * (r.work.Factorizations*t.FactorCost + r.work.Solves*(t.SolveCost+(columns-1)*t.ColumnCost))
	}
	guess, worthwhile := guessFactors(a, func(t operator.Traits) bool { return forced || byFactors(t) > hope })
	if !worthwhile {
		return nil, nil
	}
	if reason := unsuited(a, e); reason != "" && forced {
		return nil, fault.Errorf(fault.ErrInput, "the iterative solver cannot take this model, since %s; choose the direct solver", reason)
	} else if reason != "" {
		return nil, nil
	}
	p := &iterative{guess: guess, maxMemory: maxMemory, patience: lastPatience * product}
	usage, _ := ctx.Value(usageKey{}).(*Usage)
	p.usage = cmp.Or(usage, &Usage{})
	var err error
	if p.direct, err = sparse.NewPencil(a, e, &sparse.Options{Threads: pool.Threads()}); err != nil {
		return nil, err
	}
	if p.solver, err = multigrid.New(ctx, pool, a, e); err != nil {
		return nil, err
	}
	pays := byFactors(guess) / (digits * usualShare)
	if forced {
		pays = math.Inf(1)
	}
	digit, err := p.trial(ctx, min(pays, p.patience))
	if slow := errors.Is(err, multigrid.ErrSlow); err != nil && !slow {
		return nil, err
	} else if !forced && (slow || digit > pays) {
		return nil, nil
	}
	p.patience = min(p.patience, tolerated*max(pays, digit))
	held, work := p.solver.Bytes()
	solve := r.work.Digits / r.work.Solves * usualShare * digit
	p.traits = operator.Traits{
		Symmetric: p.solver.Symmetric(), IdentityE: e == nil, Iterative: true,
		FactorCost: product, SolveCost: solve, ColumnCost: solve, HeldBytes: held + work,
	}
	return p, nil
}

// unsuited says why the iterative solver cannot take a pencil, if it cannot.
func unsuited(a, e *sparse.CSR) string {
	for term, m := range []*sparse.CSR{a, e} {
		for i, n := 0, rowsOf(a); m != nil && i < n; i++ {
			if m.At(i, i) == 0 {
				return fmt.Sprintf("%s has a zero on its diagonal, in row %d", [2]string{"A", "E"}[term], i+1)
			}
		}
	}
	if e != nil && !plainlyRegular(e) {
		return "E is singular, or far from a mass matrix"
	}
	return ""
}

func rowsOf(m *sparse.CSR) int {
	n, _ := m.Dims()
	return n
}

// trial solves with A for a few digits, and returns what one has cost.
func (p *iterative) trial(ctx context.Context, patience float64) (float64, error) {
	const tol = 1e-3
	// Half of the right-hand side is smooth, which is where an iteration is slow.
	b := dense.Noise(p.Dim())
	for i, v := range b.RawMatrix().Data {
		b.RawMatrix().Data[i] = v + 0.5
	}
	out, err := p.solver.Solve(ctx, multigrid.System{Tol: []float64{tol}, Patience: patience}, mat.NewDense(p.Dim(), 1, nil), nil, b)
	return out.Cost / max(1, out.Digits), err
}
