package lapack

import (
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
)

func decays(λ complex128) bool { return real(λ) < 0 && cmplx.Abs(λ) < 1e6 }

func TestSubspacesAreInvariantAndHaveTheChosenEigenvalues(t *testing.T) {
	for _, n := range []int{1, 2, 3, 7, 40, 170} {
		rng := seeded(n)
		a := random(rng, n, n)
		singular := product(orthogonal(rng, n), diagonal(n, func(i int) float64 { return indicator(i%3 < 2) }), orthogonal(rng, n))
		for name, pair := range map[string][2]mat.Matrix{
			"matrix": {a, nil}, "pencil": {a, random(rng, n, n)}, "symmetric": {combine(1, a, 1, a.T()), nil}, "singular E": {a, singular},
		} {
			want, _ := Eigenvalues(pair[0], pair[1], nil)
			want = slices.DeleteFunc(want, func(λ complex128) bool { return !decays(λ) })
			w, v, err := Subspaces(pair[0], pair[1], decays, true, nil)
			if err != nil || dense.Width(v) != len(want) || dense.Width(w) != len(want) {
				t.Fatalf("%s of order %d: %d and %d columns for %d eigenvalues, error %v", name, n, dense.Width(w), dense.Width(v), len(want), err)
			}
			if len(want) > 0 {
				checkSubspace(t, pair, v, want)
				checkSubspace(t, [2]mat.Matrix{transpose(pair[0]), transpose(pair[1])}, w, want)
			}
		}
	}
}

func checkSubspace(t *testing.T, pair [2]mat.Matrix, v *mat.Dense, want []complex128) {
	t.Helper()
	av, ev := product(pair[0], v), v
	if pair[1] != nil {
		ev = product(pair[1], v)
	}
	var small mat.Dense
	if err := small.Solve(ev, av); err != nil {
		t.Fatal(err)
	}
	checkOrthonormal(t, v, 1e-12)
	if gap := distance(av, product(ev, &small)); gap > 1e-13*(norm(av)+norm(ev)*norm(&small)) {
		t.Errorf("‖A V − E V Λ‖ is %g", gap)
	}
	got, _ := Eigenvalues(&small, nil, nil)
	for _, λ := range want {
		if !slices.ContainsFunc(got, func(μ complex128) bool { return cmplx.Abs(λ-μ) <= 1e-9*(1+cmplx.Abs(λ)) }) {
			t.Errorf("Λ lacks the eigenvalue %v", λ)
		}
	}
}

func BenchmarkSubspaces(b *testing.B) {
	a := random(seeded(1), 1000, 1000)
	for b.Loop() {
		if _, _, err := Subspaces(a, nil, decays, false, nil); err != nil {
			b.Fatal(err)
		}
	}
}
