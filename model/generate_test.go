package model

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

// The generators are compared with Kronecker products of their 1-D parts.

func generate(t *testing.T, name string, size int, p parameters) *Model {
	t.Helper()
	m, err := Generate(name, size, p)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func tridiag(n int, left, centre, right float64) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	m.Apply(func(i, j int, _ float64) float64 { return map[int]float64{-1: left, 0: centre, 1: right}[j-i] }, m)
	return m
}

// kronSum returns x⊗y + z⊗w.
func kronSum(x, y, z, w mat.Matrix) *mat.Dense {
	var first, second mat.Dense
	first.Kronecker(x, y)
	second.Kronecker(z, w)
	first.Add(&first, &second)
	return &first
}

func checkClose(t *testing.T, name string, got, want mat.Matrix) {
	t.Helper()
	if !mat.EqualApprox(got, want, 1e-14*mat.Norm(want, 1)) {
		t.Errorf("%s is\n%v, want\n%v", name, mat.Formatted(got, mat.Excerpt(4)), mat.Formatted(want, mat.Excerpt(4)))
	}
}

func TestConvdiff2d(t *testing.T) {
	const n, h = 9, 0.1 // The edges of both strips are grid points.
	for _, c := range []float64{1, 10} {
		line := func(speed float64) *mat.Dense {
			m := tridiag(n, -1/(2*h), 0, 1/(2*h))
			m.Apply(func(i, _ int, v float64) float64 { return -c * speed * float64(i+1) * h * v }, m)
			m.Add(m, tridiag(n, 1/(h*h), -2/(h*h), 1/(h*h)))
			return m
		}
		m, eye := generate(t, "convdiff2d", n, parameters{"convection": c}), tridiag(n, 0, 1, 0)
		checkClose(t, "A", m.A, kronSum(eye, line(10), line(1000), eye))
		checkClose(t, "B", m.B, mat.NewDense(n*n, 1, slices.Repeat([]float64{0, 1, 1, 0, 0, 0, 0, 0, 0}, n)))
		checkClose(t, "C", m.C, mat.NewDense(1, n*n, slices.Repeat([]float64{0, 0, 0, 0, 0, 0, 0, 1, 1}, n)))
	}
}

func TestHeat(t *testing.T) {
	const n = 4
	line, eye, eye2 := tridiag(n, 25, -50, 25), tridiag(n, 0, 1, 0), tridiag(n*n, 0, 1, 0)
	plane := kronSum(eye, line, line, eye)
	m := generate(t, "heat3d", n, nil)
	checkClose(t, "A", m.A, kronSum(eye, plane, line, eye2))
	checkClose(t, "B", m.B, mat.NewDense(n*n*n, 1, slices.Repeat([]float64{1, 0, 0, 0}, n*n)))

	m = generate(t, "heat2d-discrete", n, parameters{"step": 0.5})
	one := tridiag(1, 0, 1, 0)
	checkClose(t, "A", m.A, kronSum(one, eye2, tridiag(1, 0, 0.25, 0), plane))
	checkClose(t, "E", m.E, kronSum(one, eye2, tridiag(1, 0, -0.25, 0), plane))
	if !m.Discrete {
		t.Error("the model is not marked as discrete")
	}
}

func TestFem2d(t *testing.T) {
	const n, h = 9, 0.1
	stiffness, mass := tridiag(n, 1/h, -2/h, 1/h), tridiag(n, h/6, 4*h/6, h/6)
	for _, inputs := range []int{1, 7, 50, n * n} {
		m := generate(t, "fem2d", n, parameters{"inputs": float64(inputs)})
		checkClose(t, "A", m.A, kronSum(stiffness, mass, mass, stiffness))
		checkClose(t, "E", m.E, kronSum(mass, mass, tridiag(n, 0, 0, 0), mass))
		checkClose(t, "C", m.C, m.B.T())
		for j := range inputs {
			if points := mat.Sum(m.B.ColView(j)) / (h * h); math.Abs(points-n*n/float64(inputs)) >= 1 {
				t.Errorf("input %d of %d heats %g points", j, inputs, points)
			}
		}
	}
}

