package reduce

import (
	"fmt"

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

	// UnstablePoles are those that Options.KeepUnstable has kept. They belong to the first states,
	// which A does not couple to the others.
	UnstablePoles []complex128
	// V and W are set by Options.Bases. Each has a row for each state of the full system and Order
	// columns. With the full system's E, Wᵀ E V = I, and its state is x ≈ V xᵣ, so xᵣ ≈ Wᵀ E x.
	V, W *mat.Dense

	origin *origin
}

// System returns the model as a system, which shares its matrices.
func (m *Model) System() mateq.System {
	return mateq.System{A: m.A, E: operand.From(m.E), B: m.B, C: m.C, D: m.D, Discrete: m.Discrete}
}

// complete fills in what follows from A, B and C.
func (s *plant) complete(m *Model) error {
	m.D, m.Discrete, m.Order = s.feedthrough(), s.given.Discrete, m.A.RawMatrix().Rows
	return s.findPoles(m)
}

func (s *plant) findPoles(m *Model) (err error) {
	if err := finite("the reduced model", operand.MaxAbs(m.A), operand.MaxAbs(m.B), operand.MaxAbs(m.C)); err != nil {
		return err
	}
	if m.Poles, err = lapack.Eigenvalues(m.A, nil, &lapack.Options{Threads: s.pool.Threads()}); err != nil {
		return err
	}
	_, m.Stable = stability.LeastStable(m.Poles, m.Discrete)
	return nil
}

// deliver gives a model of the stable, proper part all that was set aside. An order of 0 stands
// for a model whose one state is idle. The outcome is the error that the model comes with.
func (s *plant) deliver(b *balancing, order int, m *Model, outcome error) (*Model, error) {
	if λ, _ := stability.LeastStable(m.Poles, m.Discrete); !m.Stable {
		m.notice("the reduced model is unstable, with a pole at %.6g; try another order or a tighter tolerance", λ)
	}
	s.remember(b, m)
	s.addKept(m, order)
	if err := s.normalizeBases(m); err != nil {
		return nil, err
	}
	return s.addImproper(m), outcome
}

func (m *Model) notice(format string, args ...any) {
	m.Notices = append(m.Notices, fmt.Sprintf(format, args...))
}
