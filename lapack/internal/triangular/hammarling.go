package triangular

import (
	"context"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

// Factor returns a quasi-triangular U for which X = U Uᵀ solves
//
//	S X Tᵀ + T X Sᵀ + B Bᵀ = 0, or if discrete, S X Sᵀ − T X Tᵀ + B Bᵀ = 0.
//
// The pencil must be stable, and the entries of B of moderate size. B is
// overwritten. U is unfinished if ctx is cancelled.
//
// This is Hammarling's method as a recursion. The trailing block U₂₂ is found
// first, along with its lossless system (M, N). A Sylvester equation in S₁₁ and M
// then gives U₁₂, and what remains is an equation of the same kind for U₁₁. No
// step inverts U, so it may be singular.
func Factor(ctx context.Context, pool *parallel.Pool, p Pencil, b dense.View, discrete bool) dense.View {
	u := dense.New(b.Rows, b.Rows)
	if b.Cols > b.Rows {
		_, r := b.Transposed().QR(pool, false)
		b = r.Transposed()
	}
	hammarling{ctx, pool, discrete}.factor(p, u, b, false)
	return u
}

type hammarling struct {
	ctx      context.Context
	pool     *parallel.Pool
	discrete bool
}

// lossless is the system in the coordinates that make its Gramian the identity:
//
//	S U = T U M,  B = T U N.
//
// In continuous time, M + Mᵀ + N Nᵀ = 0. In discrete time, C and D complete
// [M N; C D] to an orthogonal matrix. M is quasi-triangular.
type lossless struct{ m, n, c, d dense.View }

// factor fills in u, and returns the lossless system if it is wanted.
func (h hammarling) factor(p Pencil, u, b dense.View, wanted bool) lossless {
	order, inputs := b.Rows, b.Cols
	if h.discrete && inputs > max(order, 4) {
		return h.factorCompressed(p, u, b, wanted)
	}
	if p.blockStart(order-1) == 0 {
		return h.factorBlock(p, u, b)
	}
	first, second := span{0, order}.halves(p)
	b1 := part(b, first, span{0, inputs})
	tail := h.factor(p.block(second.lo, order), part(u, second, second), part(b, second, span{0, inputs}), true)
	if order >= parallelOrder && h.ctx.Err() != nil {
		return lossless{dense.New(order, order), dense.New(order, inputs), dense.New(inputs, order), dense.New(inputs, inputs)}
	}
	h.couple(p, u, b1, first, second, tail)
	head := h.factor(p.block(0, first.hi), part(u, first, first), b1, wanted)
	if !wanted {
		return lossless{}
	}
	return h.cascade(head, tail)
}

// couple solves for U₁₂, and turns b1 into the B of the equation for U₁₁. With
// W = (S U)₁₂ and V = (T U)₁₂, the two are
//
//	W + V Mᵀ + B₁Nᵀ = 0 and B₁ − V N, or if discrete,
//	W Mᵀ − V + B₁Nᵀ = 0 and W Cᵀ + B₁Dᵀ.
func (h hammarling) couple(p Pencil, u, b1 dense.View, first, second span, tail lossless) {
	u12, u22 := part(u, first, second), part(u, second, second)
	leading := p.block(0, first.hi)
	w := TimesUpper(h.pool, part(p.S, first, second), u22)
	var v dense.View
	if !isIdentity(p.T) {
		v = TimesUpper(h.pool, part(p.T, first, second), u22)
	}
	// The weights are negated, which leaves the known parts their signs.
	eq := Equation{leading, Pencil{S: tail.m}, [2]float64{-1, -1}, h.discrete}
	plain, sign, multiplied := w, 1.0, v
	if h.discrete {
		eq.Weights[1], plain, sign, multiplied = 1, v, -1, w
	}
	dense.Mul(h.pool, u12, 1, b1, false, tail.n, true, 0)
	if !plain.Empty() {
		u12.Add(sign, plain)
	}
	if !multiplied.Empty() {
		timesUpperT(h.pool, u12, multiplied, tail.m, 1)
	}
	eq.Solve(h.ctx, h.pool, u12)

	switch {
	case h.discrete:
		upperTimes(h.pool, w, leading.S, u12, 1)
		b1.Copy(dense.Product(h.pool, b1, false, tail.d, true))
		dense.Mul(h.pool, b1, 1, w, false, tail.c, true, 1)
	case v.Empty():
		dense.Mul(h.pool, b1, -1, u12, false, tail.n, false, 1)
	default:
		upperTimes(h.pool, v, leading.T, u12, 1)
		dense.Mul(h.pool, b1, -1, v, false, tail.n, false, 1)
	}
}

// cascade joins the lossless systems of a leading and a trailing block.
func (h hammarling) cascade(head, tail lossless) lossless {
	order, inputs := head.n.Rows+tail.n.Rows, span{0, head.n.Cols}
	first, second := span{0, head.n.Rows}, span{head.n.Rows, order}
	all := lossless{m: dense.New(order, order), n: dense.New(order, inputs.hi)}
	part(all.m, first, first).Copy(head.m)
	part(all.m, second, second).Copy(tail.m)
	part(all.n, second, inputs).Copy(tail.n)
	if !h.discrete {
		dense.Mul(h.pool, part(all.m, first, second), -1, head.n, false, tail.n, true, 0)
		part(all.n, first, inputs).Copy(head.n)
		return all
	}
	dense.Mul(h.pool, part(all.m, first, second), 1, head.n, false, tail.c, false, 0)
	dense.Mul(h.pool, part(all.n, first, inputs), 1, head.n, false, tail.d, false, 0)
	all.c, all.d = dense.New(inputs.hi, order), dense.Product(h.pool, head.d, false, tail.d, false)
	part(all.c, inputs, first).Copy(head.c)
	dense.Mul(h.pool, part(all.c, inputs, second), 1, head.d, false, tail.c, false, 0)
	return all
}

// factorCompressed is factor for a B = Rᵀ Qᵀ with more columns than rows. It
// works on Rᵀ, which keeps the matrices D of small blocks small.
func (h hammarling) factorCompressed(p Pencil, u, b dense.View, wanted bool) lossless {
	q, r := b.Transposed().QR(h.pool, wanted)
	s := h.factor(p, u, r.Transposed(), wanted)
	if !wanted {
		return s
	}
	s.d.Add(-1, dense.Identity(s.d.Rows))
	d := dense.Identity(b.Cols)
	dense.Mul(h.pool, d, 1, dense.Product(h.pool, q, false, s.d, false), false, q, true, 1)
	return lossless{s.m, dense.Product(h.pool, s.n, false, q, true), dense.Product(h.pool, q, false, s.c, false), d}
}
