package adi_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// These equations are so large that compression gives back the pages of the blocks as it reads them.
const spentOrder, spentWidth = 50000, 8

// diagonalError compares some entries of X with the closed form for a diagonal A.
func diagonalError(a *sparse.CSR, u, v *mat.Dense, sol *result.Solution) (relative float64) {
	left, right := sol.L, sol.R
	if sol.Z != nil {
		left, right = sol.Z, sol.Z
	}
	r, worst, largest := rand.New(rand.NewPCG(1, 1)), 0.0, 0.0
	for i := range spentOrder {
		j := r.IntN(spentOrder)
		want := -mat.Dot(u.RowView(i), v.RowView(j)) / (a.At(i, i) + a.At(j, j))
		worst, largest = max(worst, math.Abs(mat.Dot(left.RowView(i), right.RowView(j))-want)), max(largest, math.Abs(want))
	}
	return worst / largest
}

func TestSpentBlocksLeaveAWholeSolution(t *testing.T) {
	skipIfShort(t)
	a, b := decaying(spentOrder, spentWidth, 1, 300)
	p, c := pencil(a, nil), random(rand.New(rand.NewPCG(5, 5)), spentOrder, spentWidth)
	check := func(name string, u, v *mat.Dense, sol *result.Solution, err error, tol float64) {
		if err != nil {
			t.Fatal(name, err)
		}
		if got := diagonalError(a, u, v, sol); sol.Status != result.Converged || !(got < 100*tol) {
			t.Errorf("%s: %s with the error %.2g", name, sol.Status, got)
		}
	}
	rough, err := adi.Lyapunov(t.Context(), p, b, nil, &adi.Options{Tol: 1e-8, Resumable: true})
	check("rough", b, b, rough, err, 1e-8)
	fine, err := adi.Lyapunov(t.Context(), p, b, nil, &adi.Options{Tol: 1e-12, Resume: rough})
	check("resumed", b, b, fine, err, 1e-12)
	check("rough, afterwards", b, b, rough, nil, 1e-8)
	sol, err := adi.Sylvester(t.Context(), p, p, b, c, &adi.Options{Tol: 1e-8})
	check("Sylvester", b, c, sol, err, 1e-8)
}

// costed is a sloppy pencil that states the traits of a good one.
type costed struct{ sloppy }

func (p costed) Traits() operator.Traits { return operator.TraitsOf(p.Pencil) }

// The one solution that spent blocks give can miss the tolerance. The steps are then taken again.
func TestStepsAreRepeatedIfSpentInVain(t *testing.T) {
	skipIfShort(t)
	a, b := decaying(spentOrder, spentWidth, 1, 300)
	p := pencil(a, nil)
	good := must(adi.Lyapunov(t.Context(), p, b, nil, &adi.Options{Tol: 1e-8}))
	sol, err := adi.Lyapunov(t.Context(), costed{sloppy{p, 1e-7}}, b, nil, &adi.Options{Tol: 1e-8})
	if !errors.Is(err, fault.ErrNotConverged) || !(diagonalError(a, b, b, sol) < 1e-5) {
		t.Fatalf("%v, with the error %.2g", err, diagonalError(a, b, b, sol))
	}
	// Sloppy solves may change the plan by a step.
	told := slices.ContainsFunc(sol.Notices, func(s string) bool { return strings.Contains(s, "taken twice") })
	if memory.CanDiscard && (!told || sol.Stats.Steps < 2*(good.Stats.Steps-1)) {
		t.Errorf("%d steps, beside %d with good solves; notices: %q", sol.Stats.Steps, good.Stats.Steps, sol.Notices)
	}
}
