package shift

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mathext"

	"github.com/mateq/mateq/operator"
)

// Unless a count is given, no more shifts than this are returned. A spectrum
// close to the imaginary axis would ask for thousands, and they can be cycled.
const maxAutomaticCount = 100

// Wachspress returns the shifts that are optimal for an elliptic-function region
// fitted to estimates of the least and greatest |λ| and of the greatest angle
// between an eigenvalue and the negative real axis. For a real spectrum they are
// Zolotarev's points. They are complex only if the region is taller than wide.
//
// They suit a spectrum that fills its region. For lightly damped models prefer
// Penzl. A pencil with no stable Ritz value gives a *fault.UnstableError.
func Wachspress(ctx context.Context, p operator.Pencil, opt *Options) ([]complex128, error) {
	o, err := opt.resolve()
	if err != nil {
		return nil, err
	}
	ritz, err := spectrum(ctx, p, 20, 12, o.Threads)
	if err != nil {
		return nil, err
	}
	r := region{a: math.Inf(1)}
	for _, λ := range ritz {
		r = region{min(r.a, cmplx.Abs(λ)), max(r.b, cmplx.Abs(λ)), max(r.α, math.Atan2(imag(λ), -real(λ)))}
	}
	return r.shifts(o.Count, o.Tol), nil
}

// region meets the real axis at −a and −b, and subtends the angle ±α.
type region struct{ a, b, α float64 }

// shifts returns count shifts, or as many as tol needs if count is 0.
func (r region) shifts(count int, tol float64) []complex128 {
	centre := math.Sqrt(r.a) * math.Sqrt(r.b)
	ratio := math.Sqrt(r.a) / math.Sqrt(r.b)
	cosα, cosβ := math.Cos(r.α), min(1, 2*ratio/(1+ratio*ratio))
	var shifts []complex128
	if cosα >= cosβ {
		for _, x := range ellipticPoints(ratio*ratio, cosα/cosβ, count, tol) {
			shifts = append(shifts, complex(-centre*x, 0))
		}
		return shifts
	}
	// A tall region is a wide one with the roles of α and β exchanged. Its
	// shifts lie on the circle |σ| = centre.
	dual := math.Tan(math.Pi/4 - r.α/2)
	points := ellipticPoints(dual*dual, cosβ/cosα, count, tol)
	for _, x := range points[:len(points)/2] {
		σ := complex(-2*centre/(x+1/x), centre*math.Abs(x-1/x)/(x+1/x))
		shifts = append(shifts, σ, cmplx.Conj(σ))
	}
	if len(points)%2 == 1 {
		shifts = append(shifts, complex(-centre, 0))
	}
	return shifts
}

// ellipticPoints returns the optimal real points, in falling order, for a wide
// region centred on 1 with the given a/b and cos α / cos β.
func ellipticPoints(aOverB, cosRatio float64, count int, tol float64) []float64 {
	// The modulus k and its complement kc stay clear of 0, where K is infinite.
	const nearlyOne, tiny = 1 - 1e-12, 1e-300
	m := 2*cosRatio*cosRatio - 1
	kc := min(nearlyOne, max(tiny, 1/(m+math.Sqrt(m-1)*math.Sqrt(m+1))))
	k := math.Sqrt((1 - kc) * (1 + kc))
	K, Kc := quarterPeriod(kc), quarterPeriod(k)
	if count == 0 {
		v := mathext.EllipticF(math.Asin(math.Sqrt(min(1, aOverB/kc))), kc*kc)
		count = int(min(maxAutomaticCount, math.Ceil(K/(2*math.Pi*v)*math.Log(4/tol))))
	}
	points := make([]float64, max(1, count))
	for j := range points {
		points[j] = dn((float64(j)+0.5)*K/float64(len(points)), K, Kc) / math.Sqrt(kc)
	}
	return points
}

// quarterPeriod returns the complete elliptic integral K for the complementary
// modulus kc. Taking kc keeps it accurate where 1 − kc² rounds to 1.
func quarterPeriod(kc float64) float64 {
	a, g := 1.0, kc
	for a-g > 1e-15*a {
		a, g = (a+g)/2, math.Sqrt(a*g)
	}
	return math.Pi / (a + g)
}

// dn returns Jacobi's dn(u) for 0 ≤ u ≤ K, given the quarter periods. It sums a
// train of sech pulses, which are all positive, so that even the tiny values
// near u = K are accurate.
func dn(u, K, Kc float64) float64 {
	c := math.Pi / (2 * Kc)
	sum := 1 / math.Cosh(c*u)
	for at := 2 * K; ; at += 2 * K {
		term := 1/math.Cosh(c*(at-u)) + 1/math.Cosh(c*(at+u))
		if sum += term; term <= 1e-17*sum {
			return c * sum
		}
	}
}
