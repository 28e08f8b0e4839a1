package reduce

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
)

// Model is a reduced system E x′ = A x + B u, y = C x + D u.
type Model struct {
	A, B, C, D *mat.Dense
	Discrete   bool

	// Order is the number of poles. It is below the order asked for if the
	// system has no more that matter.
	Order int
	// Poles are the finite eigenvalues, and Stable says whether all are stable.
	Poles  []complex128
	Stable bool

	// ErrorBound bounds ‖H − H_reduced‖₂ at every frequency, and is +Inf if no
	// bound can be given. It and Hankel are set by BalancedTruncation.
	ErrorBound float64
	Hankel     *Hankel

	// Sweeps and Converged are set by IRKA. Only a converged model meets the
	// conditions of H2 optimality.
	Sweeps    int
	Converged bool

	Notices []string

	// E is nil, for the identity, unless the response grows with the frequency. Then it is
	// singular, and the states after the first Order hold the inputs and their derivatives.
	E *mat.Dense
}

// System returns the model as a system, which shares its matrices.
func (m *Model) System() mateq.System {
	return mateq.System{A: m.A, E: operand.From(m.E), B: m.B, C: m.C, D: m.D, Discrete: m.Discrete}
}

// Frequencies returns count ascending frequencies that show the model's
// response: most evenly spaced on a logarithmic scale from a decade below its
// poles to a decade above, and some at its sharpest resonances. In discrete time
// they end at π.
func (m *Model) Frequencies(count int) []float64 {
	const (
		margin       = 10  // A decade.
		lightDamping = 0.1 // A grid may step over the peak of such a pole.
	)
	lo, hi := math.Inf(1), 0.0
	var resonant []complex128
	for _, λ := range m.Poles {
		if m.Discrete {
			λ = cmplx.Log(λ)
		}
		if size := cmplx.Abs(λ); size > 0 && size <= math.MaxFloat64 {
			lo, hi = min(lo, size), max(hi, size)
			if imag(λ) > 0 && math.Abs(real(λ)) < lightDamping*size {
				resonant = append(resonant, λ)
			}
		}
	}
	if hi == 0 {
		lo, hi = 1, 1
	}
	if lo, hi = lo/margin, hi*margin; m.Discrete {
		lo, hi = min(lo, math.Pi/margin/margin), math.Pi
	}
	if count < 2 {
		return []float64{math.Sqrt(lo) * math.Sqrt(hi)}[:max(0, count)]
	}
	damping := func(λ complex128) float64 { return math.Abs(real(λ)) / cmplx.Abs(λ) }
	slices.SortFunc(resonant, func(a, b complex128) int { return cmp.Compare(damping(a), damping(b)) })
	resonant = resonant[:min(len(resonant), count/4)]
	grid := floats.LogSpan(make([]float64, count-len(resonant), count), lo, hi)
	grid[len(grid)-1] = hi
	for _, λ := range resonant {
		grid = append(grid, imag(λ))
	}
	slices.Sort(grid)
	return grid
}

// complete fills in what follows from A, B and C.
func (s *plant) complete(m *Model) (err error) {
	if err := finite("the reduced model", operand.MaxAbs(m.A), operand.MaxAbs(m.B), operand.MaxAbs(m.C)); err != nil {
		return err
	}
	m.D, m.Discrete, m.Order = s.feedthrough(), s.given.Discrete, m.A.RawMatrix().Rows
	if m.Poles, err = lapack.Eigenvalues(m.A, nil, &lapack.Options{Threads: s.pool.Threads()}); err != nil {
		return err
	}
	var λ complex128
	if λ, m.Stable = stability.LeastStable(m.Poles, m.Discrete); !m.Stable {
		m.notice("the reduced model is unstable, with a pole at %.6g; try another order or a tighter tolerance", λ)
	}
	return nil
}

func (m *Model) notice(format string, args ...any) {
	m.Notices = append(m.Notices, fmt.Sprintf(format, args...))
}
