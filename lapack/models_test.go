package lapack

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/matfile"
)

// readModel returns a function that gives a model's matrices, or nil.
func readModel(t *testing.T, name string) func(string) mat.Matrix {
	file, err := matfile.Read(fixture.Path(t, "models/"+name+".mat"))
	if err != nil {
		t.Fatal(err)
	}
	return func(variable string) mat.Matrix {
		if !file.Has(variable) {
			return nil
		}
		m, err := file.Matrix(variable)
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
}

func TestPublishedGramians(t *testing.T) {
	for _, name := range []string{"build", "CDplayer", "iss", "beam", "heat-cont", "heat-disc"} {
		t.Run(name, func(t *testing.T) {
			get, opt := readModel(t, name), &Options{Discrete: name == "heat-disc"}
			s, err := NewSchur(t.Context(), get("A"), get("E"), opt)
			if err != nil {
				t.Fatal(err)
			}
			check := func(s *Schur, b, e, published mat.Matrix) {
				t.Helper()
				b, factor := mat.DenseCopyOf(b), mat.DenseCopyOf(published)
				want := product(factor.T(), factor)
				x, _, err := Lyapunov(t.Context(), s, product(b, b.T()), opt)
				z, _, factorErr := LyapunovFactor(t.Context(), s, b, opt)
				if err := errors.Join(err, factorErr); err != nil {
					t.Fatal(err)
				}
				for _, got := range []*mat.Dense{x, product(z, z.T())} {
					if d := distance(product(transpose(e), got, e), want) / norm(want); !(d < 1e-7) {
						t.Errorf("%g away from the published Gramian", d)
					}
				}
			}
			check(s, get("B"), nil, get("S"))
			// The published observability Gramian is Eᵀ X E.
			check(s.Transpose(), get("C").T(), get("E"), get("R"))
		})
	}
}

func TestCircuitHasSingularE(t *testing.T) {
	get := readModel(t, "MNA_1")
	if _, err := NewSchur(t.Context(), get("A"), get("E"), nil); !errors.Is(err, fault.ErrSingular) {
		t.Errorf("got %v", err)
	}
}
