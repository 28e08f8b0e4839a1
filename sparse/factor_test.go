package sparse_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

type triplets struct {
	i, j []int
	v    []float64
}

func (t *triplets) add(i, j int, v float64) {
	t.i, t.j, t.v = append(t.i, i), append(t.j, j), append(t.v, v)
}

func (t *triplets) csr(n int) *sparse.CSR { return must(sparse.FromTriplets(n, n, t.i, t.j, t.v)) }

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func generated(name string, size int) (a, e *sparse.CSR) {
	return matrices(must(model.Generate(name, size, nil)))
}

func matrices(m *model.Model) (a, e *sparse.CSR) {
	if m.E != nil {
		e = sparse.FromMatrix(m.E)
	}
	return sparse.FromMatrix(m.A), e
}

func randomBlock(r *rand.Rand, n, cols int) *mat.Dense {
	b := mat.NewDense(n, cols+2, nil)
	b.Apply(func(int, int, float64) float64 { return r.NormFloat64() }, b)
	return b.Slice(0, n, 1, cols+1).(*mat.Dense)
}

// backwardError returns the worst ‖b − M x‖∞ / (‖M‖∞‖x‖∞ + ‖b‖∞) of the columns.
func backwardError(a, e *sparse.CSR, σ complex128, re, im, b *mat.Dense, trans bool) float64 {
	n, cols := b.Dims()
	worst := 0.0
	for c := range cols {
		x := func(i int) complex128 { return complex(re.At(i, c), im.At(i, c)) }
		r, sums := make([]complex128, n), make([]float64, n)
		term := func(factor complex128) func(i, j int, v float64) {
			return func(i, j int, v float64) {
				if trans {
					i, j = j, i
				}
				r[i] += factor * complex(v, 0) * x(j)
				sums[i] += cmplx.Abs(factor) * math.Abs(v)
			}
		}
		a.DoNonZero(term(1))
		if e != nil {
			e.DoNonZero(term(σ))
		}
		var residual, norm, xNorm, bNorm float64
		for i := range n {
			if e == nil {
				term(σ)(i, i, 1)
			}
			residual = max(residual, cmplx.Abs(r[i]-complex(b.At(i, c), 0)))
			norm, xNorm, bNorm = max(norm, sums[i]), max(xNorm, cmplx.Abs(x(i))), max(bNorm, math.Abs(b.At(i, c)))
		}
		worst = max(worst, residual/(norm*xNorm+bNorm))
	}
	return worst
}

func checkSolves(t *testing.T, a, e *sparse.CSR, opt *sparse.Options, shifts ...complex128) {
	t.Helper()
	checkPencil(t, must(sparse.NewPencil(a, e, opt)), a, e, shifts...)
}

func checkPencil(t *testing.T, p operator.Pencil, a, e *sparse.CSR, shifts ...complex128) {
	t.Helper()
	r := rand.New(rand.NewPCG(uint64(a.NNZ()), 1))
	for _, σ := range shifts {
		f, err := p.Factor(t.Context(), σ)
		if err != nil {
			t.Fatalf("σ = %v: %v", σ, err)
		}
		for _, cols := range []int{1, 2 + r.IntN(10)} {
			for _, trans := range []bool{false, true} {
				b, re, im := randomBlock(r, p.Dim(), cols), randomBlock(r, p.Dim(), cols), randomBlock(r, p.Dim(), cols)
				if err := f.Solve(re, im, b, trans); err != nil {
					t.Fatal(err)
				}
				if got := backwardError(a, e, σ, re, im, b, trans); !(got <= 1e-13) {
					t.Errorf("σ = %v, %d columns, transposed %v: backward error %g", σ, cols, trans, got)
				}
			}
		}
		f.Release()
	}
}

func TestGeneratedModels(t *testing.T) {
	for name, size := range map[string]int{"convdiff2d": 110, "heat3d": 19, "fem2d": 40, "fom-copies": 20, "chain": 3000} {
		for _, threads := range []int{1, 5} {
			t.Run(fmt.Sprint(name, "/", threads), func(t *testing.T) {
				if threads == 1 || name != "heat3d" {
					skipIfShort(t)
				}
				a, e := generated(name, size)
				checkSolves(t, a, e, &sparse.Options{Threads: threads}, 0, -1e-6, -30, -0.01+1.3i, -200+3000i)
			})
		}
	}
}

func TestDenseFronts(t *testing.T) {
	skipIfShort(t)
	r := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 7, 8, 9, 143, 144, 145, 289, 450} {
		a := randomBlock(r, n, n)
		checkSolves(t, sparse.FromMatrix(a), nil, nil, 0, complex(-float64(n), 0), complex(1, float64(n)))
		var symmetric mat.Dense
		symmetric.Add(a, a.T())
		checkSolves(t, sparse.FromMatrix(&symmetric), nil, nil, 0, complex(-3*float64(n), 0), complex(1, float64(n)))
	}
}

