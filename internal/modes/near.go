package modes

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/operator"
)

// This file finds the eigenvalues near a point s, by block Arnoldi on S = (A − sE)⁻¹E, or for a
// complex s on the real operator Im S / Im s. Its eigenvalues μ are 1 / (λ − s), or
// 1 / ((λ − s)(λ − s̄)), so the nearest come first and the infinite ones never.

const (
	// A Ritz value has converged when its residual is this share of it.
	converged = 1e-13
	// Rounding spoils a Ritz value that is below this share of the projected operator.
	dwarfed = 1e-4
)

// near takes in the modes that converge from a point just beyond θ. If there may be more
// nearby, it returns where.
func (f *finder) near(ctx context.Context, θ complex128) (next complex128, more bool, err error) {
	const (
		// The point is this far out, beside the size of θ, or at least beside a typical eigenvalue.
		usualOffset, leastOffset = 1e-2, 1e-12
		// Beside the gap between a mode that has been found and the others.
		clearance     = 0.02
		stride, tries = 100, 9
		// A block finds up to so many copies of an eigenvalue.
		narrow, wide = 4, 24
	)
	θ = complex(real(θ), math.Abs(imag(θ)))
	outward, offset := complex128(1), max(usualOffset*cmplx.Abs(θ-f.edges()[0]), leastOffset*f.size)
	if f.Discrete {
		outward, offset = stability.NearestEdge(θ, true), max(usualOffset*distance(θ, f.edges()), leastOffset)
	}
	for i, λ := range f.Values {
		if room := clearance * f.gaps[i]; cmplx.Abs(λ-θ) < room/2 {
			offset = max(offset, room)
		}
	}
	before, width, movedOut := len(f.Values), narrow, false
	for range tries {
		sides, err := f.sweep(ctx, θ+complex(offset, 0)*outward, offset, width)
		if err != nil && !errors.Is(err, fault.ErrSingular) {
			return 0, false, err
		}
		// Too near a defective eigenvalue, the operator dwarfs all its eigenvalues.
		if err != nil || sides[0].lopsided || sides[1].lopsided {
			if offset, movedOut = stride*offset, true; offset > stride*(f.size+cmplx.Abs(θ)) {
				break
			}
			continue
		}
		right, canApproach := sides[0], !movedOut && offset > stride*leastOffset*f.size
		if len(right.candidates) == 0 {
			// An eigenvalue that has been named is there, but from afar a crowd of stable ones can hide it.
			if !canApproach || slices.Contains(f.edges(), θ) || distance(θ, f.Values) <= offset {
				return 0, false, nil
			}
			offset /= stride
			continue
		}
		count, err := f.harvest(ctx, sides)
		if err != nil && !errors.Is(err, engine.ErrPrecision) {
			return 0, false, err
		}
		switch fresh, missed := f.Values[before:], right.candidates[count:]; {
		case len(fresh) > 0 && len(missed) > 0:
			return missed[0].λ, true, nil
		case len(fresh) > 0:
			return θ, right.hides || len(fresh) >= width && repeats(fresh, width, offset), nil
		case err == nil && len(missed) == 0:
			return 0, false, nil
		case width == narrow && (err != nil || missed[0].converged()):
			width = wide
		case !canApproach:
			return 0, false, nil
		default: // The neighbours are too close, as seen from there.
			offset /= stride
		}
	}
	return 0, false, nil
}

// repeats reports whether so many of the values lie within a distance of one.
func repeats(values []complex128, count int, within float64) bool {
	return slices.ContainsFunc(values, func(λ complex128) bool {
		return len(slices.DeleteFunc(slices.Clone(values), func(μ complex128) bool { return cmplx.Abs(λ-μ) > within })) >= count
	})
}

// sweep builds the right and the left Krylov space at s, which is the given offset beyond the
// point of interest.
func (f *finder) sweep(ctx context.Context, s complex128, offset float64, width int) (sides [2]*space, err error) {
	cache := engine.NewCache(f.pool, f.MaxMemory, f.Deflate(f.pencil))
	defer cache.Release()
	n, key := f.pencil.Dim(), engine.Key{Shift: -s}
	budget := engine.Budget{Reserved: cache.Traits[0].HeldBytes + 2*8*int64(n)*int64(min(n, maxVectors(width)))}
	if err := cache.Prepare(ctx, []engine.Key{key}, nil, budget); err != nil {
		return sides, err
	}
	factored, err := cache.Get(key)
	if err != nil {
		return sides, err
	}
	var errs [2]error
	count := 2
	if cache.Traits[0].Symmetric {
		count = 1
	}
	f.pool.For(count, func(i int) {
		sides[i] = &space{finder: f, factored: factored, s: s, offset: offset, trans: i == 1, basis: arnoldi.BasisFor(f.pool, [2]operator.Pencil{f.pencil, operator.Transpose(f.pencil)}[i])}
		errs[i] = sides[i].grow(ctx, min(width, n))
	})
	sides[1] = sides[count-1]
	return sides, cmp.Or(errs[:]...)
}

