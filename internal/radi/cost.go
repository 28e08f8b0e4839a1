package radi

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/inexact"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/lowrank"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/internal/shiftplan"
)

// This file brings an equation into the form that the iteration takes. The cost of a state x
// and an input u is a quadratic form in Sᵀx and u, with S = [U N], so all the work is on small
// matrices.
//
// A discrete equation is the continuous one of Cayley's pencil, in the state x + P u with
// P = (A + E)⁻¹B. There its input matrix is B − (A − E) P, and the gain K̃ stands for
// K = (I + K̃ P)⁻¹ K̃.

// seen returns S.
func (eq Equation) seen() *mat.Dense { return join(eq.U, eq.N) }

// form returns the matrix of the cost, as a quadratic form in Sᵀx and u.
func (eq Equation) form() *mat.Dense {
	p, m := dense.Width(eq.U), dense.Width(eq.B)
	k := p + dense.Width(eq.N)
	form := dense.New(k+m, k+m)
	if eq.Sigma == nil {
		form.Sub(0, p, 0, p).Copy(dense.Identity(p))
	} else {
		form.Sub(0, p, 0, p).Copy(dense.Of(eq.Sigma))
	}
	for j := range k - p {
		form.Set(p+j, k+j, 1)
		form.Set(k+j, p+j, 1)
	}
	form.Sub(k, k+m, k, k+m).Copy(dense.Of(eq.R))
	return form.Dense()
}

// inputs describes those of the iteration.
type inputs struct {
	b      *mat.Dense
	weight []float64  // The diagonal of R, which holds signs.
	turn   *mat.Dense // The equation's inputs are this times the iteration's.
	offset *mat.Dense // P, for a discrete equation.
}

// squares is a quadratic form, as the sum of the squares of some rows with their signs.
type squares struct {
	rows  *mat.Dense
	signs []float64
}

func squaresOf(form *mat.Dense) (squares, error) {
	// Terms that cancel leave this many roundings, which must not pass for a negative square.
	const roundings = 16
	z, signs, err := riccati.SignedFactor(dense.Of(form), roundings*dense.Eps)
	if err != nil {
		return squares{}, err
	}
	return squares{transposed(z), signs}, nil
}

func positive(signs []float64) bool { return !slices.Contains(signs, -1) }

// start sets the state for X = 0.
func (it *iteration) start(ctx context.Context, eq Equation) error {
	t, p, m := it.task, dense.Width(eq.U), dense.Width(eq.B)
	it.given = eq
	it.given.Pencil, it.given.B, it.given.U = t.Given.Pencils[0], it.side.Dual(eq.B), dense.Columns(t.Given.Factors[0], 0, p)
	seen, form := t.Factors[0], eq.form()
	if eq.N != nil {
		it.given.N = dense.Columns(t.Given.Factors[0], p, p+m)
		// N often lies in the range of U, and only a basis shows that the cost is then positive.
		var r *mat.Dense
		seen, r = dense.QR(it.Pool, seen)
		r = dense.BlockDiagonal(withoutNoise(r), identity(m))
		form = mult(mul(r, form), r)
	}
	it.scale = equation.Lyapunov(nil, it.given.U, eq.Sigma).RightSideNorm(it.Pool)
	cost, err := squaresOf(form)
	if err != nil {
		return err
	}
	k, b := dense.Width(seen), it.side.InCallerUnits(it.given.B) // B scales against the states.
	if eq.Discrete {
		if b, err = it.cayleyInputs(ctx, b); err != nil {
			return err
		}
		direct := kernel.Product(it.Pool, seen, true, it.offset, false)
		kernel.Mul(nil, dense.Columns(cost.rows, k, k+m), -1, dense.Columns(cost.rows, 0, k), false, direct, false, 1)
	}
	feedback, rest, err := it.completeSquare(cost, k)
	if err != nil {
		return err
	}
	it.b = kernel.Product(it.Pool, b, false, it.turn, false)
	it.origin = func() (w, l *mat.Dense, signs []float64) {
		return kernel.Product(it.Pool, seen, false, rest.rows, true), kernel.Product(it.Pool, seen, false, feedback, true), rest.signs
	}
	w, l, signs := it.origin()
	it.signs = signs
	it.sketcher = lowrank.NewSketcher(it.side.Dim(), shiftplan.ExpectedSteps*it.width())
	it.setState(w, it.newProbe(), l)
	it.open()
	return nil
}