func TestCircuit(t *testing.T) {
	a, e := matrices(must(model.Load(fixture.Path(t, "models/MNA_1.mat"))))
	checkSolves(t, a, e, nil, -1, -1e9, 1e6i)
	if _, err := must(sparse.NewPencil(a, e, nil)).Factor(t.Context(), cmplx.Inf()); !errors.Is(err, fault.ErrSingular) {
		t.Errorf("factoring the singular E gave %v", err)
	}
}

func TestSaddlePoint(t *testing.T) {
	k, _ := generated("heat3d", 12)
	n, _ := k.Dims()
	var m triplets
	k.DoNonZero(m.add)
	for c := range n / 3 {
		for d, v := range []float64{1, -1} {
			m.add(n+c, 3*c+d, v)
			m.add(3*c+d, n+c, v)
		}
	}
	checkSolves(t, m.csr(n+n/3), nil, nil, 0, 1e-9i)
}

func TestSecondOrder(t *testing.T) {
	skipIfShort(t)
	k, _ := generated("heat3d", 10)
	n, _ := k.Dims()
	var m triplets
	k.DoNonZero(func(i, j int, v float64) {
		m.add(n+i, j, 1e7*v)
		m.add(n+i, n+j, 1e-4*v)
	})
	for i := range n {
		m.add(i, n+i, 1)
	}
	checkSolves(t, m.csr(2*n), nil, nil, 0, -1e-8, -1, -1+1e5i)
}

func TestRandomPatterns(t *testing.T) {
	skipIfShort(t)
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 3))
		n := 1 + r.IntN(500)
		var m triplets
		for i, j := range r.Perm(n) {
			m.add(i, j, 1+r.Float64())
		}
		for range r.IntN(3 * n) {
			m.add(r.IntN(n), r.IntN(n), r.NormFloat64())
		}
		for j := 0; j < n && seed%4 == 0; j++ {
			m.add(n/2, j, r.NormFloat64())
		}
		opt := &sparse.Options{Ordering: []sparse.Ordering{sparse.MinimumDegree, sparse.NestedDissection}[seed%2]}
		checkSolves(t, m.csr(n), nil, opt, 0, complex(1e-7*r.Float64(), 0), complex(0, 1e-3))
		checkSolves(t, m.csr(n), new(triplets).csr(n), opt, -1, 1i)
	}
}

func TestShuffledEquationsCauseNoFill(t *testing.T) {
	skipIfShort(t)
	for _, name := range []string{"fem2d", "convdiff2d"} {
		a, e := generated(name, 50)
		n, _ := a.Dims()
		rows := rand.New(rand.NewPCG(4, 4)).Perm(n)
		var sa, se triplets
		a.DoNonZero(func(i, j int, v float64) { sa.add(rows[i], j, v) })
		if e != nil {
			e.DoNonZero(func(i, j int, v float64) { se.add(rows[i], j, v) })
		}
		for i := 0; i < n && e == nil; i++ {
			se.add(rows[i], i, 1)
		}
		checkSolves(t, sa.csr(n), se.csr(n), nil, -3, -1+40i)
		entries := func(a, e *sparse.CSR) int64 {
			return must(must(sparse.NewPencil(a, e, nil)).Analyze(t.Context())).Entries
		}
		if shuffled, plain := entries(sa.csr(n), se.csr(n)), entries(a, e); shuffled > 2*plain {
			t.Errorf("%s: %d entries, against %d in the original order", name, shuffled, plain)
		}
	}
}

