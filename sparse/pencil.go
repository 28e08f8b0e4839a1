package sparse

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse/internal/ordering"
)

// Ordering is a way to order the unknowns so that the factors stay sparse.
type Ordering int

const (
	// Auto picks the ordering that should take the least time, its own included.
	Auto = Ordering(ordering.Auto)
	// MinimumDegree is approximate minimum degree.
	MinimumDegree = Ordering(ordering.MinimumDegree)
	// NestedDissection is multilevel nested dissection.
	NestedDissection = Ordering(ordering.NestedDissection)
)

// Options configures a Pencil. The zero value is the best setting.
type Options struct {
	Ordering Ordering
	Threads  int // 0 means GOMAXPROCS.
}

// Analysis describes the factorization of a pencil.
type Analysis struct {
	Ordering Ordering // The one in use; never Auto.
	Entries  int64    // The nonzeros of L, with its diagonal.
	Flops    float64  // Of one real L D Lᵀ; L D U takes twice as many.
}

// Pencil is a pair of sparse matrices (A, E), and an operator.Pencil. It is safe
// for concurrent use.
type Pencil struct {
	a, e           *CSR
	third          *CSR // The M of K + σD + σ²M, in the half of a second-order pencil; else nil.
	identityE      bool
	unsorted       bool           // It is a reordered one, whose rows do not ascend.
	symmetric      bool           // All are.
	selfTransposed [maxTerms]bool // A is symmetric, and E is, and the third.
	ordering       Ordering
	pool           *parallel.Pool
	buffers        *buffers

	analysing chan struct{} // Held while plan is read or made.
	plan      *plan

	// rowSums holds Σⱼ|aᵢⱼ| and Σⱼ|eᵢⱼ| for the pencil and for its transpose.
	rowSums [2]func() [][maxTerms]float64
}

var _ operator.Pencil = (*Pencil)(nil)

// NewPencil returns the pencil (a, e). A nil e is the identity, and nil options
// are the zero value. The analysis waits until it is first needed.
func NewPencil(a, e *CSR, opt *Options) (*Pencil, error) {
	if opt == nil {
		opt = &Options{}
	}
	switch {
	case a == nil:
		return nil, fault.Errorf(fault.ErrInput, "A is missing")
	case a.rows != a.cols:
		return nil, fault.Errorf(fault.ErrInput, "A is %d×%d, but must be square", a.rows, a.cols)
	case e != nil && (e.rows != a.rows || e.cols != a.cols):
		return nil, fault.Errorf(fault.ErrInput, "A is %d×%d, but E is %d×%d", a.rows, a.cols, e.rows, e.cols)
	case opt.Ordering != Auto && opt.Ordering != MinimumDegree && opt.Ordering != NestedDissection:
		return nil, fault.Errorf(fault.ErrInput, "there is no ordering %d", opt.Ordering)
	case opt.Threads < 0:
		return nil, fault.Errorf(fault.ErrInput, "the number of threads is %d, but cannot be negative", opt.Threads)
	}
	pool := parallel.New(opt.Threads)
	symmetric := [maxTerms]bool{true, true}
	var errs [2]error
	pool.For(2, func(i int) {
		if m := [2]*CSR{a, e}[i]; m != nil {
			symmetric[i], errs[i] = m.mirrored(pool, true), dense.CheckFinite([2]string{"A", "E"}[i], m, dense.MaxAbsOn(pool, m.value))
		}
	})
	if err := cmp.Or(errs[0], errs[1]); err != nil {
		return nil, err
	}
	identityE := e == nil || e.isIdentity()
	if e == nil {
		e = identity(pool, a.rows)
	}
	p := newPencil([]*CSR{a, e}, pool, symmetric, identityE)
	p.ordering = opt.Ordering
	return p, nil
}

// maxTerms is the most matrices in a pencil.
const maxTerms = 3

func newPencil(terms []*CSR, pool *parallel.Pool, symmetric [maxTerms]bool, identityE bool) *Pencil {
	p := &Pencil{
		a: terms[0], e: terms[1], identityE: identityE, symmetric: !slices.Contains(symmetric[:len(terms)], false), selfTransposed: symmetric,
		pool: pool, buffers: &buffers{}, analysing: make(chan struct{}, 1),
	}
	if len(terms) == maxTerms {
		p.third = terms[2]
	}
	for i := range p.rowSums {
		p.rowSums[i] = sync.OnceValue(func() [][maxTerms]float64 {
			sums := memory.Make[[maxTerms]float64](p.Dim())
			for k, m := range p.terms(i == 1) {
				for row := range sums {
					sums[row][k] = floats.Norm(m.value[m.start[row]:m.start[row+1]], 1)
				}
			}
			return sums
		})
	}
	return p
}

