package sparse

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/kernel"
)

// A second-order system in its usual first-order form has, for diagonal a and e,
//
//	A + σE = [ σe      a        ]
//	         [ K   −(D + σM)a/e ],
//
// where K, D and M are the negatives of the usual ones. With u = (a/e) v and c = b₁/e, a solve for [q; v] is
//
//	σq + u = c,  K q − (D + σM) u = b₂,
//
// and only S = K + σD + σ²M, of half the size, has to be factored.

// halved is such a pencil.
type halved struct {
	pencil           *Pencil   // (K, D, M).
	ratios, inverses []float64 // e/a and 1/e.
}

// halve returns nil unless p has that form.
func (p *Pencil) halve() *halved {
	n := p.Dim() / 2
	only := func(m *CSR, i, j int) (value float64) {
		for k := m.start[i]; k < m.start[i+1]; k++ {
			if int(m.index[k]) == j {
				value = m.value[k]
			} else if m.value[k] != 0 {
				return 0
			}
		}
		return value
	}
	h := &halved{}
	for i := range n {
		a, e := only(p.a, i, n+i), only(p.e, i, i)
		if ratio := e / a; 2*n != p.Dim() || !(magnitude(ratio) > 1/widestRatio && magnitude(ratio) < widestRatio) {
			return nil
		}
		h.ratios, h.inverses = append(h.ratios, e/a), append(h.inverses, 1/e)
	}
	// quarter returns the lower left or right quarter of m.
	quarter := func(m *CSR, right bool) *CSR {
		out := allocate(n, n, m.start[2*n]-m.start[n])
		out.index, out.value = out.index[:0], out.value[:0]
		for i := range n {
			for k := m.start[n+i]; k < m.start[n+i+1]; k++ {
				switch j, v := m.index[k], m.value[k]; {
				case v == 0 || (int(j) >= n) != right:
				case right:
					j -= int32(n)
					out.index, out.value = append(out.index, j), append(out.value, -v*h.ratios[j])
				default:
					out.index, out.value = append(out.index, j), append(out.value, v)
				}
			}
			out.start[i+1] = len(out.index)
		}
		return out
	}
	if n == 0 || quarter(p.e, false).NNZ() > 0 {
		return nil
	}
	h.pencil = p.derived(quarter(p.a, false), quarter(p.a, true), quarter(p.e, true))
	return h
}

// With e/a or σ beyond this ratio from 1, the terms of S might overflow.
const widestRatio = 1e50

// moderate returns m as a gain times a matrix whose σ can be squared.
func (m shifted[T]) moderate() (gain T, rest shifted[T]) {
	if magnitude(m.σ) > widestRatio {
		return m.σ, shifted[T]{Pencil: m.Pencil, α: m.α / m.σ, σ: 1}
	}
	return 1, m
}

// halfOf returns the S of m, which for αA + σE is α²K + ασD + σ²M.
func halfOf[T kernel.Scalar](m shifted[T], h *halved) shifted[T] {
	_, m = m.moderate()
	return shifted[T]{h.pencil, m.α * m.α, m.α * m.σ, m.σ * m.σ}
}

// halvedFactors solves with a whole matrix by the factors of its S.
type halvedFactors[T kernel.Scalar] struct {
	whole shifted[T]
	*halved
	half *factors[T]
	// Of q and u, one comes from S and the other from σq + u = c, where it must not be the small
	// difference of large terms. So S gives u if it is mostly inertia and damping, and else q. If
	// its rows differ too much in that, a step of refinement makes up for it.
	fast, mixed bool
}

func newHalvedFactors[T kernel.Scalar](m shifted[T], h *halved, half *factors[T]) *halvedFactors[T] {
	const harmless = 100 // The cancellation that needs no refinement.
	var worst [2]float64 // That of each way.
	w := half.weights()
	for _, sizes := range half.rowSums[0]() {
		stiffness, rest := w[0]*sizes[0], w[1]*sizes[1]+w[2]*sizes[2]
		worst = [2]float64{max(worst[0], rest/stiffness), max(worst[1], stiffness/rest)}
	}
	return &halvedFactors[T]{m, h, half, m.α == 0 || worst[1] < worst[0], min(worst[0], worst[1]) > harmless}
}

func (f *halvedFactors[T]) Release() { f.half.Release() }

func (f *halvedFactors[T]) Solve(re, im, b *mat.Dense, trans bool) error {
	x, rhs, err := f.half.blocks(f.whole.Dim(), re, im, b)
	if err != nil {
		return err
	}
	if f.solve(x, rhs, trans); f.mixed {
		f.whole.refine(x, rhs, trans, f.solve)
	}
	return nil
}

// solve sets x, which may be b.
func (f *halvedFactors[T]) solve(x, b block, trans bool) {
	gain, m := f.whole.moderate()
	α, σ, n, terms := m.α, m.σ, f.half.Dim(), f.pencil.terms(trans)
	var work [5]block
	for k := range work {
		var release func()
		work[k], release = f.half.newBlock(b[0].Cols)
		defer release()
	}
	first, second, solved, other, product := work[0], work[1], work[2], work[3], work[4]
	// times returns K, D or M times y, until the next call.
	times := func(term int, y block) block {
		for part := range kernel.Parts[T]() {
			var dst, src mat.Dense
			dst.SetRawMatrix(product[part])
			src.SetRawMatrix(y[part])
			terms[term].mul(m.pool, &dst, &src)
		}
		return product
	}
	if trans {
		first.set(b.rows(0, n), nil)
		second.set(b.rows(n, n), f.ratios)
		setSum(other, α/gain, first, -σ/gain, second)
		f.half.solveRefined(solved, other, true)
		if f.fast {
			setSum(other, 1/(σ*gain), first, -α/σ, times(0, solved))
		} else {
			setSum(other, 1/(α*gain), second, 1, times(1, solved))
			addScaled(other, σ/α, times(2, solved))
		}
		x.rows(0, n).set(other, f.inverses)
		x.rows(n, n).set(solved, nil)
		return
	}
	first.set(b.rows(0, n), f.inverses)
	second.set(b.rows(n, n), nil)
	q, u := solved, other
	if f.fast {
		setSum(other, α/gain, times(0, first), -σ/gain, second)
		f.half.solveRefined(solved, other, false)
		setSum(other, 1/(σ*gain), first, -α/σ, solved)
		q, u = other, solved
	} else {
		setSum(other, α/gain, second, α/gain, times(1, first))
		addScaled(other, σ/gain, times(2, first))
		f.half.solveRefined(solved, other, false)
		setSum(other, 1/(α*gain), first, -σ/α, solved)
	}
	x.rows(0, n).set(q, nil)
	x.rows(n, n).set(u, f.ratios)
}
