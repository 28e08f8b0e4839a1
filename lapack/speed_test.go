package lapack

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/backend"
)

func BenchmarkStages(b *testing.B) {
	ctx := context.Background()
	for _, n := range []int{10, 30, 100, 200, 400, 1000} {
		var (
			a, input, y *mat.Dense
			s           *Schur
		)
		run := func(name string, stage func() error) {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				if s == nil {
					rng := seeded(n)
					a, input, y = stable(rng, n, false), random(rng, n, 4), eye(n)
					s, _ = NewSchur(ctx, a, nil, nil)
				}
				for b.Loop() {
					if err := stage(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
		run("Schur", func() error { _, err := NewSchur(ctx, a, nil, nil); return err })
		run("Lyapunov", func() error { return errorOf(Lyapunov(ctx, s, y, nil)) })
		run("Factor", func() error { return errorOf(LyapunovFactor(ctx, s, input, nil)) })
		run("SymEigen", func() error { _, _, err := SymEigen(a, true, nil); return err })
		run("SVD", func() error { _, _, _, err := SVD(a, true, nil); return err })
	}
}

// BenchmarkSources shows from which order on OpenBLAS keeps up with our own code.
func BenchmarkSources(b *testing.B) {
	built, _ := Backend()
	for _, n := range []int{50, 100, 200, 300, 500, 1000} {
		a := random(seeded(n), n, n)
		for name, m := range map[string]*mat.Dense{"general": a, "symmetric": combine(1, a, 1, a.T())} {
			for _, source := range slices.Compact([]string{backend.Go, built}) {
				b.Run(fmt.Sprint(name, "/", n, "/", source), func(b *testing.B) {
					force(b, source)
					for b.Loop() {
						if _, err := NewSchur(b.Context(), m, nil, nil); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		}
	}
}
