//go:build mpi

package mumps

import (
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// widestSolve bounds the columns of one solve, and so the copies that it needs. It is
// the number that MUMPS takes at a time.
const widestSolve = 32

// factorization is an instance with the factors of one matrix.
type factorization struct {
	pencil      *pencil
	matrix      shifted
	id          int64
	refinements int // The steps of iterative refinement that each solve takes.
	released    sync.Once
}

func (f *factorization) Solve(re, im, b *mat.Dense, trans bool) error {
	n, columns := b.Dims()
	for first := 0; first < columns; first += widestSolve {
		width := min(widestSolve, columns-first)
		rhs := f.matrix.newVector(n * width)
		for i := range n {
			for c, v := range b.RawRowView(i)[first:][:width] {
				rhs.set(c*n+i, complex(v, 0))
			}
		}
		x, err := f.refinedSolve(f.pencil.solver.waiting, rhs, trans)
		if err != nil {
			return err
		}
		for part, dst := range []*mat.Dense{re, im}[:x.parts] {
			for i := range n {
				row := dst.RawRowView(i)[first:][:width]
				for c := range row {
					row[c] = x.data[(c*n+i)*x.parts+part]
				}
			}
		}
	}
	return nil
}

func (f *factorization) refinedSolve(ctx context.Context, b vector, trans bool) (vector, error) {
	x, err := f.solve(ctx, b, trans)
	for step := 0; step < f.refinements && err == nil; step++ {
		err = f.refine(ctx, x, b, trans)
	}
	return x, err
}

// solve returns M⁻¹b or M⁻ᵀb, where b holds columns one after the other.
func (f *factorization) solve(ctx context.Context, b vector, trans bool) (vector, error) {
	x := vector{slices.Clone(b.data), b.parts}
	o := f.pencil.order(jobSolve, f.id)
	o.trans = trans
	_, err := f.pencil.solver.do(ctx, o, operands{width: b.len() / f.matrix.n, block: x.data})
	return x, err
}

// refine adds M⁻¹(b − M x) to x.
func (f *factorization) refine(ctx context.Context, x, b vector, trans bool) error {
	correction, err := f.solve(ctx, f.matrix.residual(x, b, trans), trans)
	if err == nil {
		floats.Add(x.data, correction.data)
	}
	return err
}

func (f *factorization) Release() {
	f.released.Do(func() { f.pencil.recycle(f.id, f.matrix.parts == 2, keepFactored) })
}
