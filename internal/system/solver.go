package system

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/norm"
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
func ADIWorkload(columns int) Workload { return Workload{4, 45, 190, columns} }

// ExactWorkload is that of a method that needs all digits of each solve.
func ExactWorkload(factorizations, solves, columns int) Workload {
	return Workload{float64(factorizations), float64(solves), allDigits * float64(solves), columns}
}

// Times returns the work for so many equations that share their factorizations.
func (w Workload) Times(equations int) Workload {
	w.Solves, w.Digits = w.Solves*float64(equations), w.Digits*float64(equations)
	return w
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
	FellBack atomic.Bool // A shift was factored since its iteration had failed.
	Switched atomic.Bool // A pencil has turned from iteration to factors.

	mu   sync.Mutex
	most [2]float64 // The most work that a pencil was made for: with factors, and by iteration.
}

// Iterated reports whether the pencil with the most work was made to solve by iteration.
func (u *Usage) Iterated() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.most[1] > 0 && u.most[1] >= u.most[0]
}

func (u *Usage) note(iterates bool, work float64) {
	u.mu.Lock()
	defer u.mu.Unlock()
	most := &u.most[0]
	if iterates {
		most = &u.most[1]
	}
	*most = max(*most, work)
}

// Observe returns a context whose pencils keep that record.
func Observe(ctx context.Context, u *Usage) context.Context {
	return context.WithValue(ctx, usageKey{}, u)
}

// chooseIterative returns the iterative solver if the context asks for it, or leaves the choice
// and it promises less time. Otherwise it returns nil.
func chooseIterative(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR, singularE bool, maxMemory int64) (*iterative, error) {
	r, asked := ctx.Value(requestKey{}).(request)
	if !asked || r.choice == Direct {
		return nil, nil
	}
	usage, _ := ctx.Value(usageKey{}).(*Usage)
	p := &iterative{work: r.work, entries: a.NNZ(), maxMemory: maxMemory, forced: r.choice == Iterative, usage: cmp.Or(usage, &Usage{})}
	p.work.Columns = max(1, p.work.Columns)
	reason, err := p.setUp(ctx, pool, a, e, singularE)
	if err != nil {
		return nil, err
	}
	if reason != "" && p.forced {
		return nil, fault.Errorf(fault.ErrInput, "the iterative solver cannot take this model, since %s; choose the direct solver", reason)
	}
	if p.usage.note(reason == "", float64(rowsOf(a))*r.work.Digits); reason != "" {
		return nil, nil
	}
	return p, nil
}

// byFactors returns the seconds on one core that the work takes with the given factors.
func (p *iterative) byFactors(t operator.Traits) float64 {
	const perAnalysed = 150e-9 // For an entry of A.
	if p.forced || t.FactorBytes+t.WorkBytes > p.maxMemory {
		return math.Inf(1)
	}
	return perAnalysed*float64(p.entries) + p.work.Factorizations*t.FactorCost + p.work.Solves*(t.SolveCost+float64(p.work.Columns-1)*t.ColumnCost)
}

