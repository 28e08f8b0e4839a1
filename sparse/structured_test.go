package sparse_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

func renumbered(m *sparse.CSR, rows, cols []int) *sparse.CSR {
	var t triplets
	m.DoNonZero(func(i, j int, v float64) { t.add(rows[i], cols[j], v) })
	return t.csr(len(rows))
}

func TestPivotingInTasks(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	// Weak diagonals make rows and columns wait, some of them up to the root.
	grid, _ := generated("convdiff2d", 70)
	var weak triplets
	grid.DoNonZero(func(i, j int, _ float64) { weak.add(i, j, r.NormFloat64()*math.Pow(10, -3*r.Float64())) })
	flow, mass := generated("stokes2d", 40)
	for _, threads := range []int{1, 5} {
		opt := &sparse.Options{Threads: threads}
		checkPencil(t, sparse.Pivoted{Pencil: must(sparse.NewPencil(flow, mass, opt))}, flow, mass, -3, -1+40i)
		a := weak.csr(70 * 70)
		checkPencil(t, sparse.Pivoted{Pencil: must(sparse.NewPencil(a, nil, opt))}, a, nil, -1e-4, 1e-3i)
	}
}

func TestFlowsNeedNoPivoting(t *testing.T) {
	models := map[string]*model.Model{"stokes2d": must(model.Generate("stokes2d", 50, nil))}
	if !testing.Short() {
		models["navier_stokes_100"] = must(model.Load(fixture.Path(t, "models/navier_stokes_100.mat")))
	}
	for name, m := range models {
		a, e := matrices(m)
		n, _ := a.Dims()
		r := rand.New(rand.NewPCG(4, 4))
		rows, cols := r.Perm(n), r.Perm(n)
		var entries []int64
		for _, pair := range [][2]*sparse.CSR{{a, e}, {renumbered(a, rows, cols), renumbered(e, rows, cols)}} {
			p := must(sparse.NewPencil(pair[0], pair[1], nil))
			entries = append(entries, must(p.Analyze(t.Context())).Entries)
			for _, σ := range []complex128{0, -20, -1e4, -3 + 10i} {
				if pivoted, _ := sparse.Effort(must(p.Factor(t.Context(), σ))); pivoted {
					t.Errorf("%s pivots at %v", name, σ)
				}
			}
			checkPencil(t, p, pair[0], pair[1], -1, -2+5i)
		}
		if float64(entries[1]) > 1.3*float64(entries[0]) {
			t.Errorf("%s has %d entries, and %d when it is shuffled", name, entries[0], entries[1])
		}
	}
}

func TestSecondOrderIsHalved(t *testing.T) {
	const size = 30
	m := must(model.Generate("membrane", size, nil))
	a, e := matrices(m)
	whole, half := must(sparse.NewPencil(a, e, nil)), must(sparse.NewPencil(sparse.FromMatrix(m.SecondOrder.K), nil, nil))
	if got, want := must(whole.Analyze(t.Context())).Entries, must(half.Analyze(t.Context())).Entries; got != want {
		t.Errorf("the factor has %d entries, and that of K has %d", got, want)
	}
	shifts := []complex128{0, -1e-9, -3, -1e4, -1e12, -1e200, -1 + 50i, -1e5 + 1e7i}
	checkPencil(t, whole, a, e, shifts...)

	// Other units, unsymmetric terms, and masses that are zero or far apart.
	r := rand.New(rand.NewPCG(5, 5))
	units := make([]float64, 4*size*size)
	for i := range units {
		units[i] = math.Pow(4, r.NormFloat64())
	}
	var changed [2]triplets
	for k, m := range []*sparse.CSR{a, e} {
		m.DoNonZero(func(i, j int, v float64) {
			if k == 1 && i >= size*size {
				v *= float64(i%5) * math.Pow(10, float64(i%7))
			}
			changed[k].add(i, j, v*units[i]*units[2*size*size+j]*(1+0.01*r.Float64()))
		})
	}
	checkSolves(t, changed[0].csr(2*size*size), changed[1].csr(2*size*size), nil, shifts[:5]...)

	f := must(whole.Factor(t.Context(), cmplx.Inf()))
	for _, trans := range []bool{false, true} {
		b, x, back := randomBlock(r, 2*size*size, 3), randomBlock(r, 2*size*size, 3), randomBlock(r, 2*size*size, 3)
		if err := f.Solve(x, nil, b, trans); err != nil {
			t.Fatal(err)
		}
		if whole.MulE(back, x, trans); !mat.EqualApprox(back, b, 1e-13) {
			t.Errorf("E times the solution is not the right-hand side (transposed: %v)", trans)
		}
	}
}

func BenchmarkPivoting(b *testing.B) {
	for name, size := range map[string]int{"stokes2d": 316, "convdiff2d": 400, "convdiff3d": 30} {
		a, e := generated(name, size)
		for _, threads := range []int{1, 2} {
			static := must(sparse.NewPencil(a, e, &sparse.Options{Threads: threads}))
			must(static.Analyze(b.Context()))
			for k, p := range []operator.Pencil{static, sparse.Pivoted{Pencil: static}} {
				b.Run(fmt.Sprintf("%s/threads=%d/pivots=%v", name, threads, k == 1), func(b *testing.B) {
					for b.Loop() {
						must(p.Factor(b.Context(), -1)).Release()
					}
				})
			}
		}
	}
}
