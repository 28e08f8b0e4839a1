// Package modes finds the modes of a pencil that do not decay, and takes them out of it.
//
// A small pencil is decomposed. In a large one, block Arnoldi with a shift and an inverse finds
// the eigenvalues near a point, and ADI says where to look: its steps shrink every stable mode of
// a random vector and no other, so it either removes the vector, which shows that none is left,
// or comes upon one.
package modes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/norm"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/internal/system"
	"github.com/mateq/mateq/operator"
)

const (
	// Small is the order up to which a pencil is decomposed at once, and affordable that up
	// to which it is if the search is left in doubt.
	Small, affordable = 500, 2000
	usualMost         = 300
)

// Options control a search.
type Options struct {
	Discrete  bool // The stable region is the unit disc.
	Threads   int
	MaxMemory int64 // 0 is no limit.
	// Suspects are eigenvalues that count as not stable, such as a solver has named.
	Suspects []complex128
	// OnlySuspects leaves out the search for others, in a pencil that is not decomposed.
	OnlySuspects bool
	// Most is the number of modes beyond which a search gives up; 0 means 300.
	Most int
	// Iterative forbids a decomposition, however small the pencil.
	Iterative bool
}

// Set holds the k finite eigenvalues on or beyond the edge of stability, with their subspaces:
//
//	A V = E V Λ,  Wᵀ A = Λ Wᵀ E,  Wᵀ E V = I.
//
// The matrices are nil if k is 0.
type Set struct {
	Values  []complex128
	A, V, W *mat.Dense // Λ is k×k, and the others are n×k.
	// Complete says that there are no others. Without it, ADI could not remove a random vector,
	// as happens with many lightly damped modes, and some may have been missed.
	Complete bool
	// Doubt estimates the relative error of V and W.
	Doubt float64

	ev, etw  *mat.Dense // E V and Eᵀ W.
	gaps     []float64  // About how far each value is from the nearest that is not kept with it.
	scale    float64    // The size of the values or of the slowest others, whichever is larger.
	order    int        // The number of finite eigenvalues.
	discrete bool
	pool     *parallel.Pool
}

// Others returns the number of the pencil's other finite eigenvalues.
func (s *Set) Others() int { return s.order - len(s.Values) }

// Gap returns about the least distance from the values to the others. There must be a value.
func (s *Set) Gap() float64 { return slices.Min(s.gaps) }

// finder is one search. It works in balanced units.
type finder struct {
	Options
	*Set
	pencil       operator.Pencil
	split        *descriptor.Split
	normA, normE float64
	size         float64 // That of a typical eigenvalue, or in discrete time of the unit disc.
}

// Unstable returns the modes of p that do not decay. E may be singular.
func Unstable(ctx context.Context, p operator.Pencil, opt Options) (*Set, error) {
	p, rows, cols := engine.Balanced(p)
	f := &finder{Options: opt, pencil: p, split: descriptor.Of(p), size: 1}
	if !opt.Discrete {
		f.size = stability.TypicalSize(p)
	}
	f.reset()
	f.normA, f.normE = norm.Of(f.pool, p.Dim(), p.MulA), norm.Of(f.pool, p.Dim(), p.MulE)
	if err := f.find(ctx); err != nil {
		return nil, err
	}
	if err := f.polish(ctx); err != nil {
		return nil, err
	}
	f.V, f.ev = dense.ScaledRows(f.V, cols, 1), dense.ScaledRows(f.ev, rows, -1)
	f.W, f.etw = dense.ScaledRows(f.W, rows, 1), dense.ScaledRows(f.etw, cols, -1)
	return f.Set, nil
}

func (f *finder) reset() {
	f.Set = &Set{order: arnoldi.BasisFor(nil, f.pencil).Room(), discrete: f.Discrete, pool: parallel.New(f.Threads)}
}

func (f *finder) find(ctx context.Context) error {
	const bytesPerEntry = 8 * 16 // Of the matrices that a decomposition keeps at once.
	if f.Complete = f.order == 0; f.Complete {
		return nil
	}
	fits := !f.Iterative && f.order <= affordable && (f.MaxMemory == 0 || bytesPerEntry*int64(f.pencil.Dim())*int64(f.order) <= f.MaxMemory)
	// Each way is tried if the other fails or leaves a doubt.
	ways := []func(context.Context) error{f.search}
	if fits && f.order <= Small {
		ways = slices.Insert(ways, 0, f.decompose)
	} else if fits {
		ways = append(ways, f.decompose)
	}
	var best *Set
	var failure error
	for _, way := range ways {
		f.reset()
		err := way(ctx)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil && f.Complete:
			return nil
		case err == nil:
			best = f.Set
		case !errors.Is(err, errSingularE):
			failure = cmp.Or(failure, err)
		}
	}
	if f.Set = best; best == nil {
		return failure
	}
	return nil
}

// search looks at the real points of the edge, where ADI would only stall, and then wherever
// ADI points.
func (f *finder) search(ctx context.Context) error {
	for _, θ := range slices.Concat(f.edges(), f.Suspects) {
		if err := f.explore(ctx, θ); err != nil {
			return err
		}
	}
	for f.Others() > 0 {
		if f.OnlySuspects {
			return nil
		}
		err := f.probe(ctx)
		named, isUnstable := errors.AsType[*fault.UnstableError](err)
		if !isUnstable {
			if f.Complete = err == nil; errors.Is(err, fault.ErrNotConverged) {
				return nil
			}
			return err
		}
		before := len(f.Values)
		if err := f.explore(ctx, named.Eigenvalue); err != nil {
			return err
		}
		if len(f.Values) == before {
			return ErrInseparable
		}
	}
	f.Complete = true
	return nil
}

// probe runs ADI on a random vector without the modes found so far. It returns nil if that
// removes the vector, and a *fault.UnstableError if it finds why not.
func (f *finder) probe(ctx context.Context) error {
	const (
		leastShare = 1e-6 // A mode has less than this of its fair share once in a thousand times.
		maxSteps   = 500
	)
	n, mapping := f.pencil.Dim(), system.For(f.Discrete)
	b := f.StableInput(f.split.Equations(dense.Random(n, 1)), false) // A mode's fair share of its squared length is 1.
	_, err := adi.Lyapunov(ctx, mapping.Of(f.Deflate(f.pencil)), b, nil, &adi.Options{
		Tol: leastShare / max(1, math.Pow(dense.Of(b).Frobenius(), 2)), MaxSteps: maxSteps, Uncompressed: true, Threads: f.Threads, MaxMemory: f.MaxMemory})
	return mapping.Restate(err)
}

// explore takes in the modes near θ, and goes on to any that it has glimpsed from there.
func (f *finder) explore(ctx context.Context, θ complex128) error {
	for more := true; more && f.Others() > 0; {
		var err error
		if θ, more, err = f.near(ctx, θ); err != nil {
			return err
		}
		if most := cmp.Or(f.Most, usualMost); len(f.Values) > most {
			worst, _ := stability.LeastStable(f.Values, f.Discrete)
			return &fault.UnstableError{Eigenvalue: worst, Discrete: f.Discrete, Advice: fmt.Sprintf("there are more than %d such, too many to split off", most)}
		}
	}
	return nil
}

// distance returns that from λ to the nearest of the values, or +Inf.
func distance(λ complex128, values []complex128) float64 {
	least := math.Inf(1)
	for _, μ := range values {
		least = min(least, cmplx.Abs(λ-μ))
	}
	return least
}
