package descriptor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/graph"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/sparse"
)

const (
	// LargestBlock is the most equations whose dependences are searched for by elimination,
	// which takes some seconds at this size.
	LargestBlock = 2000
	// The leading coefficient may be singular if a solve magnifies by more than
	// suspectGrowth, and is taken for that beyond singularGrowth.
	suspectGrowth, singularGrowth = 1e9, 1e14
	// An expansion has a block for each power. Any model may have this many, and a small one
	// as many as fit in the given number of entries.
	usualPowers, affordableEntries = 16, 1 << 22
)

var (
	// ErrSingularPencil is wrapped by the error for a pencil with no unique solutions.
	ErrSingularPencil = errors.New("the pencil is singular: A + σE is singular for every σ")
	// ErrUnrecognized is wrapped by the error for a pencil that may be regular, but whose
	// infinite eigenvalues could not be separated.
	ErrUnrecognized = errors.New("the matrix E is singular, and the structure of this descriptor system is not recognized")

	errOverflow    = unrecognized("its entries are too far apart in size")
	errUndecided   = unrecognized("float64 has too few digits to decide which of its equations are algebraic")
	errInseparable = unrecognized("float64 has too few digits to separate its infinite eigenvalues")
)

func unrecognized(format string, args ...any) error {
	return fault.Errorf(fault.ErrSingular, "%w: %s", ErrUnrecognized, fmt.Sprintf(format, args...))
}

// analysis is the search for an expansion.
type analysis struct {
	*expansion
	rows   polynomial
	random *rand.Rand
	sieve  sieve
	shaken []step // The steps of the second run.
}

func newAnalysis(pool *parallel.Pool, a, e *sparse.CSR, maxMemory int64, clearance float64) *analysis {
	n, _ := a.Dims()
	x := &expansion{pool: pool, a: a, e: e, maxMemory: maxMemory, down: make([]int32, n)}
	return &analysis{expansion: x, rows: pencilOf(a, e), random: rand.New(rand.NewPCG(1, 2)), sieve: sieve{clearance: clearance}}
}

