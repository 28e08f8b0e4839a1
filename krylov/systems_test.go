package krylov_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// system is E x′ = A x + B u, y = C x. The checks below use its matrices with
// gonum alone, apart from the code under test.
type system struct {
	a, e  mat.Matrix // e may be nil.
	b, ct *mat.Dense
}

func (s system) pencil(t testing.TB) operator.Pencil {
	t.Helper()
	var e *sparse.CSR
	if s.e != nil {
		e = sparse.FromMatrix(s.e)
	}
	p, err := sparse.NewPencil(sparse.FromMatrix(s.a), e, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (s system) dense() (a, e *mat.Dense) {
	if a = mat.DenseCopyOf(s.a); s.e == nil {
		return a, identity(a.RawMatrix().Rows)
	}
	return a, mat.DenseCopyOf(s.e)
}

// dual returns the system with the transposed transfer function.
func (s system) dual() system {
	d := system{mat.DenseCopyOf(s.a.T()), nil, s.ct, s.b}
	if s.e != nil {
		d.e = mat.DenseCopyOf(s.e.T())
	}
	return d
}

// column keeps one input and the output of the same number.
func (s system) column(j int) system {
	return system{s.a, s.e, mat.DenseCopyOf(s.b.ColView(j)), mat.DenseCopyOf(s.ct.ColView(j))}
}

func load(t testing.TB, name string) system {
	t.Helper()
	m, err := model.Load(fixture.Path(t, "models/"+name+".mat"))
	if err != nil {
		t.Fatal(err)
	}
	return system{m.A, m.E, m.B, mat.DenseCopyOf(m.C.T())}
}

func generate(t testing.TB, name string, size int) system {
	t.Helper()
	m, err := model.Generate(name, size, nil)
	if err != nil {
		t.Fatal(err)
	}
	return system{m.A, m.E, m.B, mat.DenseCopyOf(m.C.T())}
}

type massKind int

const (
	noMass massKind = iota
	definiteMass
	generalMass // Neither symmetric nor definite.
)

// randomSystem returns a stable system whose eigenvalues, real and complex, span
// two decades.
func randomSystem(seed uint64, n, m int, kind massKind) system {
	rng := rand.New(rand.NewPCG(seed, 4))
	random := func(rows, cols int) *mat.Dense {
		x := mat.NewDense(rows, cols, nil)
		x.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, x)
		return x
	}
	a, skew := mat.NewDense(n, n, nil), random(n, n)
	scale := func(i int) float64 { return math.Pow(10, float64(i)/float64(n)) }
	a.Apply(func(i, j int, _ float64) float64 {
		if i == j {
			return -scale(i) * scale(i)
		}
		return (skew.At(i, j) - skew.At(j, i)) * scale(i) * scale(j) / math.Sqrt(float64(4*n))
	}, a)
	s := system{a, nil, random(n, m), random(n, m)}
	e := random(n, n)
	e.Scale(0.3/math.Sqrt(float64(n)), e)
	switch kind {
	case definiteMass:
		s.e = sum(product(e, e.T()), identity(n))
	case generalMass:
		for i := range n {
			e.Set(i, n-1-i, e.At(i, n-1-i)+1)
		}
		s.a, s.e = product(a, e), e
	}
	return s
}

func identity(n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func sum(first mat.Matrix, others ...mat.Matrix) *mat.Dense {
	s := mat.DenseCopyOf(first)
	for _, m := range others {
		s.Add(s, m)
	}
	return s
}

func scaled(α float64, m mat.Matrix) *mat.Dense {
	var s mat.Dense
	s.Scale(α, m)
	return &s
}

func norm2(m mat.Matrix) float64 {
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDNone) {
		return math.NaN()
	}
	return svd.Values(nil)[0]
}

// distance returns ‖got − want‖ / ‖want‖ in the Frobenius norm.
func distance(got, want mat.Matrix) float64 {
	return mat.Norm(sum(got, scaled(-1, want)), 2) / mat.Norm(want, 2)
}

func expand(sol *result.Solution) *mat.Dense {
	switch {
	case sol.L != nil:
		return product(sol.L, sol.R.T())
	case sol.D != nil:
		return product(sol.Z, sol.D, sol.Z.T())
	}
	return product(sol.Z, sol.Z.T())
}

// residual returns A X F + E X B + Y, where right is (B, F).
func residual(left, right system, x, y mat.Matrix) *mat.Dense {
	a, e := left.dense()
	b, f := right.dense()
	return sum(product(a, x, f), product(e, x, b), y)
}
