package descriptor_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse"
)

// rotated returns Qᵀ(A, E)Z for a Weierstrass form with fast poles and a random nilpotent part,
// which is close to having a higher index, and Pₗ.
func rotated(seed uint64, finite, infinite, index int) (a, e *sparse.CSR, projector *mat.Dense) {
	rng, n := rand.New(rand.NewPCG(seed, 5)), finite+infinite
	orthogonal := func() (q *mat.Dense) {
		q = mat.NewDense(n, n, nil)
		q.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, q)
		var qr mat.QR
		qr.Factorize(q)
		qr.QTo(q)
		return q
	}
	q, z := orthogonal(), orthogonal()
	first, second := dense.Identity(n).Dense(), mat.NewDense(n, n, nil)
	for i := range finite {
		first.Set(i, i, -0.1*math.Pow(1000, float64(i)/float64(finite-1)))
		second.Set(i, i, 1)
	}
	for i := range infinite {
		for j := range infinite {
			if i*index/infinite < j*index/infinite {
				second.Set(finite+i, finite+j, rng.NormFloat64())
			}
		}
	}
	first.Product(q.T(), mat.DenseCopyOf(first), z)
	second.Product(q.T(), mat.DenseCopyOf(second), z)
	projector = new(mat.Dense)
	projector.Mul(q.Slice(0, finite, 0, n).T(), q.Slice(0, finite, 0, n))
	return sparse.FromMatrix(first), sparse.FromMatrix(second), projector
}

func TestDefectCoversTheErrorInAFullBasis(t *testing.T) {
	for _, c := range []struct{ finite, infinite, index, seeds, mayRefuse int }{{60, 60, 3, 3, 0}, {16, 24, 4, 12, 4}, {16, 24, 6, 12, 12}} {
		refused := 0
		for seed := range uint64(c.seeds) {
			a, e, want := rotated(seed, c.finite, c.infinite, c.index)
			split, err := descriptor.Analyse(t.Context(), parallel.New(1), a, e, 0)
			if errors.Is(err, descriptor.ErrUnrecognized) {
				refused++
				continue
			} else if err != nil {
				t.Fatalf("%+v, seed %d: %v", c, seed, err)
			}
			got := split.Equations(dense.Identity(c.finite + c.infinite).Dense())
			got.Sub(got, want)
			if off := mat.Norm(got, 2) / mat.Norm(want, 2); !(off <= 50*split.Defect) || split.Index != c.index || split.Finite != c.finite {
				t.Errorf("%+v, seed %d: index %d, %d finite, and an error of %.2g with a defect of %.2g", c, seed, split.Index, split.Finite, off, split.Defect)
			}
		}
		if refused > c.mayRefuse {
			t.Errorf("%+v: %d were refused", c, refused)
		}
	}
}

func TestAnalysisKeepsTheMemoryLimit(t *testing.T) {
	a, e, _ := rotated(1, 16, 24, 2)
	var tooLarge *fault.MemoryError
	if _, err := descriptor.Analyse(t.Context(), parallel.New(1), a, e, 1000); !errors.As(err, &tooLarge) {
		t.Errorf("got %v, want an error for lack of memory", err)
	}
}
