package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/sparse"
)

const (
	shift            = -1.0
	maxBackwardError = 1e-13
)

// problem is (A + shift·E) X = B. The peers get both sides negated, which makes
// a symmetric matrix positive definite.
type problem struct {
	a, e      *sparse.CSR
	b         *mat.Dense
	columns   *sparse.CSR // Row j is column j of the negated matrix.
	graph     *sparse.CSR
	symmetric bool
	saddle    bool // There are zeros on the diagonal.
}

var errNoData = errors.New("the public models are missing: set MATEQ_DATA")

func load(s subject) (*problem, error) {
	var m *model.Model
	var err error
	if s.Size > 0 {
		m, err = model.Generate(s.Model, s.Size, nil)
	} else if _, err = os.Stat(fixture.Dir()); err != nil {
		err = errNoData
	} else {
		m, err = model.Load(filepath.Join(fixture.Dir(), "models", s.Model+".mat"))
	}
	if err != nil {
		return nil, err
	}
	p := &problem{a: sparse.FromMatrix(m.A), b: m.B}
	n, _ := p.a.Dims()
	var matrix, graph triplets
	add := func(i, j int, v float64) {
		matrix.add(j, i, -v)
		if i != j {
			graph.add(i, j, 1)
			graph.add(j, i, 1)
		}
	}
	p.a.DoNonZero(add)
	if m.E != nil {
		p.e = sparse.FromMatrix(m.E)
		p.e.DoNonZero(func(i, j int, v float64) { add(i, j, shift*v) })
	} else {
		for i := range n {
			add(i, i, shift)
		}
	}
	if p.columns, err = sparse.FromTriplets(n, n, matrix.i, matrix.j, matrix.v); err != nil {
		return nil, err
	}
	p.symmetric = p.columns.IsSymmetric()
	for i := range n {
		p.saddle = p.saddle || p.columns.At(i, i) == 0
	}
	p.graph, err = sparse.FromTriplets(n, n, graph.i, graph.j, graph.v)
	return p, err
}

type triplets struct {
	i, j []int
	v    []float64
}

func (t *triplets) add(i, j int, v float64) {
	t.i, t.j, t.v = append(t.i, i), append(t.j, j), append(t.v, v)
}

// write stores the problem as driver.h reads it.
func (p *problem) write(path string) error {
	n, columns := p.b.Dims()
	ints := []int32{int32(n), int32(columns), 0}
	if p.symmetric {
		ints[2] = 1
	}
	for _, m := range []*sparse.CSR{p.columns, p.graph} {
		start, index, _ := m.Raw()
		for _, at := range start {
			ints = append(ints, int32(at))
		}
		ints = append(ints, index...)
	}
	_, _, values := p.columns.Raw()
	var negated mat.Dense
	negated.Scale(-1, p.b.T())
	var data bytes.Buffer
	for _, array := range []any{ints, values, negated.RawMatrix().Data} {
		if err := binary.Write(&data, binary.NativeEndian, array); err != nil {
			return err
		}
	}
	return os.WriteFile(path, data.Bytes(), 0o644)
}

// check returns the largest ‖M x − b‖∞ / (‖M‖∞‖x‖∞ + ‖b‖∞) over the columns, and
// an error if that is too large.
func (p *problem) check(x mat.Matrix) (float64, error) {
	n, columns := p.b.Dims()
	inf, worst := math.Inf(1), 0.0
	for c := range columns {
		xc, residual, sums := mat.Col(nil, c, x), mat.Col(nil, c, p.b), make([]float64, n)
		rhs := floats.Norm(residual, inf)
		p.columns.DoNonZero(func(j, i int, v float64) {
			residual[i] += v * xc[j]
			sums[i] += math.Abs(v)
		})
		worst = max(worst, floats.Norm(residual, inf)/(floats.Max(sums)*floats.Norm(xc, inf)+rhs))
	}
	if !(worst <= maxBackwardError) {
		return worst, fmt.Errorf("the solution has the backward error %.1e", worst)
	}
	return worst, nil
}
