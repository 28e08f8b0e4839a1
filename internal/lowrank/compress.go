package lowrank

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/equation"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/result"
)

const (
	// truncationTarget is the share of the tolerance at which the rank is chosen;
	// the rest allows for the error of the sketch.
	truncationTarget = 0.75
	// A measured residual above this share of the tolerance is too close to call.
	safeShare = 0.97
	// Where the tolerance is out of reach, the residual may be this much above the least.
	nearBest = 1.05
	// A second try takes in the terms down to this much smaller, and is kept if it
	// leaves at most the worthwhile share of the residual.
	retryRatio, worthwhile = 8, 0.8
	// A sketch does not miss a residual that is this many times what it shows.
	beyondSketch = 100
	// Mixing the columns of well-scaled factors changes X by less than this.
	mixingError = 1e-13
	// A direction below this fraction of the largest is rounding noise, and is not
	// scaled up any further.
	noiseLevel = 1e-14
	// A column that changes the relative residual by less than this matters at no
	// tolerance.
	negligible = dense.Eps / 64
)

// Goal says what compression must keep.
type Goal struct {
	Residual float64 // Relative to the right-hand side.
	Error    float64 // Relative to X.
	Spare    float64 // A further error that does not matter, in the units of X.
	// Uneven says that the rows of E or of X may differ greatly in size, so that a term
	// which is small in the residual need not be small at all.
	Uneven bool
	// Rounding, if set, returns the residual that rounding can cause, which no columns remove.
	Rounding func() float64
	// Spend, if set, is asked whether the blocks of the sum may be destroyed to make room for factors
	// of that outcome. There is then no second try, and the Rest is known only with KeepRest.
	Spend    func(Outcome) bool
	KeepRest bool
}

// Outcome describes the factors that have been set.
type Outcome struct {
	Size float64 // About ‖X‖₂.
	Lost float64 // About the norm of what has been cut off.
	// Rest computes that, or returns nil if it is nothing.
	Rest func() *result.Solution
	// Spent says that the blocks of the sum are gone, and Short that a second try might have done better.
	Spent, Short bool
}

// Join sets the factors of sol to those of x, as they are, and sets its Rank and Residual.
func Join(pool *parallel.Pool, eq equation.Equation, x Sum, sol *result.Solution, tol float64) Outcome {
	sol.Rank = x.Columns()
	join(pool, eq, x, sol)
	r := equation.Sampled{Equation: eq, Pool: pool, X: equation.Factored(sol), Scale: eq.RightSideNorm(pool)}
	if sol.Rank == 1 && operand.MaxAbs(r.X.Factors[0]) == 0 {
		sol.Rank = 0
	}
	sol.Residual = r.Measure(nil, tol)
	return Outcome{Size: r.X.RoughNorm(pool), Rest: func() *result.Solution { return nil }}
}

func join(pool *parallel.Pool, eq equation.Equation, x Sum, sol *result.Solution) {
	if len(x.Terms) == 0 {
		x.Terms = []Term{{Weight: 1, Left: Block{V: memory.Dense(eq.Pencils[0].Dim(), 1)}, Right: Block{V: memory.Dense(eq.Pencils[1].Dim(), 1)}}}
	}
	if !eq.Lyapunov {
		sol.L, sol.R = x.side(false).whole(pool), x.side(true).whole(pool)
		return
	}
	if sol.Z = x.side(false).whole(pool); eq.Sigma != nil {
		sol.D = x.core()
	}
}

