package norm

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
)

func TestDense(t *testing.T) {
	for _, shape := range [][2]int{{1, 1}, {1, 40}, {40, 1}, {3, 3}, {120, 100}} {
		for _, scale := range []float64{1, 1e-300, 1e300, 0} {
			a := dense.Random(shape[0], shape[1])
			var svd mat.SVD
			svd.Factorize(a, mat.SVDNone)
			want := scale * svd.Values(nil)[0]
			a.Scale(scale, a)
			if got := Dense(a); !(got >= 0.99*want && got <= want*(1+1e-12)) {
				t.Errorf("%v: got %g, want %g", shape, got, want)
			}
		}
	}
	if got := Dense(mat.NewDense(1, 2, []float64{math.NaN(), 1})); !math.IsNaN(got) {
		t.Errorf("NaN entry: got %g", got)
	}
}
