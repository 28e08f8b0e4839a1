// Package radi solves large Riccati equations by the low-rank iteration of Benner, Bujanović,
// Kürschner and Saak, which is ADI on a closed loop that improves with each step.
//
// The feedback has low rank, so only A + σE is ever factored, and the shifts are planned as
// those of ADI are. A need not be stable.
package radi

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/shiftplan"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/result"
)

// Equation is
//
//	F X Gᵀ + G X Fᵀ − L R Lᵀ + U Σ Uᵀ = 0,  L = (G X B + N) R⁻¹,
//
// for the Pencil (F, G) = (Aᵀ, Eᵀ), so that L is Kᵀ. If it is Discrete, the Pencil is Cayley's
// image (Aᵀ − Eᵀ, (Aᵀ + Eᵀ)/2), and the other matrices are those of the discrete equation.
type Equation struct {
	Pencil   operator.Pencil
	B, U, R  *mat.Dense
	Sigma, N *mat.Dense // Nil is the identity, and zero.
	Discrete bool
}

// Method is the name of the iteration in a solution's statistics.
const Method = "radi"

// ErrPole is the error for a discrete equation with an eigenvalue at −1, which Cayley's map
// takes to infinity.
var ErrPole = errors.New("the matrix A + E is singular")

// Solve returns the stabilizing solution, with L as its Gain. With gainOnly it has no factors.
// If there is none, the error is a *riccati.Obstacle with an eigenvalue of the Pencil.
func Solve(ctx context.Context, eq Equation, s *engine.Settings, gainOnly bool) (*result.Solution, error) {
	run, err := engine.New(ctx, s, Method, equation.Lyapunov(eq.Pencil, eq.seen(), nil))
	if err != nil {
		return nil, err
	}
	defer run.Cache.Release()
	it := &iteration{Run: run, task: run.Tasks[0], side: run.Tasks[0].Side[0], planner: shiftplan.New(run), gainOnly: gainOnly}
	if err := it.start(ctx, eq); err != nil {
		return nil, err
	}
	if run.Resume != nil {
		if err := it.resume(); err != nil {
			return nil, err
		}
	}
	solutions, err := run.Solve(ctx, it)
	return solutions[0], err
}

// iteration is RADI as an engine.Method. It works on the continuous equation without a cross
// term, whose R is a matrix of signs.
type iteration struct {
	*engine.Run
	task     *engine.Task
	side     engine.Side
	given    Equation // In the caller's units, but in the order that the engine has chosen.
	scale    float64  // The norm of its Q.
	gainOnly bool
	inputs
	origin func() (w, l *mat.Dense, signs []float64) // The state for X = 0.

	// state is [W P L]: the residual is W diag(signs) Wᵀ, and the closed loop F − L Bᵀ. P is
	// the probe, which is described in probe.go.
	state   *mat.Dense
	signs   []float64
	probes  int
	parked  []*mat.Dense // Columns of W that are small enough already.
	norms   norms
	goal    float64 // For the norm of the residual.
	carried carried

	terms   []term     // Of X, unless only the gain is wanted.
	samples *mat.Dense // In their place, X times the test vectors.
	tests   *mat.Dense

	sketcher *lowrank.Sketcher
	sketch   *mat.Dense // Of the state.
	recent   []block

	planner        *shiftplan.Planner
	coming         []complex128
	once           bool // Only the factorizations of the coming steps are worth their storage.
	steps, resumed int
	log            engine.Log

	watch
	ledger
}

// block holds the sketches of F V and G V for some columns V, and Bᵀ V. Together they give the
// sketch of the closed loop's product with V, whatever the feedback has become.
type block struct{ f, g, b *mat.Dense }

// term is Z diag(signs) Zᵀ.
type term struct {
	z     *mat.Dense
	signs []float64
	block // Unset if there are no sketches.
}

func (it *iteration) width() int { return len(it.signs) }

// parts returns W, P and L of the state, or of a matrix with such columns. P may be nil.
func (it *iteration) parts(m *mat.Dense) (w, probe, l *mat.Dense) {
	p, q := it.width(), it.width()+it.probes
	if q > p {
		probe = dense.Columns(m, p, q)
	}
	return dense.Columns(m, 0, p), probe, dense.Columns(m, q, dense.Width(m))
}

func mul(a, b *mat.Dense) *mat.Dense  { return kernel.Product(nil, a, false, b, false) }
func tmul(a, b *mat.Dense) *mat.Dense { return kernel.Product(nil, a, true, b, false) }
func mult(a, b *mat.Dense) *mat.Dense { return kernel.Product(nil, a, false, b, true) }

func rows(m *mat.Dense, from, to int) *mat.Dense {
	return m.Slice(from, to, 0, dense.Width(m)).(*mat.Dense)
}

func transposed(m *mat.Dense) *mat.Dense { return dense.Of(m).Transposed().Dense() }

func identity(n int) *mat.Dense { return dense.Identity(n).Dense() }

func length(m *mat.Dense) float64 { return dense.Of(m).Frobenius() }

// join is dense.Join for blocks that may be nil.
func join(blocks ...*mat.Dense) *mat.Dense {
	var present []*mat.Dense
	for _, b := range blocks {
		if b != nil {
			present = append(present, b)
		}
	}
	return dense.Join(present...)
}