// setUp prepares the pencil, or says why it is not to be used. The tests go from cheap to dear:
// a guess at the factors, a look at the entries, and trial solves with the hierarchy.
func (p *iterative) setUp(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR, singularE bool) (reason string, err error) {
	const (
		// Factors that take fewer seconds than these in all leave too little to gain.
		trifling = 0.1
		// A trial that fails is time lost, so at best the iteration must be this many times faster.
		worthTrying = 1.5
		// A solve with A is the hardest with a real shift. The usual one costs this share of it.
		usualShare = 0.7
		// A solve gives up once it is this many times slower than would pay.
		tolerated = 6
		// However dear the factors, a digit may take only so many products: in a trial, and later.
		trialProducts, mostProducts = 500, 3000
		slower                      = "factors take less time"
	)
	if singularE {
		return "E is singular", nil
	}
	setup, product := multigrid.Costs(a, e)
	digits := p.work.Digits * float64(p.work.Columns) * usualShare
	hope := max(trifling, worthTrying*(setup+digits*multigrid.BestDigit*product))
	p.guess = guessFactors(pool, a, e, func(t operator.Traits) float64 { return p.byFactors(t) / hope })
	if p.byFactors(p.guess) <= hope {
		return slower, nil
	}
	if reason := zeroOnDiagonal(pool, a, e); reason != "" {
		return reason, nil
	}
	var errs [2]error
	pool.Do(func() { p.solver, errs[0] = multigrid.New(ctx, pool, a, e) },
		func() { p.direct, errs[1] = sparse.NewPencil(a, e, &sparse.Options{Threads: pool.Threads()}) })
	if err := cmp.Or(errs[0], errs[1]); err != nil {
		return "", err
	}
	pays := p.byFactors(p.guess) / digits
	digit, err := p.trial(ctx, pool, min(pays, trialProducts*product))
	if slow := errors.Is(err, multigrid.ErrSlow); err != nil && !slow {
		return "", err
	} else if slow && !p.forced || digit > pays {
		return slower, nil
	}
	if e != nil && e.NNZ() > p.Dim() {
		if err := p.invertsE(ctx, min(tolerated*pays, trialProducts*product)); errors.Is(err, multigrid.ErrSlow) {
			return "E is singular or far from a mass matrix", nil
		} else if err != nil {
			return "", err
		}
	}
	p.patience = min(tolerated*pays, mostProducts*product)
	held, work := p.solver.Bytes()
	solve := p.work.Digits / p.work.Solves * usualShare * digit
	p.traits = operator.Traits{
		Symmetric: p.solver.Symmetric(), IdentityE: e == nil, Iterative: true,
		FactorCost: product, SolveCost: solve, ColumnCost: solve, HeldBytes: held + work,
	}
	return "", nil
}

// zeroOnDiagonal names the first such zero, if there is one. Smoothing divides by the diagonal.
func zeroOnDiagonal(pool *parallel.Pool, a, e *sparse.CSR) string {
	for term, m := range []*sparse.CSR{a, e} {
		if m == nil {
			continue
		}
		n := rowsOf(m)
		first := slices.Min(append(parallel.Collect(pool, n, taskRows, func(lo, hi int) int {
			for i := lo; i < hi; i++ {
				if m.At(i, i) == 0 {
					return i
				}
			}
			return n
		}), n))
		if first < n {
			return fmt.Sprintf("%s has a zero on its diagonal, in row %d", [2]string{"A", "E"}[term], first+1)
		}
	}
	return ""
}

func rowsOf(m *sparse.CSR) int {
	n, _ := m.Dims()
	return n
}

// trial solves with A for a few digits, and returns what one has cost.
func (p *iterative) trial(ctx context.Context, pool *parallel.Pool, patience float64) (float64, error) {
	const tol = 1e-3
	// Half of the right-hand side is smooth, which is where an iteration is slow.
	b := mat.NewDense(p.Dim(), 1, memory.Filled(pool, p.Dim(), 0.5))
	norm.AddNoise(pool, 0.5, b)
	out, err := p.solver.Solve(ctx, multigrid.System{Tol: []float64{tol}, Patience: patience}, memory.RawDense(p.Dim(), 1), nil, b)
	return out.Cost / max(1, out.Digits), err
}

// invertsE returns nil only if E is nonsingular. As in reachesRandomVector, the proof is a solve
// that matches a random vector.
func (p *iterative) invertsE(ctx context.Context, patience float64) error {
	b := dense.Random(p.Dim(), 1)
	tol := []float64{matched / dense.Of(b).Frobenius()}
	out, err := p.solver.Solve(ctx, multigrid.System{Shift: cmplx.Inf(), Tol: tol, Patience: patience}, mat.NewDense(p.Dim(), 1, nil), nil, b)
	if err == nil && !(out.Residual <= matched) {
		return multigrid.ErrSlow
	}
	return err
}
