// Package compare makes the tables of Flagg and Gugercin (arXiv:1201.4779) for any
// small model: the relative 2-norm errors of rank-r solutions of
// A X + X Aᵀ + b bᵀ = 0 by three methods, beside the least possible error.
package compare

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/krylov"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/shift"
	"github.com/mateq/mateq/sparse"
)

// MaxOrder is the largest model that gets a dense reference solution.
const MaxOrder = 6000

// No residual is this small, so a method takes all of its steps.
const unreachable = math.SmallestNonzeroFloat64

// Row holds ‖X − Xᵣ‖₂ / ‖X‖₂ for one rank.
type Row struct {
	Rank           int     `json:"rank"`
	Best           float64 `json:"best"` // σᵣ₊₁(X) / σ₁(X).
	ExtendedKrylov float64 `json:"extended_krylov"`
	PseudoH2       float64 `json:"pseudo_h2"`
	Penzl          float64 `json:"penzl"`

	// Of the pseudo-H2 iteration.
	Sweeps    int  `json:"sweeps"`
	Converged bool `json:"converged"`
}

// Table returns a row for each rank. With an e, the model is taken in the standard
// form E⁻¹A, E⁻¹b. b is one column. The dense solution serves only to measure.
func Table(ctx context.Context, a, e *sparse.CSR, b *mat.Dense, ranks []int, threads int) (rows []Row, notices []string, err error) {
	pencil, err := sparse.NewPencil(a, e, &sparse.Options{Threads: threads})
	if err != nil {
		return nil, nil, err
	}
	if err := check(pencil.Dim(), b, ranks); err != nil {
		return nil, nil, err
	}
	pool := parallel.New(threads)
	exact, err := newReference(ctx, pool, a, e, b)
	if err != nil {
		return nil, nil, err
	}
	m := methods{pencil, b, threads, exact}
	if e != nil {
		f, err := pencil.Factor(ctx, cmplx.Inf())
		if err != nil {
			return nil, nil, err
		}
		defer f.Release()
		m.p = standardForm{pencil, f}
		if m.b, err = arnoldi.Solve(f, 0, b, false); err != nil {
			return nil, nil, err
		}
	}
	rows = make([]Row, len(ranks))
	remarks, errs := make([][]string, len(ranks)), make([]error, len(ranks))
	pool.For(len(ranks), func(i int) { rows[i], remarks[i], errs[i] = m.row(ctx, ranks[i]) })
	for i, err := range errs {
		if err != nil {
			return nil, nil, fmt.Errorf("rank %d: %w", ranks[i], err)
		}
		for _, remark := range remarks[i] {
			notices = append(notices, fmt.Sprintf("rank %d: %s", ranks[i], remark))
		}
	}
	return rows, notices, nil
}

func check(n int, b *mat.Dense, ranks []int) error {
	rows, cols := b.Dims()
	switch {
	case n > MaxOrder:
		return fault.Errorf(fault.ErrInput, "the model has %d states: the comparison needs a dense solution, and takes at most %d", n, MaxOrder)
	case rows != n || cols != 1:
		return fault.Errorf(fault.ErrInput, "b is %d×%d: the comparison takes one column of %d entries", rows, cols, n)
	case mat.Norm(b, math.Inf(1)) == 0:
		return fault.Errorf(fault.ErrInput, "b is zero, so X is zero and has no relative errors")
	case len(ranks) == 0:
		return fault.Errorf(fault.ErrInput, "no ranks to compare")
	}
	for _, r := range ranks {
		if r < 1 || r > n {
			return fault.Errorf(fault.ErrInput, "the rank %d is not from 1 to the model's %d states", r, n)
		}
	}
	return nil
}

// methods runs the three methods on one equation.
type methods struct {
	p       operator.Pencil
	b       *mat.Dense
	threads int
	exact   *reference
}

func (m methods) row(ctx context.Context, r int) (row Row, notices []string, err error) {
	row = Row{Rank: r, Best: m.exact.best(r)}
	// A projection may be unstable. Its X is then indefinite, and Σ = 1 keeps it so.
	one := mat.NewDense(1, 1, []float64{1})
	project := func(opt krylov.Options) (float64, error) {
		opt.Tol, opt.Threads, opt.Uncompressed = unreachable, m.threads, true
		return m.measure(krylov.Lyapunov(ctx, m.p, m.b, one, &opt))
	}
	if row.ExtendedKrylov, err = project(krylov.Options{Extended: true, MaxSteps: r}); err != nil {
		return row, nil, err
	}

	optimal, err := krylov.PseudoH2(ctx, m.p, m.b, &krylov.H2Options{Count: r, Threads: m.threads})
	if optimal == nil || err != nil && !errors.Is(err, fault.ErrNotConverged) {
		return row, nil, err
	}
	if row.Sweeps, row.Converged, notices = optimal.Sweeps, optimal.Converged, optimal.Notices; err != nil {
		notices = append(notices, err.Error())
	}
	if row.PseudoH2, err = project(krylov.Options{Shifts: optimal.Shifts, MaxSteps: len(optimal.Shifts)}); err != nil {
		return row, nil, err
	}

	shifts, err := shift.Penzl(ctx, m.p, &shift.Options{Count: r, Threads: m.threads})
	if err != nil {
		return row, nil, err
	}
	row.Penzl, err = m.measure(adi.Lyapunov(ctx, m.p, m.b, nil, &adi.Options{
		Shifts: shifts, MaxSteps: len(shifts), Tol: unreachable, Threads: m.threads, Uncompressed: true}))
	return row, notices, err
}

// measure returns the error of a solve that was meant to stop early.
func (m methods) measure(sol *result.Solution, err error) (float64, error) {
	if sol == nil || err != nil && !errors.Is(err, fault.ErrNotConverged) {
		return 0, err
	}
	return m.exact.distance(sol.Z, sol.D)
}