// maxVectors is the size of a Krylov space beyond which another point costs less.
func maxVectors(width int) int { return max(128, 10*width) }

// space is a block Krylov space of the operator at s, or of that of the transposed pencil.
type space struct {
	*finder
	factored operator.Factorization
	s        complex128
	offset   float64
	trans    bool

	basis *arnoldi.Basis
	// The images of the first vectors in terms of the basis: under the operator, and under Re S.
	h, realPart *mat.Dense
	done        int
	// The square part of h is turn · turned · turnᵀ.
	turn, turned *mat.Dense

	candidates []ritz       // Those that may not decay, the nearest first.
	estimates  []complex128 // The eigenvalues that all Ritz values stand for.
	lopsided   bool         // The operator dwarfs them all.
	hides      bool         // It dwarfs all but the candidates.
}

// ritz is a Ritz value μ, with the eigenvalue that it stands for and its relative residual.
type ritz struct {
	μ, λ     complex128
	residual float64
}

func (r ritz) converged() bool { return r.residual <= converged }

// apply returns the image of x under the operator, and for a complex s that under Re S. The
// modes that have been found go to zero.
func (k *space) apply(x *mat.Dense) (image, realPart *mat.Dense, err error) {
	b := k.StableInput(dense.Apply(k.pencil.MulE, x, k.trans), k.trans)
	image, err = arnoldi.Solve(k.factored, k.s, b, k.trans)
	if err == nil && !(dense.Of(image).MaxAbs() <= math.MaxFloat64) {
		err = fault.ErrSingular
	}
	if width := dense.Width(x); imag(k.s) != 0 {
		image, realPart = dense.Join(dense.Columns(image, width, 2*width)), dense.Columns(image, 0, width)
		dense.Scale(1/imag(k.s), image.RawMatrix().Data)
	}
	return image, realPart, err
}

// grow extends the space until all its candidates have converged, or it is full.
func (k *space) grow(ctx context.Context, width int) error {
	const firstLook, between = 4, 2 // In steps.
	room := maxVectors(width) + 2*width
	k.h, k.realPart = mat.NewDense(room, room, nil), mat.NewDense(room, room, nil)
	k.basis.Reserve(min(room, k.pencil.Dim()))
	// The block must be new once modes have been found, since it has no part along further copies of those.
	known := len(k.Values)
	k.basis.Add(k.stableState(dense.Columns(dense.Random(k.pencil.Dim(), known+width), known, known+width), k.trans))
	for step := 1; k.done < k.basis.Len(); step++ {
		lo, hi := k.done, k.basis.Len()
		image, realPart, err := k.apply(k.basis.Columns(lo, hi))
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		k.basis.Add(image)
		k.h.Slice(0, k.basis.Len(), lo, hi).(*mat.Dense).Copy(k.basis.Project(image))
		if realPart != nil {
			k.realPart.Slice(0, k.basis.Len(), lo, hi).(*mat.Dense).Copy(k.basis.Project(realPart))
		}
		k.done = hi
		last := hi == k.basis.Len() || hi >= maxVectors(width)
		if !last && (step < firstLook || step%between != 0) {
			continue
		}
		if err := k.look(); err != nil {
			return err
		}
		if last || k.lopsided || !slices.ContainsFunc(k.candidates, func(r ritz) bool { return !r.converged() }) {
			break
		}
	}
	return nil
}

// mixing returns a random orthogonal matrix. The small entries of a projection in Hessenberg or
// Schur form are rounding errors, which a decomposition would magnify by balancing them.
func mixing(order int) *mat.Dense {
	q, _ := dense.QR(nil, dense.Random(order, order))
	return q
}

