package compare

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/sparse"
)

// published holds the paper's figures. Its extended Krylov figure for the CD
// player at rank 40 does not reproduce; a dense SciPy computation's stands there.
var published = map[string][]Row{
	"CDplayer": {
		{Rank: 4, Best: 3.20e-4, ExtendedKrylov: 6.71e-1, PseudoH2: 3.20e-4},
		{Rank: 10, Best: 1.68e-5, ExtendedKrylov: 2.39e-1, PseudoH2: 1.73e-5},
		{Rank: 20, Best: 1.92e-6, ExtendedKrylov: 3.70e-2, PseudoH2: 1.10e-5},
		{Rank: 40, Best: 3.22e-8, ExtendedKrylov: 2.44e-2, PseudoH2: 8.24e-8},
	},
	"rail_1357": {
		{Rank: 2, Best: 7.47e-2, ExtendedKrylov: 3.83, PseudoH2: 9.47e-1},
		{Rank: 6, Best: 2.31e-3, ExtendedKrylov: 1.44e-1, PseudoH2: 8.86e-2},
		{Rank: 14, Best: 6.76e-6, ExtendedKrylov: 2.88e-2, PseudoH2: 8.43e-5},
		{Rank: 20, Best: 4.96e-8, ExtendedKrylov: 8.89e-3, PseudoH2: 7.29e-7},
	},
}

func table(t testing.TB, name string) []Row {
	m, err := model.Load(fixture.Path(t, "models/"+name+".mat"))
	if err != nil {
		t.Fatal(err)
	}
	var e *sparse.CSR
	if m.E != nil {
		e = sparse.FromMatrix(m.E)
	}
	var ranks []int
	for _, row := range published[name] {
		ranks = append(ranks, row.Rank)
	}
	rows, notices, err := Table(t.Context(), sparse.FromMatrix(m.A), e, mat.DenseCopyOf(m.B.ColView(1)), ranks, 0)
	if err != nil || notices != nil {
		t.Fatal(err, notices)
	}
	return rows
}

func TestThePapersTables(t *testing.T) {
	for name, want := range published {
		if testing.Short() && name != "CDplayer" {
			continue
		}
		for i, got := range table(t, name) {
			t.Logf("%s: %+.3v", name, got)
			limit := 1.02 * want[i].PseudoH2
			if name == "CDplayer" && got.Rank >= 20 {
				limit = want[i].PseudoH2
			}
			if math.Abs(got.Best/want[i].Best-1) > 0.01 || math.Abs(got.ExtendedKrylov/want[i].ExtendedKrylov-1) > 0.01 ||
				got.PseudoH2 > limit || min(got.PseudoH2, got.Penzl) < got.Best || got.Penzl >= 1 || !got.Converged || got.Sweeps > 30 {
				t.Errorf("%s: got %+v, published %+v", name, got, want[i])
			}
		}
	}
}

func BenchmarkTable(b *testing.B) {
	for name := range published {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				table(b, name)
			}
		})
	}
}

var (
	smallA = mat.NewDense(3, 3, []float64{-4, 1, 0, 2, -5, 1, 0, -3, -2})
	smallE = mat.NewDense(3, 3, []float64{2, 1, 0, 0, 1, 0, 0.5, 0, 3})
	smallB = mat.NewDense(3, 1, []float64{1, 0, 2})
)

func TestEveryMethodIsExactAtFullRank(t *testing.T) {
	rows, _, err := Table(t.Context(), sparse.FromMatrix(smallA), sparse.FromMatrix(smallE), smallB, []int{1, 3}, 1)
	if err != nil {
		t.Fatal(err)
	}
	if low, full := rows[0], rows[1]; low.Best < 1e-4 || max(full.Best, full.ExtendedKrylov, full.PseudoH2, full.Penzl) > 1e-13 {
		t.Errorf("got %+v", rows)
	}
}

func TestStandardForm(t *testing.T) {
	var a mat.Dense
	if err := a.Solve(smallE, smallA); err != nil {
		t.Fatal(err)
	}
	p, want := densepencil.New(smallA, smallE), densepencil.New(&a, nil)
	e, _ := p.Factor(t.Context(), complex(math.Inf(1), 0))
	got := standardForm{p, e}
	const σ = -1 + 2i
	f, _ := got.Factor(t.Context(), σ)
	g, _ := want.Factor(t.Context(), σ)
	for _, trans := range []bool{false, true} {
		x, _ := arnoldi.Solve(f, σ, smallB, trans)
		y, _ := arnoldi.Solve(g, σ, smallB, trans)
		if !mat.EqualApprox(x, y, 1e-13) || !mat.EqualApprox(dense.Apply(got.MulA, x, trans), dense.Apply(want.MulA, x, trans), 1e-13) {
			t.Errorf("trans %v: differs from the explicit E⁻¹A", trans)
		}
	}
}

func TestRefusals(t *testing.T) {
	a := sparse.FromMatrix(smallA)
	for name, c := range map[string]struct {
		a, e  *sparse.CSR
		b     *mat.Dense
		ranks []int
		want  error
	}{
		"no ranks":    {a, nil, smallB, nil, fault.ErrInput},
		"rank over n": {a, nil, smallB, []int{4}, fault.ErrInput},
		"columns":     {a, nil, smallE, []int{1}, fault.ErrInput},
		"zero b":      {a, nil, mat.NewDense(3, 1, nil), []int{1}, fault.ErrInput},
		"unstable":    {sparse.FromMatrix(smallE), nil, smallB, []int{1}, fault.ErrUnstable},
		"singular E":  {a, sparse.FromMatrix(mat.NewDiagDense(3, []float64{1, 1, 0})), smallB, []int{1}, fault.ErrSingular},
	} {
		if _, _, err := Table(t.Context(), c.a, c.e, c.b, c.ranks, 1); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
