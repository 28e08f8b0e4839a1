package lapack

import (
	"math"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack/internal/native"
)

const (
	// Below this order, QZ is as fast as the short cut.
	quotientOrder = 24
	// A quotient that magnifies rounding errors by up to the first is sure to
	// serve, and one beyond the second is sure not to.
	mildGrowth, hopelessGrowth = 3, 50
)

// byQuotient tries a short cut that is many times faster than QZ. Let M and N be
// independent combinations of A and E. The Schur vectors z of M⁻¹N and the
// factorization M z = q R make qᵀ A z and qᵀ E z quasi-triangular, but for an
// error that grows with the condition of M. That error is measured, and the form
// is kept only if it is as small as the rounding errors of QZ. So the quotient
// only suggests z; no result is computed from it.
func (f *form) byQuotient(on threads) bool {
	n := f.S.Rows
	if n < quotientOrder {
		return false
	}
	divisor, quotient := bestQuotient(on, f.S, f.T)
	if quotient.Empty() {
		return false
	}
	z, source, ok := standardForm(on, quotient, false, true)
	if !ok {
		return false
	}
	work := dense.Product(on.pool, divisor, false, z, false)
	q, _ := work.QR(on.pool, true)
	var reduced [2]dense.View
	for k, m := range [2]dense.View{f.S, f.T} {
		dense.Mul(on.pool, work, 1, m, false, z, false, 0)
		reduced[k] = dense.Product(on.pool, q, true, work, false)
		dropped := 0.0
		for i := 1; i < n; i++ {
			below := reduced[k].Row(i)[:i]
			if quotient.At(i, i-1) != 0 {
				below = below[:i-1]
			}
			dropped = math.Hypot(dropped, dense.Length(below))
			clear(below)
		}
		// The backward error of QZ is a small multiple of √n·ε.
		if !(dropped <= 3*math.Sqrt(float64(n))*dense.Eps*m.Frobenius()) {
			return false
		}
	}
	q.Transpose()
	z.Transpose()
	native.Standardize(reduced[0], reduced[1], q, z)
	q.Transpose()
	z.Transpose()
	f.S, f.T, f.q, f.z, f.source = reduced[0], reduced[1], q, z, source
	return true
}

// bestQuotient returns M and M⁻¹N for the most promising of E⁻¹A and (A ∓ σE)⁻¹E,
// where σ puts A and E on one scale. They are empty if none is worth trying. For
// a stable pencil, A − σE is often well conditioned when neither A nor E is.
func bestQuotient(on threads, a, e dense.View) (divisor, quotient dense.View) {
	least, scale := float64(hopelessGrowth), a.Frobenius()/e.Frobenius()
	for _, shift := range []float64{0, -scale, scale} {
		m, dividend := e, a
		if shift != 0 {
			m, dividend = a.Clone(), e
			m.Add(shift, e)
		}
		solved, err := dense.Solve(on.pool, m.Dense(), dividend.Dense())
		if err != nil {
			continue
		}
		x := dense.Of(solved)
		// This is 1 if M is a multiple of an orthogonal matrix.
		growth := m.Frobenius() / math.Sqrt(float64(m.Rows)) * x.Frobenius() / dividend.Frobenius()
		if growth < least {
			divisor, quotient, least = m, x, growth
		}
		if least <= mildGrowth {
			break
		}
	}
	return divisor, quotient
}
