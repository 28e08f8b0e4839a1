package lapack

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/backend"
)

// force does what MATEQ_DENSE does, until the test ends.
func force(t testing.TB, source string) {
	before := backend.Forced
	backend.Forced = source
	t.Cleanup(func() { backend.Forced = before })
}

func TestSourceOfTheSchurForm(t *testing.T) {
	built, _ := Backend()
	for _, c := range []struct {
		forced string
		n      int
		want   string
	}{{"", 30, backend.Go}, {"", schurOrders.from, built}, {backend.Go, schurOrders.from, backend.Go}, {built, 30, built}} {
		force(t, c.forced)
		rng := seeded(c.n)
		a := random(rng, c.n, c.n)
		for kind, pencil := range map[string][2]mat.Matrix{
			"standard": {a}, "symmetric": {combine(1, a, 1, a.T())}, "generalized": {a, conditioned(rng, c.n, 2)},
		} {
			s, err := NewSchur(t.Context(), pencil[0], pencil[1], nil)
			if err != nil {
				t.Fatal(err)
			}
			if s.Source() != c.want || s.Transpose().Source() != c.want {
				t.Errorf("%+v, %s: got %s", c, kind, s.Source())
			}
		}
	}
}

func TestWorkspacesFitIn32Bits(t *testing.T) {
	force(t, backend.OpenBLAS)
	for name, c := range map[string]struct {
		orders
		count func(n int64) int64
	}{
		"dhseqr": {schurOrders, func(n int64) int64 { return n * n }},
		"dhgeqz": {qzOrders, func(n int64) int64 { return n * n }},
		"dsyevd": {symEigenOrders, func(n int64) int64 { return 2*n*n + 6*n + 1 }},
		"dgesdd": {svdOrders, func(n int64) int64 { return 3*n*n + 7*n }},
	} {
		for _, n := range []int{c.to, c.to + 1} {
			fits := c.count(int64(n)) <= math.MaxInt32
			if got := c.source(n).name(); (got == backend.OpenBLAS) != (fits && backend.Linked) {
				t.Errorf("%s of order %d goes to %s", name, n, got)
			}
		}
	}
}