// withoutNoise clears the entries of a triangular factor that only rounding has put there.
func withoutNoise(r *mat.Dense) *mat.Dense {
	const noise = 64 * dense.Eps
	lengths := dense.ColumnNorms(r)
	r.Apply(func(_, j int, v float64) float64 {
		if math.Abs(v) <= noise*lengths[j] {
			return 0
		}
		return v
	}, r)
	return r
}

// cayleyInputs sets P, and returns the input matrix that goes with Cayley's pencil.
func (it *iteration) cayleyInputs(ctx context.Context, b *mat.Dense) (*mat.Dense, error) {
	key := engine.Key{Source: it.side.Source, Shift: infinity}
	defer it.Cache.Release()
	if err := it.Cache.Prepare(inexact.NeedFactors(ctx), []engine.Key{key}, nil, engine.Budget{}); err != nil {
		return nil, err
	}
	f, err := it.Cache.Get(key)
	if err == nil {
		it.offset, err = arnoldi.Solve(f, infinity, operand.Times(0.5, b), !it.side.Trans)
	}
	if errors.Is(err, fault.ErrSingular) {
		return nil, fault.Errorf(fault.ErrNotConverged, "%w", ErrPole)
	} else if err != nil {
		return nil, err
	}
	b = dense.Join(b)
	dense.AddScaled(it.Pool, b, -1, dense.Apply(it.side.MulA, it.offset, true))
	return b, nil
}

// completeSquare writes a cost in y, which has k entries, and in u = turn·v as
//
//	(v + feedback·y)ᵀ diag(weight) (v + feedback·y) + rest(y).
//
// A positive cost is never multiplied out, since the rest may be far smaller than its terms.
func (it *iteration) completeSquare(cost squares, k int) (feedback *mat.Dense, rest squares, err error) {
	count, all := cost.rows.Dims()
	m, y, u := all-k, dense.Columns(cost.rows, 0, k), dense.Columns(cost.rows, k, all)
	singular := fault.Errorf(fault.ErrNotConverged, "the iteration cannot start, since some input has no cost of its own")
	if positive(cost.signs) {
		padded := mat.NewDense(max(count, m+1), all, nil)
		rows(padded, 0, count).Copy(dense.Join(u, y))
		r := dense.R(nil, padded)
		height, _ := r.Dims()
		if it.turn, err = dense.Solve(nil, dense.Columns(rows(r, 0, m), 0, m), identity(m)); err != nil {
			return nil, rest, singular
		}
		it.weight, r = slices.Repeat([]float64{1}, m), dense.Columns(r, m, all)
		return rows(r, 0, m), squares{rows(r, m, height), slices.Repeat([]float64{1}, height-m)}, nil
	}
	own, err := squaresOf(tmul(u, dense.ScaledRows(u, cost.signs, 1)))
	if err == nil {
		it.turn, err = dense.Solve(nil, own.rows, identity(m))
	}
	if err != nil {
		return nil, rest, singular
	}
	signed := dense.ScaledRows(y, cost.signs, 1)
	cross, form := tmul(mul(u, it.turn), signed), tmul(y, signed)
	it.weight, feedback = own.signs, dense.ScaledRows(cross, own.signs, 1)
	kernel.Mul(nil, form, -1, cross, true, feedback, false, 1)
	rest, err = squaresOf(form)
	return feedback, rest, err
}

// gain returns the L of the equation as it is given, in the caller's units.
func (it *iteration) gain() (*mat.Dense, error) {
	_, _, l := it.parts(it.state)
	mix := transposed(it.turn)
	if it.offset != nil {
		small := mul(mix, kernel.Product(it.Pool, it.offset, true, l, false))
		small.Add(small, identity(len(it.weight)))
		var err error
		if mix, err = dense.Solve(nil, small, mix); err != nil {
			return nil, fault.Errorf(fault.ErrNotConverged, "the iterate has no gain: %v", err)
		}
	}
	return it.side.EquationsInCallerUnits(kernel.Product(it.Pool, l, false, mix, false)), nil
}

// givenResidual returns the residual of the equation as it is given, whose gain is l.
func (it *iteration) givenResidual(l *mat.Dense) equation.Product {
	own := it.whole()
	w := it.side.EquationsInCallerUnits(own)
	if it.offset != nil {
		kernel.Mul(it.Pool, w, -1, l, false, kernel.Product(it.Pool, it.offset, true, own, false), false, 1)
	}
	return equation.Product{Factors: [2]*mat.Dense{w, w}, Core: riccati.Core(it.wholeSigns())}
}
