package krylov

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/operator"
)

const (
	// A Ritz value this close to the real axis is served almost as well by a
	// real shift, whose factorization costs a quarter.
	nearlyReal = 0.3
	// Below this order a factorization costs too little to plan for.
	cheapOrder = 1000
	// Shifts are planned at most this far ahead of the Ritz values.
	maxLookahead = 6
)

// plan queues the next adaptive shifts of s, by the rule of Druskin and
// Simoncini. The shifts belong on the spectrum of the other side, and the next
// goes where the residual of the projected solve with A + σE,
//
//	∏ |σ − σⱼ| / ∏ |σ + λᵢ|   over the shifts σⱼ and Ritz values λᵢ of s,
//
// is greatest. If a factorization at hand lies near that point, it is used
// again instead. Planning goes on until there is work for every thread.
func (g *galerkin) plan(s, other *side) {
	if s.Len() == 0 || len(other.ritz) == 0 {
		// Shifts near both ends of the spectrum draw the Ritz values there.
		s.queue = []complex128{complex(-other.typicalModulus(), 0), 0}
		if s.Len() == 0 {
			s.queue = slices.Insert(s.queue, 0, cmplx.Inf())
		}
		return
	}
	if s.merits == nil {
		s.merits = newMerits(s, other.ritz, g.eq.Lyapunov)
	}
	var atHand []complex128
	for _, key := range g.Cache.Keys() {
		if key.Source == s.of.Source && !cmplx.IsInf(key.Shift) {
			atHand = append(atHand, key.Shift)
		}
	}
	if other != s && other.of.Source == s.of.Source {
		atHand = append(atHand, other.queue...)
	}
	reach, width := s.reach(), s.Finite.Hi-s.Finite.Lo
	for fresh := 0; len(s.queue) < maxLookahead; {
		σ := s.merits.points[floats.MaxIdx(s.merits.logs)]
		if near, gap := nearest(atHand, σ); gap <= reach && reach > 0 {
			σ = near
		} else {
			atHand = append(atHand, σ)
			fresh++
		}
		s.queue = append(s.queue, σ)
		s.merits.include(pole{σ, width * arnoldi.Steps(σ)}, true)
		if s.Pencil.Dim() < cheapOrder || fresh == 0 || fresh*len(g.sides) >= g.Pool.Threads() {
			return
		}
	}
}

// merits holds the logarithm of that quotient at each candidate shift. It is made
// anew after each projection.
type merits struct {
	points []complex128
	logs   []float64
}

// newMerits rates candidates from the given Ritz values for s. If the pencil must
// be stable, an unstable Ritz value counts as its mirror image.
func newMerits(s *side, ritz []complex128, stable bool) *merits {
	m := &merits{points: candidates(ritz, stable)}
	m.logs = make([]float64, len(m.points))
	for j, p := range s.poles {
		if p.vectors > 0 {
			m.include(p, j >= s.seen)
		}
	}
	for _, λ := range s.ritz {
		if stable {
			λ = mirrored(λ)
		}
		m.multiply(-λ, -1)
	}
	return m
}

// include accounts for a shift. If the Ritz values that it brings are still
// awaited, they are taken to appear at the shift itself.
func (m *merits) include(p pole, awaited bool) {
	for _, σ := range withConjugates([]complex128{p.σ}) {
		power := float64(p.vectors) / float64(arnoldi.Steps(σ))
		if m.multiply(σ, power); awaited {
			m.multiply(-σ, -power)
		}
	}
}

// multiply multiplies the quotient by |z − root|^power.
func (m *merits) multiply(root complex128, power float64) {
	for i, z := range m.points {
		m.logs[i] += power * math.Log(cmplx.Abs(z-root))
	}
}

// candidates returns the Ritz values in the upper half-plane and the points
// halfway between neighbours.
func candidates(ritz []complex128, mirror bool) []complex128 {
	var points []complex128
	for _, λ := range ritz {
		if mirror {
			λ = mirrored(λ)
		}
		if imag(λ) >= 0 {
			points = append(points, λ)
		}
	}
	slices.SortFunc(points, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)) })
	for i := range len(points) - 1 {
		a, b := points[i], points[i+1]
		if (real(a) < 0) == (real(b) < 0) {
			points = append(points, cmplx.Rect(math.Sqrt(cmplx.Abs(a))*math.Sqrt(cmplx.Abs(b)), (math.Abs(cmplx.Phase(a))+math.Abs(cmplx.Phase(b)))/2))
		}
	}
	for i, z := range points {
		if math.Abs(imag(z)) <= nearlyReal*math.Abs(real(z)) {
			points[i] = complex(math.Copysign(cmplx.Abs(z), real(z)), 0)
		}
	}
	return points
}

// mirrored returns λ, or its mirror image, in the closed left half-plane.
func mirrored(λ complex128) complex128 { return complex(-math.Abs(real(λ)), imag(λ)) }

// nearest returns the shift that damps an eigenvalue at z the most, and the
// factor by which it does.
func nearest(shifts []complex128, z complex128) (σ complex128, factor float64) {
	factor = math.Inf(1)
	for _, other := range shifts {
		if f := cmplx.Abs(z-other) / cmplx.Abs(z+cmplx.Conj(other)); f < factor {
			σ, factor = other, f
		}
	}
	return σ, factor
}

// reach returns how poorly, in the measure of nearest, a factorization at hand
// may serve before a new one pays. It grows with the cost of factoring, counted
// in steps.
func (s *side) reach() float64 {
	n, m := s.B.Dims()
	t := operator.TraitsOf(s.Pencil)
	if n < cheapOrder {
		return 0
	}
	steps := 20 / float64(m) // Typical of sparse matrices.
	if t.FactorCost > 0 && t.SolveCost > 0 {
		steps = t.FactorCost / (t.SolveCost + float64(m-1)*t.ColumnCost)
	}
	// With a shorter reach, factorizations would be kept and seldom used again.
	if reach := steps / (steps + 12); reach >= 0.4 {
		return min(0.7, reach)
	}
	return 0
}

// typicalModulus returns ‖A B‖ / ‖E B‖, the size of the eigenvalues that B
// excites, or 1 if that is no use.
func (s *side) typicalModulus() float64 {
	ratio := dense.Of(dense.Apply(s.Pencil.MulA, s.B, false)).Frobenius() /
		dense.Of(dense.Apply(s.Pencil.MulE, s.B, false)).Frobenius()
	if !(ratio > 0 && ratio <= math.MaxFloat64) {
		return 1
	}
	return ratio
}
