package lapack_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
)

// BenchmarkGainOverGonum covers each decomposition that is written here although
// gonum has one. It stays only while a whole solve gains a tenth from it.
func BenchmarkGainOverGonum(b *testing.B) {
	direct := func(eq mateq.LyapunovEq) func() error {
		return func() error {
			_, err := mateq.Lyapunov(b.Context(), eq, &mateq.Options{Method: mateq.Dense})
			return err
		}
	}
	b.Run("SymEigen", func(b *testing.B) {
		m, err := model.Generate("heat3d", 8, nil)
		if err != nil {
			b.Fatal(err)
		}
		a := mat.DenseCopyOf(m.A).RawMatrix()
		reportGain(b, direct(mateq.LyapunovEq{A: m.A, B: m.B}),
			func() error { _, _, err := lapack.SymEigen(m.A, true, nil); return err },
			func() bool { return new(mat.EigenSym).Factorize(mat.NewSymDense(a.Rows, a.Data), true) })
	})
	b.Run("SVD", func(b *testing.B) {
		m, err := model.Generate("fem2d", 50, nil)
		if err != nil {
			b.Fatal(err)
		}
		sys := mateq.System{A: m.A, E: m.E, B: m.B, C: m.C}
		h, err := reduce.HankelValues(b.Context(), sys, nil)
		if err != nil {
			b.Fatal(err)
		}
		var cross mat.Dense
		cross.Product(h.Q.Z.T(), mat.DenseCopyOf(m.E), h.P.Z)
		reportGain(b, func() error { _, err := reduce.HankelValues(b.Context(), sys, nil); return err },
			func() error { _, _, _, err := lapack.SVD(&cross, true, nil); return err },
			func() bool { return new(mat.SVD).Factorize(&cross, mat.SVDThin) })
	})
	b.Run("LU", func(b *testing.B) {
		const n = 1000
		rng := rand.New(rand.NewPCG(1, 1))
		a, e := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
		for i := range n {
			for j := range n {
				a.Set(i, j, rng.NormFloat64())
				e.Set(i, j, rng.NormFloat64())
			}
			a.Set(i, i, -3*math.Sqrt(n))
			e.Set(i, i, 3*math.Sqrt(n))
		}
		reportGain(b, direct(mateq.LyapunovEq{A: a, E: e, B: e.Slice(0, n, 0, 2)}),
			func() error { _, err := dense.Solve(parallel.New(0), e, a); return err },
			func() bool { return new(mat.Dense).Solve(e, a) == nil })
	})
}

// reportGain times a solve, and its largest decomposition by our code and by
// gonum's, in turn. The gain is the share that ours saves of a solve with gonum's.
func reportGain(b *testing.B, solve, ours func() error, gonum func() bool) {
	least := [3]float64{math.Inf(1), math.Inf(1), math.Inf(1)}
	for b.Loop() {
		for i, succeeds := range []func() bool{func() bool { return solve() == nil }, func() bool { return ours() == nil }, gonum} {
			start := time.Now()
			if !succeeds() {
				b.Fatal([]string{"the solve", "our decomposition", "gonum's decomposition"}[i], " failed")
			}
			least[i] = min(least[i], time.Since(start).Seconds())
		}
	}
	saved := least[2] - least[1]
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(least[0], "s/solve")
	b.ReportMetric(least[1], "s/ours")
	b.ReportMetric(least[2], "s/gonum")
	b.ReportMetric(100*saved/(least[0]+saved), "%gain")
}