// Compress sets the factors of sol to x, cut to about the least rank that meets the
// goal, or whose residual is as good as that of x where x misses it. It also sets the
// Rank and Residual.
func Compress(pool *parallel.Pool, eq equation.Equation, x Sum, sol *result.Solution, goal Goal) Outcome {
	tol := goal.Residual
	k := &ranking{Equation: eq, pool: pool, rhsNorm: eq.RightSideNorm(pool)}
	if k.rhsNorm == 0 {
		x.Terms = nil
	}
	x = narrow(pool, eq, x)
	if len(x.Terms) == 0 || !k.rank(x, eq.Sigma != nil || x.Terms[0].Core != nil) {
		return Join(pool, eq, x, sol, tol)
	}
	all := max(1, sort.Search(len(k.effect), func(r int) bool { return k.effect[r] < negligible }))
	best := k.sketchedResidual(all)
	target := max(truncationTarget*tol, nearBest*best)
	if best < tol {
		// Where the iteration has left little room, a quarter of it is used.
		target = min(target, (3*best+tol)/4)
	}
	first := k.leastRank(target, all)
	if goal.Spend != nil && !goal.Uneven && target <= truncationTarget*tol {
		if out := k.sizes(first); goal.allows(out.Lost, out.Size) && goal.Spend(out) {
			rest := k.spend(first, all, goal.KeepRest, sol)
			k.measure(first, sol, tol)
			out.Rest, out.Spent, out.Short = func() *result.Solution { return rest }, true, !(sol.Residual <= safeShare*tol)
			return out
		}
	}
	k.try(first, sol, tol)
	// If the sketch has missed something, more columns show whether it is they
	// that are lacking, or digits.
	for limit := max(tol, 2*target); sol.Residual > limit || sol.Residual > safeShare*tol && best < safeShare*tol; {
		more := sort.Search(all, func(j int) bool { return k.effect[j] < k.effect[min(sol.Rank, all-1)]/retryRatio })
		if more <= sol.Rank || goal.Rounding != nil && beyondSketch*target < sol.Residual && sol.Residual < goal.Rounding() {
			break
		}
		wider := *sol
		k.try(more, &wider, tol)
		if wider.Residual > safeShare*tol && wider.Residual > worthwhile*sol.Residual {
			break
		}
		*sol = wider
	}
	out := k.keepError(sol, goal)
	if goal.Uneven && (!eq.Lyapunov || k.signs != nil) {
		// Here the new factors come from scaled mixtures, whose rounding may be magnified.
		var whole result.Solution
		join(pool, eq, x, &whole)
		out.Lost = equation.Distance(pool, equation.Factored(&whole), equation.Factored(sol))
		if out.Lost > max(2*goal.Error, mixingError)*out.Size+2*goal.Spare {
			return Join(pool, eq, x, sol, tol)
		}
	}
	rank := sol.Rank
	if goal.Uneven || rank > all {
		all = len(k.effect)
	}
	out.Rest = func() *result.Solution {
		if rank == all {
			return nil
		}
		cut := &result.Solution{}
		k.form(false, []int{rank, all}, cut)
		return cut
	}
	return out
}

// narrow rewrites a sum that has far more columns than X has, as one square term.
func narrow(pool *parallel.Pool, eq equation.Equation, x Sum) Sum {
	n, m := eq.Pencils[0].Dim(), eq.Pencils[1].Dim()
	if x.Columns() <= 2*min(n, m) {
		return x
	}
	var whole result.Solution
	join(pool, eq, x, &whole)
	if !eq.Lyapunov {
		product := kernel.Product(pool, whole.L, false, whole.R, true)
		if m <= n {
			return Sum{Terms: []Term{{Weight: 1, Left: Block{V: product}, Right: Block{V: dense.Identity(m).Dense()}}}}
		}
		return Sum{Terms: []Term{{Weight: 1, Left: Block{V: dense.Identity(n).Dense()}, Right: Block{V: mat.DenseCopyOf(product.T())}}}}
	}
	q, r := dense.QR(pool, mat.DenseCopyOf(whole.Z.T()))
	term := Term{Weight: 1, Left: Block{V: mat.DenseCopyOf(r.T())}}
	if whole.D != nil {
		term.Core = kernel.Product(pool, q, true, kernel.Product(pool, whole.D, false, q, false), false)
	}
	return Sum{Terms: []Term{term}}
}

