package lowrank

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

const (
	// truncationTarget is the share of the tolerance at which the rank is chosen;
	// the rest allows for the error of the sketch.
	truncationTarget = 0.75
	// A measured residual above this share of the tolerance is too close to call.
	safeShare = 0.97
	// A direction below this fraction of the largest is rounding noise, and is not
	// scaled up any further.
	noiseLevel = 1e-14
	// A column that changes the relative residual by less than this matters at no
	// tolerance.
	negligible = epsilon / 64
)

// Finish compresses the factors of sol, and sets its Rank, Residual and Status.
func (eq Equation) Finish(pool *parallel.Pool, sol *result.Solution, tol float64) {
	f := factorsOf(sol)
	eq.Compress(pool, Sum{Terms: []Term{{Weight: 1, Left: Block{V: f.factors[0]}, Right: Block{V: f.factors[1]}, Core: f.core}}}, sol, tol)
}

// Join sets the factors of sol to those of x, as they are.
func (eq Equation) Join(pool *parallel.Pool, x Sum, sol *result.Solution) {
	if len(x.Terms) == 0 {
		x.Terms = []Term{{Weight: 1, Left: Block{V: memory.Dense(eq.Left.Dim(), 1)}}}
		if eq.Right != nil {
			x.Terms[0].Right.V = memory.Dense(eq.Right.Dim(), 1)
		}
	}
	if eq.Right != nil {
		sol.L, sol.R = x.side(false).times(pool, nil, eq.Orders[0]), x.side(true).times(pool, nil, eq.Orders[1])
		return
	}
	if sol.Z = x.side(false).times(pool, nil, eq.Orders[0]); eq.Sigma != nil {
		sol.D = x.core()
	}
}

// Compress sets the factors of sol to x, cut to about the least rank that meets
// tol, or that does as well as x where x misses it. It also sets the Rank,
// Residual and Status. The function that it returns computes what was cut off,
// which is nil if that is nothing.
func (eq Equation) Compress(pool *parallel.Pool, x Sum, sol *result.Solution, tol float64) (rest func() *result.Solution) {
	k := &ranking{sides: eq.sides(pool), lyapunov: eq.Right == nil}
	if k.rhsNorm == 0 {
		x.Terms = nil
	}
	x = eq.narrow(pool, x)
	if len(x.Terms) == 0 || !k.rank(x, eq.Sigma != nil || x.Terms[0].Core != nil) {
		eq.Join(pool, x, sol)
		eq.Assess(pool, sol, tol)
		return func() *result.Solution { return nil }
	}
	all := max(1, sort.Search(len(k.effect), func(r int) bool { return k.effect[r] < negligible }))
	best := k.sketchedResidual(all)
	target := max(truncationTarget*tol, 1.05*best)
	if best < tol {
		target = min(target, (3*best+tol)/4)
	}
	rank := k.leastRank(target, all)
	r, norm := k.try(rank, sol, tol)
	// If the sketch has missed something, more columns show whether it is they
	// that are lacking, or digits.
	for limit := max(tol, 2*target); norm > limit || norm > safeShare*tol && best < safeShare*tol; {
		more := sort.Search(all, func(j int) bool { return k.effect[j] < k.effect[min(rank, all-1)]/8 })
		if more <= rank {
			break
		}
		var wider result.Solution
		widerResidual, widerNorm := k.try(more, &wider, tol)
		if widerNorm > safeShare*tol && widerNorm > 0.8*norm {
			break
		}
		rank, r, norm = more, widerResidual, widerNorm
		sol.Z, sol.D, sol.L, sol.R = wider.Z, wider.D, wider.L, wider.R
	}
	sol.Rank, sol.Residual, sol.Status = rank, norm, r.status(norm, tol)
	return func() *result.Solution {
		if rank == all {
			return nil
		}
		cut := &result.Solution{}
		k.form(rank, all, cut)
		return cut
	}
}