// derived returns a pencil of other matrices, with p's settings.
func (p *Pencil) derived(terms ...*CSR) *Pencil {
	var symmetric [maxTerms]bool
	p.pool.For(len(terms), func(k int) { symmetric[k] = terms[k].mirrored(p.pool, true) })
	q := newPencil(terms, p.pool, symmetric, terms[1].isIdentity())
	q.ordering = p.ordering
	return q
}

// terms returns A, E and any third matrix, or their transposes.
func (p *Pencil) terms(trans bool) []*CSR {
	terms := []*CSR{p.oriented(p.a, trans), p.oriented(p.e, trans)}
	if p.third != nil {
		terms = append(terms, p.oriented(p.third, trans))
	}
	return terms
}

// oriented returns m or its transpose. It may be called during the analysis, which holds a lock.
func (p *Pencil) oriented(m *CSR, trans bool) *CSR {
	if !trans || m == p.a && p.selfTransposed[0] || m == p.e && p.selfTransposed[1] || m == p.third && p.selfTransposed[2] {
		return m
	}
	return m.transposeOn(p.pool.Guarded())
}

// Matrices returns A and E, which must not be modified.
func (p *Pencil) Matrices() (a, e *CSR) {
	if !p.unsorted {
		return p.a, p.e
	}
	return p.a.sorted(), p.e.sorted()
}

// Dim returns the number of unknowns.
func (p *Pencil) Dim() int { return p.a.rows }

// MulA sets dst to A x, or to Aᵀ x if trans is set.
func (p *Pencil) MulA(dst, x *mat.Dense, trans bool) { p.oriented(p.a, trans).mul(p.pool, dst, x) }

// MulE sets dst to E x, or to Eᵀ x if trans is set.
func (p *Pencil) MulE(dst, x *mat.Dense, trans bool) {
	from, to := x.RawMatrix(), dst.RawMatrix()
	if !p.identityE || from.Rows != p.Dim() || to.Rows != from.Rows || to.Cols != from.Cols {
		p.oriented(p.e, trans).mul(p.pool, dst, x)
		return
	}
	p.pool.Ranges(from.Rows, 4*rowBlock, func(lo, hi int) {
		kernel.Copy(hi-lo, from.Cols, to.Data[lo*to.Stride:], to.Stride, from.Data[lo*from.Stride:], from.Stride)
	})
}

// Analyze orders the unknowns and plans the factorization, unless that is done.
// Factor and Traits call it themselves.
func (p *Pencil) Analyze(ctx context.Context) (Analysis, error) {
	plan, err := p.analysed(ctx)
	if err != nil {
		return Analysis{}, err
	}
	return plan.Analysis, nil
}

func (p *Pencil) analysed(ctx context.Context) (*plan, error) {
	select {
	case p.analysing <- struct{}{}:
		defer func() { <-p.analysing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	var err error
	if p.plan == nil {
		p.plan, err = p.analyse(ctx, p.pool.Guarded())
	}
	return p.plan, err
}

// Rough times on one core, in seconds.
const (
	secondsPerFlop        = 1 / 70e9
	secondsPerEntry       = 4e-9    // Assembly and the small fronts.
	secondsPerSweptEntry  = 0.33e-9 // A solve is bound by memory.
	secondsPerColumnEntry = 0.05e-9
	secondsPerRow         = 4e-9
)

// Traits returns the symmetry of the pencil and the costs of its factorization.
func (p *Pencil) Traits() operator.Traits {
	traits := operator.Traits{Symmetric: p.symmetric, IdentityE: p.identityE}
	plan, err := p.analysed(context.Background())
	if err != nil {
		return traits
	}
	halves, entries, rows := float64(plan.halves), float64(plan.real.size), float64(p.Dim())
	traits.FactorCost = halves*(plan.Flops*secondsPerFlop+entries*secondsPerEntry) + 10*rows*secondsPerRow
	traits.SolveCost = 2*entries*secondsPerSweptEntry + rows*secondsPerRow
	traits.ColumnCost = 2*entries*secondsPerColumnEntry + rows*secondsPerRow/2
	if plan.halved != nil { // Each solve takes a product besides.
		extra := float64(p.a.NNZ()+p.e.NNZ()) * secondsPerSweptEntry
		traits.SolveCost, traits.ColumnCost = traits.SolveCost+extra, traits.ColumnCost+extra
	}
	traits.FactorBytes = 8 * int64(plan.halves) * int64(plan.real.size)
	traits.WorkBytes = 8 * int64(plan.halves) * int64(plan.workspace(p.pool.Threads()))
	// A nonzero stands in the matrix, its reordered copy and their transposes, and in
	// a front's list.
	const perCopy, perListed, perRow, perFront = 12, 16, 96, 128
	traits.HeldBytes = int64((p.a.NNZ()+p.e.NNZ())*plan.halves*(2*perCopy+perListed/2) +
		3*4*len(plan.rows) + perRow*p.Dim() + perFront*len(plan.fronts))
	return traits
}