func TestSingular(t *testing.T) {
	grid, _ := generated("convdiff2d", 40)
	var neumann, flow triplets
	grid.DoNonZero(func(i, j int, v float64) {
		if i != j {
			w := 1 + math.Sin(float64(i+j))/2
			neumann.add(i, j, w)
			neumann.add(i, i, -w)
			flow.add(i, j, math.Abs(v)/3)
			flow.add(i, i, -math.Abs(v)/3)
		}
	})
	for name, a := range map[string]*sparse.CSR{
		"zero":       new(triplets).csr(5),
		"empty row":  sparse.FromMatrix(mat.NewDense(2, 2, []float64{1, 2, 0, 0})),
		"rank two":   sparse.FromMatrix(mat.NewDense(3, 3, []float64{.1, .2, .3, .4, .5, .6, .7, .8, .9})),
		"Laplacian":  neumann.csr(1600),
		"convection": flow.csr(1600),
	} {
		if _, err := must(sparse.NewPencil(a, nil, nil)).Factor(t.Context(), 0); !errors.Is(err, fault.ErrSingular) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestBadScalingIsNotSingular(t *testing.T) {
	a, _ := generated("convdiff2d", 20)
	var m triplets
	a.DoNonZero(func(i, j int, v float64) { m.add(i, j, v*math.Pow(10, float64(i%7*9-j%5*5))) })
	checkSolves(t, m.csr(400), nil, nil, 0)
}

func TestConcurrentUseGivesTheSameBits(t *testing.T) {
	a, _ := generated("convdiff2d", 90)
	p := must(sparse.NewPencil(a, nil, &sparse.Options{Threads: 4}))
	b := randomBlock(rand.New(rand.NewPCG(1, 1)), p.Dim(), 3)
	var results [6]*mat.Dense
	var group sync.WaitGroup
	for i := range 3 {
		group.Go(func() {
			f := must(p.Factor(t.Context(), -50))
			for k := range 2 {
				group.Go(func() {
					results[2*i+k] = mat.NewDense(p.Dim(), 3, nil)
					if err := f.Solve(results[2*i+k], nil, b, true); err != nil {
						t.Error(err)
					}
				})
			}
		})
	}
	group.Wait()
	for _, x := range results[1:] {
		if !mat.Equal(x, results[0]) {
			t.Fatal("two runs differ")
		}
	}
}

func TestBadUse(t *testing.T) {
	a, _ := generated("heat3d", 4)
	wide := must(sparse.FromTriplets(2, 3, nil, nil, nil))
	nan := must(sparse.FromTriplets(64, 64, []int{3}, []int{5}, []float64{math.NaN()}))
	for _, pair := range [][2]*sparse.CSR{{nil, nil}, {wide, nil}, {a, wide}, {a, nan}} {
		if _, err := sparse.NewPencil(pair[0], pair[1], nil); !errors.Is(err, fault.ErrInput) {
			t.Errorf("got %v", err)
		}
	}
	p := must(sparse.NewPencil(a, nil, nil))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := p.Factor(ctx, -1); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
	f, x := must(p.Factor(t.Context(), -1)), mat.NewDense(64, 1, nil)
	if err := f.Solve(x, nil, mat.NewDense(63, 1, nil), false); !errors.Is(err, fault.ErrInput) {
		t.Errorf("short right-hand side: got %v", err)
	}
	f.Release()
	if err := f.Solve(x, nil, mat.NewDense(64, 1, nil), false); !errors.Is(err, fault.ErrInput) {
		t.Errorf("after Release: got %v", err)
	}
}

func BenchmarkPencil(b *testing.B) {
	for _, name := range []string{"rail_79841", "anemometer", "convdiff2d", "heat3d"} {
		b.Run(name, func(b *testing.B) {
			var m *model.Model
			if size := map[string]int{"convdiff2d": 400, "heat3d": 40}[name]; size > 0 {
				m = must(model.Generate(name, size, nil))
			} else {
				m = must(model.Load(fixture.Path(b, "models/"+name+".mat")))
			}
			a, e := matrices(m)
			b.Run("analyze", func(b *testing.B) {
				for b.Loop() {
					must(must(sparse.NewPencil(a, e, nil)).Analyze(b.Context()))
				}
			})
			for _, σ := range []complex128{-10, -10 + 10i} {
				kind := map[bool]string{true: "real", false: "complex"}[imag(σ) == 0]
				b.Run(kind+"-factor", func(b *testing.B) {
					p := must(sparse.NewPencil(a, e, nil))
					must(p.Factor(b.Context(), σ)).Release()
					for b.Loop() {
						must(p.Factor(b.Context(), σ)).Release()
					}
					b.ReportMetric(float64(p.Traits().FactorBytes)/1e6, "MB")
				})
				b.Run(kind+"-solve", func(b *testing.B) {
					p := must(sparse.NewPencil(a, e, nil))
					f := must(p.Factor(b.Context(), σ))
					re, im := mat.DenseCopyOf(m.B), mat.DenseCopyOf(m.B)
					if imag(σ) == 0 {
						im = nil
					}
					for b.Loop() {
						if err := f.Solve(re, im, m.B, false); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		})
	}
}

// With many threads, the large fronts near the root are swept by all of them.
func TestThreadsShareTheTopFronts(t *testing.T) {
	for _, name := range []string{"heat3d", "convdiff3d"} {
		a, e := generated(name, 24)
		p := must(sparse.NewPencil(a, e, &sparse.Options{Threads: 16}))
		if checkPencil(t, p, a, e, -30); p.WideFronts() == 0 {
			t.Errorf("%s has no such front", name)
		}
		if testing.Short() {
			break
		}
	}
}
