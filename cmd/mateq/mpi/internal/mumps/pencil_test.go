//go:build mpi

package mumps

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"sync"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// The tests run on rank 0, with as many ranks as this program is started with.
var solver *Solver

type noSignals struct{}

func (noSignals) Done() <-chan struct{}  { return nil }
func (noSignals) Caught() syscall.Signal { return 0 }
func (noSignals) Stop(syscall.Signal)    {}

func TestMain(m *testing.M) {
	os.Exit(Run(noSignals{}, func(s *Solver) int {
		solver = s
		return m.Run()
	}))
}

type pair struct{ a, e *sparse.CSR }

func generated(t *testing.T, name string, size int) pair {
	t.Helper()
	m, err := model.Generate(name, size, nil)
	if err != nil {
		t.Fatal(err)
	}
	return pair{operand.Sparse(m.A), operand.Sparse(m.E)}
}

func square(values ...float64) *sparse.CSR {
	n := int(math.Sqrt(float64(len(values))))
	return sparse.FromMatrix(mat.NewDense(n, n, values))
}

// changed returns m with each nonzero moved or replaced.
func changed(t *testing.T, m *sparse.CSR, change func(i, j int, v float64) (int, int, float64)) *sparse.CSR {
	t.Helper()
	var rows, columns []int
	var values []float64
	m.DoNonZero(func(i, j int, v float64) {
		i, j, v = change(i, j, v)
		rows, columns, values = append(rows, i), append(columns, j), append(values, v)
	})
	n, _ := m.Dims()
	out, err := sparse.FromTriplets(n, n, rows, columns, values)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// withDiagonal returns heat3d's pattern, with ones around the given diagonal.
func withDiagonal(t *testing.T, size int, diagonal float64) *sparse.CSR {
	return changed(t, generated(t, "heat3d", size).a, func(i, j int, _ float64) (int, int, float64) {
		if i == j {
			return i, j, diagonal
		}
		return i, j, 1
	})
}

func (m pair) pencil(t *testing.T) *pencil {
	t.Helper()
	p, err := solver.NewPencil(t.Context(), m.a, m.e, 1)
	if err != nil {
		t.Fatal(err)
	}
	return p.(*pencil)
}

// compare solves with f and with the default solver, into matrices with a stride.
func (m pair) compare(t *testing.T, f operator.Factorization, σ complex128, columns int) {
	const tolerance = 1e-10
	p, err := sparse.NewPencil(m.a, m.e, nil)
	if err != nil {
		t.Error(err)
		return
	}
	reference, err := p.Factor(t.Context(), σ)
	if err != nil {
		t.Error(err)
		return
	}
	n := p.Dim()
	b := dense.Random(n, columns+1).Slice(0, n, 1, columns+1).(*mat.Dense)
	for _, trans := range []bool{false, true} {
		got, gotErr := arnoldi.Solve(f, σ, b, trans)
		want, wantErr := arnoldi.Solve(reference, σ, b, trans)
		got.Sub(got, want)
		if off := mat.Norm(got, 2) / mat.Norm(want, 2); gotErr != nil || wantErr != nil || !(off < tolerance) {
			t.Errorf("σ = %v, transposed %v: off by %g, errors %v and %v", σ, trans, off, gotErr, wantErr)
		}
	}
}

func (m pair) factorAndCompare(t *testing.T, p *pencil, σ complex128, columns int) {
	f, err := p.Factor(t.Context(), σ)
	if err != nil {
		t.Errorf("σ = %v: %v", σ, err)
		return
	}
	defer f.Release()
	m.compare(t, f, σ, columns)
}

func TestSolvesAgreeWithTheDefaultSolver(t *testing.T) {
	fem, flow := generated(t, "fem2d", 15), generated(t, "convdiff2d", 20)
	rotate := func(i, j int, v float64) (int, int, float64) { return (7*i + 3) % 225, j, v }
	for name, m := range map[string]pair{
		"symmetric":                generated(t, "heat3d", 9),
		"symmetric with a mass":    fem,
		"nonsymmetric":             flow,
		"nonsymmetric E only":      {generated(t, "heat3d", 2).a, changed(t, operand.Identity(8), func(i, j int, v float64) (int, int, float64) { return (i + 1) % 8, j, v })},
		"rows out of order":        {changed(t, fem.a, rotate), changed(t, fem.e, rotate)},
		"zeros on half a diagonal": generated(t, "chain", 30),
		"symmetric, no diagonal":   {withDiagonal(t, 4, 0), nil},
		"diagonal":                 {operand.Sum(-2, operand.Identity(50), 0, nil), nil},
		"one state":                {square(-2), nil},
		"two states":               {square(0, 1, -2, -1), square(2, 0, 1, 1)},
	} {
		t.Run(name, func(t *testing.T) {
			p := m.pencil(t)
			for k, σ := range []complex128{-3.5, 0, -2 + 5i, -1 - 1i, cmplx.Inf()} {
				m.factorAndCompare(t, p, σ, 1+k*widestSolve/3)
			}
		})
	}
}

// instances counts those on rank 0, in turn with the orders.
func instances(t *testing.T) (count int) {
	if err := solver.team.Do(t.Context(), order{}, func() { count = len(solver.instances) }); err != nil {
		t.Fatal(err)
	}
	return count
}

func awaitNoInstances(t *testing.T) {
	t.Helper()
	for deadline := time.Now().Add(keepAnalysed / 2); instances(t) > 0; time.Sleep(keepFactored / 4) {
		if time.Now().After(deadline) {
			t.Fatalf("%d instances are left", instances(t))
		}
	}
}

func TestManyAtOnceLeaveNothingBehind(t *testing.T) {
	var all sync.WaitGroup
	for _, m := range []pair{generated(t, "fem2d", 12), generated(t, "convdiff2d", 12)} {
		p := m.pencil(t)
		shared, err := p.Factor(t.Context(), -1)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(shared.Release) // A second release does no harm.
		var users sync.WaitGroup
		for k := range 6 {
			users.Go(func() { m.compare(t, shared, -1, 2) })
			all.Go(func() { m.factorAndCompare(t, p, complex(float64(-k), float64(k%2)), 3) })
		}
		all.Go(func() {
			users.Wait()
			shared.Release()
		})
	}
	all.Wait()
	awaitNoInstances(t)
}

func TestShiftsInTurnShareOneInstance(t *testing.T) {
	p := generated(t, "heat3d", 5).pencil(t)
	analysed := solver.lastID.Load()
	for _, σ := range []complex128{-1, -2, 0} {
		f, err := p.Factor(t.Context(), σ)
		if err != nil {
			t.Fatal(err)
		}
		if id := f.(*factorization).id; id != analysed {
			t.Errorf("σ = %v has instance %d, not the analysed %d", σ, id, analysed)
		}
		p.recycle(analysed, false, keepAnalysed) // As Release does, but with time to spare.
	}
	solver.take(use{})
}

func TestSingularMatrices(t *testing.T) {
	heat := generated(t, "heat3d", 6).a
	sums := mat.NewDense(216, 1, nil)
	heat.DoNonZero(func(i, _ int, v float64) { sums.Set(i, 0, sums.At(i, 0)+v) })
	insulated := changed(t, heat, func(i, j int, v float64) (int, int, float64) {
		if i == j {
			v -= sums.At(i, 0)
		}
		return i, j, v / 3
	})
	for name, c := range map[string]struct {
		pair
		σ complex128
	}{
		"at an eigenvalue":        {pair{square(-1, 1, 0, -2), nil}, 2},
		"at a complex one":        {pair{square(0, 1, -1, 0), nil}, 1i},
		"hidden by rounding":      {pair{insulated, nil}, 0},
		"singular E":              {pair{square(-1, 0, 0, -1), square(1, 0, 0, 0)}, cmplx.Inf()},
		"an empty row":            {pair{square(1, 1, 0, 0), square(1, 2, 0, 0)}, -1},
		"an empty row and column": {pair{square(1, 0, 0, 0), square(1, 0, 0, 0)}, -1},
		"no entries":              {pair{square(0), square(0)}, -1},
	} {
		if _, err := c.pencil(t).Factor(t.Context(), c.σ); !errors.Is(err, fault.ErrSingular) {
			t.Errorf("%s: %v", name, err)
		}
	}
	solver.take(use{})
	awaitNoInstances(t)
}

func TestUnitsDoNotMakeAMatrixSingular(t *testing.T) {
	unit := func(i int) float64 { return math.Pow(10, float64(i%5*6)) }
	scaled := changed(t, generated(t, "convdiff2d", 10).a, func(i, j int, v float64) (int, int, float64) { return i, j, v * unit(i) / unit(j) })
	m := pair{scaled, nil}
	m.factorAndCompare(t, m.pencil(t), -1, 1)
}

// Pivots this small are all delayed, which the analysis cannot foresee.
func TestWorkspaceGrowsAsNeeded(t *testing.T) {
	m := pair{withDiagonal(t, 12, 1e-9), nil}
	p := m.pencil(t)
	m.factorAndCompare(t, p, 0, 1)
	if p.margin.Load() <= usualMargin {
		t.Errorf("the margin is still %d%%", p.margin.Load())
	}
}

func TestRefinementMakesUpForPoorPivots(t *testing.T) {
	m := pair{withDiagonal(t, 12, 0.011), nil}
	f, err := m.pencil(t).Factor(t.Context(), 0)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Release()
	const n = 12 * 12 * 12
	b, x, r := dense.Random(n, 1), mat.NewDense(n, 1, nil), mat.NewDense(n, 1, nil)
	if err := f.Solve(x, nil, b, false); err != nil {
		t.Fatal(err)
	}
	m.a.Mul(r, x, false)
	r.Sub(r, b)
	if backward := mat.Norm(r, 2) / mat.Norm(x, 2); !(backward < 2e-15) {
		t.Errorf("the backward error is %g", backward)
	}
}

func TestAnAbandonedFactorizationIsFreed(t *testing.T) {
	m := generated(t, "heat3d", 8)
	p := m.pencil(t)
	ctx, cancel := context.WithCancel(t.Context())
	busy, goOn := make(chan struct{}), make(chan struct{})
	go solver.team.Do(t.Context(), order{}, func() {
		close(busy)
		<-goOn
	})
	<-busy
	go cancel()
	_, err := p.Factor(ctx, -1)
	close(goOn)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	awaitNoInstances(t)
	m.factorAndCompare(t, p, -1, 1)
}

func TestErrorsHaveTheirKind(t *testing.T) {
	for code, kind := range map[int]error{0: nil, 8: nil, -9: fault.ErrMemory, -10: fault.ErrSingular, -13: fault.ErrMemory} {
		if err := (status{code, 1}).err(); !errors.Is(err, kind) {
			t.Errorf("code %d gives %v, want %v", code, err, kind)
		}
	}
	if got, want := fmt.Sprint(status{-51, 7}.err()), "the sparse solver has failed (MUMPS error -51, 7)"; got != want {
		t.Errorf("got %q", got)
	}
}