func TestFom(t *testing.T) {
	want := mat.NewDense(fomStates, fomStates, nil)
	for k, w := range []float64{100, 200, 400} {
		want.Slice(2*k, 2*k+2, 2*k, 2*k+2).(*mat.Dense).Copy(tridiag(2, -w, -1, w))
	}
	for k := 1; k <= 1000; k++ {
		want.Set(5+k, 5+k, float64(-k))
	}
	m := generate(t, "fom", 77, nil)
	checkClose(t, "A", m.A, want)
	checkClose(t, "C", m.C, m.B.T())
	if m.B.At(5, 0) != 10 || mat.Sum(m.B) != 1060 {
		t.Error("B is not six tens and then ones")
	}
	copies := generate(t, "fom-copies", 3, nil)
	for k, scale := range []float64{1, 2.5, 4} {
		if at := k * fomStates; copies.A.At(at+4, at+5) != 400*scale || copies.A.At(at+1005, at+1005) != -1000*scale {
			t.Errorf("copy %d is not scaled by %g", k, scale)
		}
	}
}

func TestChain(t *testing.T) {
	const n, d = 5, 0.25
	var top, bottom, want mat.Dense
	top.Augment(tridiag(n, 0, 0, 0), tridiag(n, 0, 1, 0))
	bottom.Augment(tridiag(n, 1, -2, 1), tridiag(n, d, -d*(1+2), d))
	want.Stack(&top, &bottom)
	m := generate(t, "chain", n, parameters{"damping": d})
	checkClose(t, "A", m.A, &want)
	if m.B.At(n, 0) != 1 || mat.Sum(m.B) != 1 {
		t.Error("B is not a force on the first mass")
	}
}

func TestGradedSpansItsDecades(t *testing.T) {
	const n = 60
	var eigen mat.EigenSym
	a := mat.DenseCopyOf(generate(t, "graded", n, parameters{"decades": 8}).A)
	if !mat.Equal(a, a.T()) || !eigen.Factorize(mat.NewSymDense(n, a.RawMatrix().Data), false) {
		t.Fatal("A is not symmetric")
	}
	values := eigen.Values(nil)
	if span := math.Log10(values[0] / values[n-1]); values[n-1] >= 0 || math.Abs(span-8) > 0.3 {
		t.Errorf("the spectrum runs from %g to %g", values[0], values[n-1])
	}
}

func TestEveryGeneratorTakesTinySizes(t *testing.T) {
	for _, g := range Generators() {
		if _, ok := g.Parameters["inputs"]; ok {
			g.Parameters["inputs"] = 1
		}
		for size := 1; size <= 2; size++ {
			if _, err := Load(save(t, generate(t, g.Name, size, g.Parameters).Variables()...)); err != nil {
				t.Errorf("%s of size %d: %v", g.Name, size, err)
			}
		}
	}
}

func TestGenerateRefusals(t *testing.T) {
	for _, c := range []struct {
		name string
		size int
		p    parameters
		kind error
	}{
		{"nothing", 1, nil, fault.ErrInput},
		{"heat3d", -1, nil, fault.ErrInput},
		{"heat3d", math.MaxInt, nil, fault.ErrInput},
		{"heat3d", 2, parameters{"damping": 1}, fault.ErrInput},
		{"chain", 2, parameters{"damping": math.NaN()}, fault.ErrInput},
		{"fem2d", 2, parameters{"inputs": 5}, fault.ErrInput},
		{"fem2d", 9, parameters{"inputs": 1.5}, fault.ErrInput},
		{"fem2d", 40_000, parameters{"inputs": 1e6}, fault.ErrMemory},
	} {
		if _, err := Generate(c.name, c.size, c.p); !errors.Is(err, c.kind) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

// BenchmarkGenerate makes models of one to two million states.
func BenchmarkGenerate(b *testing.B) {
	for name, size := range map[string]int{"convdiff2d": 1265, "heat3d": 100, "fem2d": 1000} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Generate(name, size, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