// look sorts the Ritz values.
func (k *space) look() error {
	// A Ritz value of a stable pencil can lie anywhere, but seldom with a smaller residual.
	const credible = 0.1
	square := k.h.Slice(0, k.done, 0, k.done).(*mat.Dense)
	k.turn = mixing(k.done)
	k.turned = k.product(k.turn, true, k.product(square, false, k.turn))
	values, _, vectors, err := lapack.Eigen(k.turned, nil, &lapack.Options{Threads: 1})
	if err != nil {
		return err
	}
	size, largest, nearEdge := dense.Of(square).MaxAbs(), 0.0, false
	k.candidates, k.estimates, k.hides = nil, nil, true
	for i, μ := range values {
		y := k.product(k.turn, false, column(vectors, i, 1))
		r := ritz{μ: μ, λ: k.s + 1/μ}
		if imag(k.s) != 0 { // The eigenvalue of Re S is (λ − Re s) μ.
			parts := k.product(y, true, k.product(k.realPart.Slice(0, k.done, 0, k.done).(*mat.Dense), false, y))
			r.λ = complex(real(k.s), 0) + complex(parts.At(0, 0)+parts.At(1, 1), parts.At(0, 1)-parts.At(1, 0))/μ
		}
		if k.done < k.basis.Len() {
			r.residual = dense.Of(k.product(k.h.Slice(k.done, k.basis.Len(), 0, k.done).(*mat.Dense), false, y)).Frobenius() / cmplx.Abs(μ)
		}
		visible, candidate := cmplx.Abs(μ) >= dwarfed*size, stability.Growth(r.λ, k.Discrete) > -k.offset
		if cmplx.Abs(μ) > largest {
			largest, nearEdge = cmplx.Abs(μ), candidate || cmplx.Abs(r.λ-k.s) <= math.Sqrt(stability.Blur)*k.size
		}
		if candidate && visible && r.residual < credible {
			k.candidates = append(k.candidates, r)
		}
		if cmplx.Abs(μ) > stability.Blur*size {
			k.estimates = append(k.estimates, r.λ)
		}
		k.hides = k.hides && (candidate || !visible)
	}
	// A candidate needs some room above the level at which it would be dwarfed.
	const room = 10
	k.lopsided = nearEdge && largest < room*dwarfed*size
	// Where the matrix is singular to working precision, the solves are no operator at all.
	const roundings = 100
	k.lopsided = k.lopsided || roundings*dense.Eps*k.size*size*cmp.Or(imag(k.s), 1) > 1
	slices.SortStableFunc(k.candidates, func(a, b ritz) int { return cmp.Compare(cmplx.Abs(b.μ), cmplx.Abs(a.μ)) })
	return nil
}

// harvest takes in what does not decay among the nearest candidates, as far as both sides have
// them, and returns how many candidates those are.
func (f *finder) harvest(ctx context.Context, sides [2]*space) (count int, err error) {
	// Rounding scatters the copies of a defective eigenvalue, by less than this share.
	const apart = 1e-3
	right, left := sides[0].candidates, sides[1].candidates
	ends := func(list []ritz, i int) bool {
		return i+1 == len(list) || cmplx.Abs(list[i+1].μ) < (1-apart)*cmplx.Abs(list[i].μ)
	}
	for i := 0; i < min(len(right), len(left)) && right[i].converged() && left[i].converged(); i++ {
		if ends(right, i) && ends(left, i) {
			count = i + 1
		}
	}
	if count == 0 {
		return 0, nil
	}
	var bases [2]*mat.Dense
	for i, k := range sides {
		var wanted []complex128
		for _, r := range k.candidates[:count] {
			wanted = append(wanted, r.μ)
		}
		_, y, err := lapack.Subspaces(k.turned, nil, func(μ complex128) bool { return distance(μ, wanted) <= apart*apart*cmplx.Abs(μ) }, false, f.lapack())
		if err != nil || dense.Width(y) != count {
			return 0, ErrInseparable
		}
		y, _ = dense.QR(nil, y)
		bases[i] = k.basis.Lift(f.product(k.turn, false, f.product(y, false, mixing(count))))
	}
	neighbours := slices.DeleteFunc(sides[0].estimates, func(λ complex128) bool {
		return slices.ContainsFunc(right[:count], func(r ritz) bool { return cmplx.Abs(λ-r.λ) <= sides[0].offset })
	})
	return count, f.chooseWithin(ctx, bases[0], bases[1], neighbours)
}
