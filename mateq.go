package mateq

import "context"

// Lyapunov solves eq. The solution is Z Zᵀ, or Z D Zᵀ if there is a Sigma, and
// (A, E) must be stable. With a full Y the solution is X, and needs only to be
// unique.
func Lyapunov(ctx context.Context, eq LyapunovEq, opt *Options) (*Solution, error) {
	return only(solve(ctx, opt, eq.problems))
}

// Sylvester solves eq. The solution is L Rᵀ, or X with a full Y, and needs only
// to be unique. If both sides are too large for a dense method, a vertical line
// must part the eigenvalues of (A, E) from those of (−B, F); for a discrete
// equation, a circle about 0 must part them from those of (F, B).
func Sylvester(ctx context.Context, eq SylvesterEq, opt *Options) (*Solution, error) {
	return only(solve(ctx, opt, eq.problems))
}

// CrossGramian solves A X E + E X A + B C = 0, or A X A − E X E + B C = 0 for a
// discrete system, as X = L Rᵀ. The system must be stable and have as many
// inputs as outputs. One factorization serves both sides.
func CrossGramian(ctx context.Context, sys System, opt *Options) (*Solution, error) {
	return only(solve(ctx, opt, sys.crossGramian))
}

// Gramians returns the controllability and observability Gramians of a stable
// system, each as Z Zᵀ: the solutions of the plain and the transposed
// LyapunovEq. The two share their factorizations. They cannot be resumed.
func Gramians(ctx context.Context, sys System, opt *Options) (p, q *Solution, err error) {
	if opt != nil && (opt.Resume != nil || opt.Resumable || opt.Checkpoint != nil) {
		return nil, nil, badInput("a solve for both Gramians cannot be resumed; solve for one at a time")
	}
	both, err := solve(ctx, opt, sys.gramians)
	if both == nil {
		return nil, nil, err
	}
	return both[0], both[1], err
}

func only(solutions []*Solution, err error) (*Solution, error) {
	if solutions == nil {
		return nil, err
	}
	return solutions[0], err
}
