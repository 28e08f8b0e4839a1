package main

import (
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"unsafe"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

// The tasks. With Y = U Uᵀ, they solve A X + X Aᵀ + Y = 0 for X or for a factor
// of it, and A X + X B + Y = 0.
const (
	schur     = "schur"
	lyapunov  = "lyapunov"
	factor    = "factor"
	sylvester = "sylvester"
)

// problem holds the matrices of all tasks of one size.
type problem struct{ a, b, u, y dense.View }

func newProblem(n, inputs int) problem {
	rng := rand.New(rand.NewPCG(uint64(n), 1))
	random := func(cols int) dense.View {
		v := dense.New(n, cols)
		for i := range v.Data {
			v.Data[i] = rng.NormFloat64()
		}
		return v
	}
	// The eigenvalues of a random matrix fill a disc of radius about √n.
	stable := func() dense.View {
		v := random(n)
		v.Add(-1.1*math.Sqrt(float64(n))-2, dense.Identity(n))
		return v
	}
	p := problem{a: stable(), b: stable(), u: random(min(inputs, n))}
	p.y = dense.Product(nil, p.u, false, p.u, true)
	p.y.Pairs(1, 0)
	return p
}

func (p problem) write(dir string) error {
	for name, v := range map[string]dense.View{"A": p.a, "B": p.b, "U": p.u, "Y": p.y} {
		if err := writeMatrix(filepath.Join(dir, name), v); err != nil {
			return err
		}
	}
	return nil
}

// backwardError returns ‖residual‖ / (ε (‖A‖ + ‖B‖) ‖X‖) in Frobenius norms.
func (p problem) backwardError(task string, x dense.View) float64 {
	if isRiccati(task) {
		return p.riccatiError(task, x)
	}
	pool, b, trans := parallel.New(0), p.a, true
	if task == factor {
		x = dense.Product(pool, x, false, x, true)
	} else if task == sylvester {
		b, trans = p.b, false
	}
	residual := p.y.Clone()
	dense.Mul(pool, residual, 1, p.a, false, x, false, 1)
	dense.Mul(pool, residual, 1, x, false, b, trans, 1)
	return residual.Frobenius() / (dense.Eps * (p.a.Frobenius() + b.Frobenius()) * x.Frobenius())
}

// storage returns the bytes of v, so that a file needs no buffer that would
// count as peak memory.
func storage(v dense.View) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&v.Data[0])), 8*v.Rows*v.Cols)
}

func writeMatrix(path string, v dense.View) error { return os.WriteFile(path, storage(v), 0o600) }

func readMatrix(path string, rows, cols int) (dense.View, error) {
	f, err := os.Open(path)
	if err != nil {
		return dense.View{}, err
	}
	defer f.Close()
	v := dense.New(rows, cols)
	_, err = io.ReadFull(f, storage(v))
	return v, err
}