// coefficients returns what a product of the sketched residual of the first rank
// terms needs from side in, in the form that Sampled.Combine takes.
func (k *ranking) coefficients(rank, in int, x *mat.Dense) (c, d *mat.Dense) {
	c = memory.Dense(rank, 2*norm.Probes)
	k.pool.For(2, func(i int) {
		kernel.Mul(k.pool, dense.Columns(c, i*norm.Probes, (i+1)*norm.Probes), 1, dense.Columns([2]*mat.Dense{k.e[in], k.a[in]}[i], 0, rank), true, x, false, 0)
	})
	return c, kernel.Product(nil, k.b[in], true, x, false)
}

// sketchedResidual estimates the relative residual of the first rank terms.
func (k *ranking) sketchedResidual(rank int) float64 {
	k.power = norm.New(nil, func(x *mat.Dense, trans bool) *mat.Dense {
		in, out := equation.Ends(trans)
		c, d := k.coefficients(rank, in, x)
		var y [2]*mat.Dense
		k.pool.For(2, func(i int) {
			y[i] = kernel.Product(k.pool, dense.Columns([2]*mat.Dense{k.a[out], k.e[out]}[i], 0, rank), false, dense.Columns(c, i*norm.Probes, (i+1)*norm.Probes), false)
		})
		kernel.Mul(nil, y[0], 1, k.b[out], false, d, false, 1)
		y[0].Add(y[0], y[1])
		return y[0]
	}, k.e[1].RawMatrix().Rows)
	const rise = 0.02 // Below the error of the sketch.
	return k.power.Run(rise) / k.rhsNorm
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

// form sets the factors of each solution to the terms between two of the cuts.
func (k *ranking) form(spend bool, cuts []int, solutions ...*result.Solution) {
	var factors [2][]*mat.Dense
	for side := range k.Sides() {
		for i := range solutions {
			factors[side] = append(factors[side], dense.Columns(k.mix[side], cuts[i], cuts[i+1]))
		}
		factors[side] = k.factors[side].times(k.pool, spend, factors[side]...)
	}
	for i, sol := range solutions {
		if !k.Lyapunov {
			sol.L, sol.R = factors[0][i], factors[1][i]
		} else if sol.Z = factors[0][i]; k.signs != nil {
			sol.D = mat.DenseCopyOf(mat.NewDiagDense(cuts[i+1]-cuts[i], k.signs[cuts[i]:cuts[i+1]]))
		}
	}
}

// spend forms the first rank terms in place of the blocks. If asked, it returns the others up to all.
func (k *ranking) spend(rank, all int, keepRest bool, sol *result.Solution) (rest *result.Solution) {
	solutions := []*result.Solution{sol}
	if keepRest && rank < all {
		rest = &result.Solution{}
		solutions = append(solutions, rest)
	}
	memory.Shrink(8 * int64(k.factors[0].rows()) * int64(rank))
	k.form(true, []int{0, rank, all}, solutions...)
	return rest
}

// try forms and measures the first rank terms.
func (k *ranking) try(rank int, sol *result.Solution, tol float64) {
	k.form(false, []int{0, rank}, sol)
	k.measure(rank, sol, tol)
}

// measure finds the true residual of the terms in sol, starting from the directions in which the
// sketched one is largest.
func (k *ranking) measure(rank int, sol *result.Solution, tol float64) {
	// This much noise in the start lets the iteration find what the sketch cannot see.
	const noise = 0.05
	r := &equation.Sampled{Equation: k.Equation, Pool: k.pool, X: equation.Factored(sol), Scale: k.rhsNorm}
	k.sketchedResidual(rank)
	in, out := equation.Ends(k.power.Trans)
	c, d := k.coefficients(rank, in, k.power.X)
	if k.signs != nil && in == 0 {
		c = kernel.Product(nil, sol.D, false, c, false)
	}
	if k.Sigma != nil && in == 0 {
		d = kernel.Product(nil, k.Sigma, false, d, false)
	}
	start := r.Combine(out, c, d)
	norm.AddNoise(k.pool, noise*max(k.power.Norm, negligible*k.rhsNorm)/math.Sqrt(float64(k.Pencils[out].Dim())), start)
	sol.Rank, sol.Residual = rank, r.Measure(norm.From(k.pool, r.Apply, start, !k.power.Trans), tol)
}
