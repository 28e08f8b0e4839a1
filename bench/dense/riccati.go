package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
)

// The Riccati tasks, with U for B, Y for Q and R = I. Every solver is given Q in full.
const (
	continuous = "riccati"
	discrete   = "riccati-d"

	riccatiOrder, riccatiFloor = 500, 8
	// The Schur methods are not backward stable, so a peer may have this residual beside the terms.
	peerResidual = 1e-8
)

func isRiccati(task string) bool { return task == continuous || task == discrete }

// riccatiProblem returns a system with as many outputs as inputs, and a few unstable modes.
func riccatiProblem(n, inputs int, task string) problem {
	p := newProblem(n, inputs)
	// The eigenvalues of A fill a disc, of which a sliver is to lie beyond the edge.
	radius := math.Sqrt(float64(n))
	if p.a.Add(1.1*radius+2, dense.Identity(n)); task == discrete {
		dense.Scale(1/(0.99*radius), p.a.Data)
	} else {
		p.a.Add(-0.9*radius, dense.Identity(n))
	}
	c := p.b.Sub(0, n, 0, p.u.Cols).Clone()
	c.Sub(0, c.Cols, 0, c.Cols).Add(1.1*radius+2, dense.Identity(c.Cols))
	p.y = dense.Product(nil, c, false, c, true)
	p.y.Pairs(1, 0)
	return p
}

func solveRiccati(task string, a, b, q *mat.Dense) (x *mat.Dense, source string, err error) {
	sol, err := mateq.Riccati(context.Background(), mateq.RiccatiEq{A: a, B: b, Q: q, Discrete: task == discrete}, nil)
	if err != nil {
		return nil, "", err
	}
	return sol.X, sol.Stats.Schur, nil
}

// riccatiError returns the residual over ε times its terms, in Frobenius norms. It is infinite
// if x does not stabilize.
func (p problem) riccatiError(task string, x dense.View) float64 {
	pool := parallel.New(0)
	mul := func(a dense.View, trans bool, b dense.View) dense.View {
		return dense.Product(pool, a, trans, b, false)
	}
	g, weight, residual := mul(p.u, true, x), dense.Identity(p.u.Cols), p.y.Clone()
	terms := 2 * p.a.Frobenius() * x.Frobenius()
	if task == discrete {
		weight.Add(1, mul(g, false, p.u))
		residual.Add(1, mul(p.a, true, mul(x, false, p.a)))
		residual.Add(-1, x)
		g = mul(g, false, p.a)
	} else {
		residual.Add(1, mul(p.a, true, x))
		residual.Add(1, mul(x, false, p.a))
	}
	k, err := dense.Solve(pool, weight.Dense(), g.Dense())
	if err != nil {
		return math.Inf(1)
	}
	loop := p.a.Clone()
	loop.Add(-1, mul(p.u, false, dense.Of(k)))
	residual.Add(-1, mul(g, true, dense.Of(k)))
	poles, err := lapack.Eigenvalues(loop.Dense(), nil, nil)
	if err != nil || slices.ContainsFunc(poles, func(λ complex128) bool { return stability.Growth(λ, task == discrete) >= 0 }) {
		return math.Inf(1)
	}
	return residual.Frobenius() / (dense.Eps * (terms + p.y.Frobenius()))
}

// measureRiccati times both tasks at one size.
func (b *bench) measureRiccati(n int, solvers []string) (timings []timing, list []ratio, err error) {
	for _, task := range []string{continuous, discrete} {
		p, ours, peers := riccatiProblem(n, b.inputs, task), 0.0, []float64{}
		if err := p.write(b.dir); err != nil {
			return nil, nil, err
		}
		for _, solver := range solvers {
			t, err := b.measure(p, solver, task)
			if err != nil {
				return nil, nil, fmt.Errorf("%s, %s, n = %d: %w", solver, task, n, err)
			}
			t.print()
			switch timings = append(timings, t); solver {
			case own:
				ours = t.Seconds
			case scipy, slicot:
				peers = append(peers, t.Seconds)
			}
		}
		if ours > 0 && len(peers) > 0 {
			r := ratio{N: n, Name: task + "_speedup_over_best_peer", Value: slices.Min(peers) / ours}
			if n == riccatiOrder && len(peers) == 2 {
				r.AtLeast = riccatiFloor
			}
			list = append(list, r)
		}
	}
	return timings, list, nil
}