// Analyse separates the finite eigenvalues of sE − A from the infinite ones. Its errors
// about the pencil are of the kind fault.ErrSingular.
//
// It multiplies rows and columns by powers of s until, as far as the pattern tells, the
// terms of the highest power form a nonsingular matrix. That settles the usual structures.
// Where the values cancel all the same, it replaces dependent rows by sums with lower powers,
// and starts again. Each such round lowers the degree that the determinant can have.
func Analyse(ctx context.Context, pool *parallel.Pool, a, e *sparse.CSR, maxMemory int64) (*Split, error) {
	x := newAnalysis(pool, a, e, maxMemory, clearance)
	split, err := x.run(ctx)
	// Among the many numbers of a full basis, a true one may be small by chance, and to drop it costs
	// three digits. Keeping the doubtful ones is right if it finds the same structure.
	if x.sieve.doubtful && (err == nil || err == errInseparable) {
		other, failure := newAnalysis(pool, a, e, maxMemory, narrowClearance).run(ctx)
		if failure == nil && other.Finite == x.finite {
			return other, nil
		}
	}
	if errors.Is(err, ErrUnrecognized) {
		err = cmp.Or(refuseSingular(ctx, pool, a, e, maxMemory), err)
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	return split, nil
}

func (x *analysis) run(ctx context.Context) (*Split, error) {
	n := len(x.rows)
	for {
		pairs, err := x.normalize(ctx)
		if err != nil {
			return nil, err
		}
		// A factorization can vouch for the given entries, but knows nothing of the noise in sums.
		growth, fresh := singularGrowth, len(x.steps) == 1 && x.finite < n
		if fresh {
			if growth, err = x.factor(ctx, x.rows.coefficients(0)); err != nil {
				return nil, err
			}
		}
		largest := 0
		if growth > suspectGrowth {
			if largest, err = x.combine(ctx, pairs); err != nil {
				return nil, err
			}
		}
		if x.steps[len(x.steps)-1].sums != nil {
			continue
		}
		if !fresh {
			if growth, err = x.factor(ctx, x.rows.coefficients(0)); err != nil {
				return nil, err
			}
		}
		switch {
		case growth < singularGrowth:
			twin, err := x.twin(ctx)
			if err != nil {
				return nil, err
			}
			return newSplit(x.expansion, twin)
		case largest > LargestBlock:
			return nil, unrecognized("%d of its equations depend on each other in a way that their pattern does not show, and at most %d can be searched for that", largest, LargestBlock)
		}
		return nil, errUndecided
	}
}

// twin returns the expansion of the second run, or nil if no rank has been decided.
func (x *analysis) twin(ctx context.Context) (*expansion, error) {
	if len(x.shaken) == 0 {
		return nil, nil
	}
	twin := *x.expansion
	twin.steps = append(x.shaken, x.steps[len(x.shaken)])
	growth, err := twin.factor(ctx, x.rows.coefficients(1))
	if err == nil && !(growth < singularGrowth) {
		err = errUndecided
	}
	return &twin, err
}

// normalize begins a round, and returns the pairs of rows and columns that it has found.
func (x *analysis) normalize(ctx context.Context) (graph.Matching, error) {
	n := len(x.rows)
	pairs := graph.NewMatching(n)
	up, down, unpaired, err := x.rows.normalize(ctx, pairs)
	switch {
	case err != nil:
		return pairs, err
	case unpaired >= 0 && len(x.steps) > 0:
		// This may be the fault of the rank decisions.
		return pairs, errUndecided
	case unpaired >= 0:
		return pairs, fault.Errorf(fault.ErrSingular, "%w, since equation %d is empty or depends on others; remove what is redundant, or fix an unknown that nothing determines", ErrSingularPencil, unpaired+1)
	}
	for i := range n {
		x.down[i] += down[i]
		x.finite += int(down[i] - up[i])
	}
	x.steps, x.raised = append(x.steps, step{up: up}), x.raised+int(slices.Max(up))
	if x.finite < 0 {
		return pairs, errUndecided
	}
	if powers := x.raised + int(slices.Max(x.down)); powers > max(usualPowers, affordableEntries/n) {
		return pairs, unrecognized("its index may be as high as %d, which is too high for its size", powers/2)
	}
	return pairs, nil
}

// combine replaces each row whose leading terms depend on others by its dependence, and
// records that in the last step. It returns the size of the largest block.
func (x *analysis) combine(ctx context.Context, pairs graph.Matching) (largest int, err error) {
	n := len(x.rows)
	place := slices.Repeat([]int32{-1}, n)
	var to, from []int
	var factors [2][]float64
	replaced := false
	for _, rows := range x.rows.blocks(pairs) {
		if largest = max(largest, len(rows)); len(rows) > LargestBlock {
			continue
		}
		for k, i := range rows {
			place[pairs.ColumnOf[i]] = int32(k)
		}
		e := x.rows.eliminationOf(rows, place, x.random)
		rank, err := e.rank(ctx)
		if err != nil {
			return 0, err
		}
		if found := e.dependences(rank, &x.sieve); len(found) > 0 {
			for k, row := range x.rows.sums(found, rows, place, x.random, &x.sieve) {
				d := found[k]
				x.rows[d.rows[0]], replaced = row, true
				for l := 1; l < len(d.rows); l++ {
					to, from = append(to, int(d.rows[0])), append(from, int(d.rows[l]))
					factors[0], factors[1] = append(factors[0], d.factors[l][0]), append(factors[1], d.factors[l][1])
				}
			}
		}
		for _, i := range rows {
			place[pairs.ColumnOf[i]] = -1
		}
	}
	if !replaced {
		return largest, nil
	}
	last := &x.steps[len(x.steps)-1]
	if last.sums, err = sparse.FromTriplets(n, n, to, from, factors[0]); err != nil {
		return 0, err
	}
	sums, err := sparse.FromTriplets(n, n, to, from, factors[1])
	x.shaken = append(x.shaken, step{last.up, sums})
	return largest, err
}

// Dependent reports whether the rows of a matrix depend on each other, but for the rounding of its
// entries, within a block that is small enough to tell.
func Dependent(ctx context.Context, m *sparse.CSR) (bool, error) {
	n, _ := m.Dims()
	empty, _ := sparse.FromTriplets(n, n, nil, nil, nil)
	x := newAnalysis(nil, empty, m, 0, clearance)
	pairs, err := x.normalize(ctx)
	if err == nil {
		_, err = x.combine(ctx, pairs)
	}
	return err == nil && x.steps[0].sums != nil, err
}