// narrow rewrites a sum that has far more columns than X has, as one square term.
func (eq Equation) narrow(pool *parallel.Pool, x Sum) Sum {
	n, m := eq.Left.Dim(), eq.Left.Dim()
	if eq.Right != nil {
		m = eq.Right.Dim()
	}
	if x.Columns() <= 2*min(n, m) {
		return x
	}
	var whole result.Solution
	eq.Orders = [2][]int32{}
	eq.Join(pool, x, &whole)
	if eq.Right != nil {
		product := kernel.Product(pool, whole.L, false, whole.R, true)
		if m <= n {
			return Sum{Terms: []Term{{Weight: 1, Left: Block{V: product}, Right: Block{V: identity(m)}}}}
		}
		return Sum{Terms: []Term{{Weight: 1, Left: Block{V: identity(n)}, Right: Block{V: mat.DenseCopyOf(product.T())}}}}
	}
	q, r := dense.QR(pool, mat.DenseCopyOf(whole.Z.T()))
	term := Term{Weight: 1, Left: Block{V: mat.DenseCopyOf(r.T())}}
	if whole.D != nil {
		term.Core = kernel.Product(pool, q, true, kernel.Product(pool, whole.D, false, q, false), false)
	}
	return Sum{Terms: []Term{term}}
}

func identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// coefficients returns what a product of the sketched residual of the first rank
// terms needs from side in, in the form that residual.expand takes.
func (k *ranking) coefficients(rank, in int, x *mat.Dense) (c, d *mat.Dense) {
	c = memory.Dense(rank, 2*probes)
	k.pool.For(2, func(i int) {
		kernel.Mul(k.pool, columns(c, i*probes, (i+1)*probes), 1, columns([2]*mat.Dense{k.e[in], k.a[in]}[i], 0, rank), true, x, false, 0)
	})
	return c, kernel.Product(nil, k.b[in], true, x, false)
}

// sketchedResidual estimates the relative residual of the first rank terms.
func (k *ranking) sketchedResidual(rank int) float64 {
	k.power = newPower(nil, func(x *mat.Dense, trans bool) *mat.Dense {
		in, out := ends(trans)
		c, d := k.coefficients(rank, in, x)
		var y [2]*mat.Dense
		k.pool.For(2, func(i int) {
			y[i] = kernel.Product(k.pool, columns([2]*mat.Dense{k.a[out], k.e[out]}[i], 0, rank), false, columns(c, i*probes, (i+1)*probes), false)
		})
		kernel.Mul(nil, y[0], 1, k.b[out], false, d, false, 1)
		y[0].Add(y[0], y[1])
		return y[0]
	}, randomProbes(nil, k.e[1].RawMatrix().Rows), false)
	return k.power.run(0.02) / k.rhsNorm
}

// leastRank searches 1..all for the least rank whose sketched residual meets the
// target, to within a hundredth. The size of the first term left out guides it.
func (k *ranking) leastRank(target float64, all int) int {
	guess := func(effect float64) int { return sort.Search(all, func(j int) bool { return k.effect[j] <= effect }) }
	failing, meeting := max(0, guess(100*target)-1), all
	for r, step := guess(target), max(1, all/32); meeting-failing > max(1, meeting/100); {
		r = min(max(r, failing+1), meeting-1)
		if k.sketchedResidual(r) <= target {
			meeting, r = r, max(r-step, (failing+r)/2)
		} else {
			failing, r = r, min(r+step, (meeting+r)/2)
		}
		step *= 2
	}
	return meeting
}

// form sets the factors of sol to the terms from..to−1.
func (k *ranking) form(from, to int, sol *result.Solution) {
	left := k.factors[0].times(k.pool, columns(k.mix[0], from, to), k.orders[0])
	if !k.lyapunov {
		sol.L, sol.R = left, k.factors[1].times(k.pool, columns(k.mix[1], from, to), k.orders[1])
		return
	}
	if sol.Z = left; k.signs != nil {
		sol.D = mat.DenseCopyOf(mat.NewDiagDense(to-from, k.signs[from:to]))
	}
}

// try forms the first rank terms and measures their true residual, starting from
// the directions in which the sketched one is largest.
func (k *ranking) try(rank int, sol *result.Solution, tol float64) (*residual, float64) {
	k.form(0, rank, sol)
	r := &residual{sides: k.sides, factored: factorsOf(sol)}
	k.sketchedResidual(rank)
	in, out := ends(k.power.trans)
	c, d := k.coefficients(rank, in, k.power.x)
	if k.signs != nil && in == 0 {
		c = kernel.Product(nil, sol.D, false, c, false)
	}
	// A little noise lets the iteration find what the sketch cannot see.
	start := r.expand(out, c, d)
	addNoise(k.pool, 0.05*max(k.power.norm, negligible*k.rhsNorm)/math.Sqrt(float64(k.pencils[out].Dim())), start)
	p := newPower(k.pool, r.apply, start, !k.power.trans)
	return r, r.measure(p, tol)
}
