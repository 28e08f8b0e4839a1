package descriptor

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/scaling"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// expansion gives the Laurent series of (sE − A)⁻¹ at infinity. With U(s) for its steps,
//
//	U(s) (sE − A) diag(s^−down) = J₀ + J₁/s + J₂/s² + …
//
// has a nonsingular J₀, so each term of the series takes one solve with that.
type expansion struct {
	pool   *parallel.Pool
	a, e   *sparse.CSR
	steps  []step
	down   []int32
	raised int // The highest power in U(s), at most.
	finite int // The degree of the determinant.

	j []*sparse.CSR
	// leading is the factorization of diag(left) J₀ diag(right).
	leading     operator.Factorization
	left, right []float64
	bytes       int64
	maxMemory   int64 // 0 is no limit.
}

// step multiplies row i by s^up[i], and then adds to some rows sums of others.
type step struct {
	up   []int32
	sums *sparse.CSR
}

// factor takes the J, and returns how much a solve with the first magnifies.
func (x *expansion) factor(ctx context.Context, j []*sparse.CSR) (growth float64, err error) {
	x.j = j
	n, _ := j[0].Dims()
	x.left, x.right = scaling.Equilibrate(n, scaling.Sparse(j[0].Raw()))
	start, index, value := j[0].Raw()
	scaled, _ := sparse.NewCSR(n, n, start, index, scaling.Apply(x.left, x.right, start, index, value))
	// E tells the solver which rows go with which columns.
	start, index, value = x.e.Raw()
	e, _ := sparse.NewCSR(n, n, start, index, scaling.Apply(x.left, x.right, start, index, value))
	p, err := sparse.NewPencil(scaled, e, &sparse.Options{Threads: x.pool.Threads()})
	if err != nil {
		return 0, errOverflow
	}
	if t := p.Traits(); x.maxMemory > 0 && t.FactorBytes+t.WorkBytes > x.maxMemory {
		return 0, &fault.MemoryError{Needed: t.FactorBytes + t.WorkBytes, Limit: x.maxMemory}
	}
	if x.leading, err = p.Factor(ctx, 0); errors.Is(err, fault.ErrSingular) {
		return math.Inf(1), nil
	} else if err != nil {
		return 0, err
	}
	x.bytes = p.Traits().FactorBytes + p.Traits().HeldBytes
	b, y := dense.Random(n, 1), memory.RawDense(n, 1)
	if err := x.leading.Solve(y, nil, b, false); err != nil {
		return 0, err
	}
	scaled.DoNonZero(func(_, k int, v float64) { growth = max(growth, math.Abs(v*y.At(k, 0))) })
	return growth, nil
}

// series holds a block for each power of s that has one.
type series map[int]*mat.Dense

// shifted multiplies row i by s^(sign·by[i]), and drops the powers below lowest.
func (s series) shifted(by []int32, sign, lowest int) series {
	out := series{}
	for power, m := range s {
		var to *mat.Dense
		last := int32(-1)
		for i, step := range by {
			p, row := power+sign*int(step), m.RawRowView(i)
			if p < lowest || !slices.ContainsFunc(row, func(v float64) bool { return v != 0 }) {
				continue
			}
			if step != last {
				if last, to = step, out[p]; to == nil {
					to = memory.Dense(m.Dims())
					out[p] = to
				}
			}
			copy(to.RawRowView(i), row)
		}
	}
	return out
}

// addProduct adds α·op(m)·y to x, where a nil x is zero.
func addProduct(x *mat.Dense, α float64, m *sparse.CSR, y *mat.Dense, trans bool) *mat.Dense {
	if m == nil || y == nil {
		return x
	}
	product := dense.Apply(m.Mul, y, trans)
	if x == nil {
		dense.Scale(α, product.RawMatrix().Data)
		return product
	}
	dense.AddScaled(nil, x, α, product)
	return x
}

// divide overwrites s with the inverse of J₀ + J₁/s + …, or of its transpose, times s, down to the
// lowest power. With a jitter, it acts as if each entry of the J were off by about that share.
func (x *expansion) divide(s series, lowest int, trans bool, jitter float64) {
	random := rand.New(rand.NewPCG(3, 4))
	for p := slices.Max(append(slices.Collect(maps.Keys(s)), lowest-1)); p >= lowest; p-- {
		b := s[p]
		for k, j := range x.j[1:] {
			b = addProduct(b, -1, j, s[p+k+1], trans)
		}
		if b == nil {
			continue
		}
		if s[p] = x.solve(b, trans); jitter == 0 {
			continue
		}
		errs := memory.Dense(b.Dims())
		for k, j := range x.j {
			if y := s[p+k]; j != nil && y != nil {
				j.DoNonZero(func(to, from int, v float64) {
					if trans {
						to, from = from, to
					}
					kernel.Axpy(jitter*random.NormFloat64()*v, y.RawRowView(from), errs.RawRowView(to))
				})
			}
		}
		dense.AddScaled(nil, s[p], 1, x.solve(errs, trans))
	}
}

// solve returns the inverse of J₀, or of its transpose, times b, which it overwrites.
func (x *expansion) solve(b *mat.Dense, trans bool) *mat.Dense {
	in, out := x.left, x.right
	if trans {
		in, out = out, in
	}
	y := memory.RawDense(b.Dims())
	dense.Of(b).ScaleRows(in, 1)
	_ = x.leading.Solve(y, nil, b, trans) // It fails only for blocks of the wrong size.
	dense.Of(y).ScaleRows(out, 1)
	return y
}

// expand returns the terms of (sE − A)⁻¹ b, or of its transpose times b, down to the lowest power.
func (x *expansion) expand(b *mat.Dense, trans bool, lowest int, jitter float64) series {
	const all = math.MinInt
	s := series{0: b}
	if !trans {
		for _, st := range x.steps {
			s = s.shifted(st.up, 1, all)
			for _, m := range s {
				addProduct(m, 1, st.sums, m, false)
			}
		}
		x.divide(s, int(slices.Min(x.down))+lowest, false, jitter)
		return s.shifted(x.down, -1, lowest)
	}
	s = s.shifted(x.down, -1, all)
	x.divide(s, lowest-x.raised, true, jitter)
	for k, st := range slices.Backward(x.steps) {
		for _, m := range s {
			addProduct(m, 1, st.sums, m, true)
		}
		if k == 0 {
			return s.shifted(st.up, 1, lowest)
		}
		s = s.shifted(st.up, 1, all)
	}
	return s
}
