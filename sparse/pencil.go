package sparse

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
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
	identityE      bool
	symmetric      bool    // Both are.
	selfTransposed [2]bool // A is symmetric, and E is.
	ordering       Ordering
	pool           *parallel.Pool
	buffers        *buffers

	analysing chan struct{} // Held while plan is read or made.
	plan      *plan

	// rowSums holds Σⱼ|aᵢⱼ| and Σⱼ|eᵢⱼ| for the pencil and for its transpose.
	rowSums [2]func() [2][]float64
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
	if e == nil {
		e = identity(a.rows)
	}
	pool := parallel.New(opt.Threads)
	var symmetric [2]bool
	var errs [2]error
	pool.For(2, func(i int) {
		m := [2]*CSR{a, e}[i]
		symmetric[i], errs[i] = m.IsSymmetric(), dense.CheckFinite([2]string{"A", "E"}[i], m, dense.MaxAbs(m.value))
	})
	if err := cmp.Or(errs[0], errs[1]); err != nil {
		return nil, err
	}
	p := newPencil(a, e, pool, symmetric)
	p.ordering = opt.Ordering
	return p, nil
}

func newPencil(a, e *CSR, pool *parallel.Pool, symmetric [2]bool) *Pencil {
	p := &Pencil{
		a: a, e: e, identityE: e.isIdentity(), symmetric: symmetric[0] && symmetric[1], selfTransposed: symmetric,
		pool: pool, buffers: &buffers{}, analysing: make(chan struct{}, 1),
	}
	for i := range p.rowSums {
		p.rowSums[i] = sync.OnceValue(func() [2][]float64 {
			a, e := p.matrices(i == 1)
			return [2][]float64{a.absRowSums(), e.absRowSums()}
		})
	}
	return p
}

func (p *Pencil) matrices(trans bool) (a, e *CSR) {
	return p.oriented(p.a, trans), p.oriented(p.e, trans)
}

func (p *Pencil) oriented(m *CSR, trans bool) *CSR {
	if !trans || m == p.a && p.selfTransposed[0] || m == p.e && p.selfTransposed[1] {
		return m
	}
	return m.transpose()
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
	traits.FactorBytes = 8 * int64(plan.halves) * int64(plan.real.size)
	traits.WorkBytes = 8 * int64(plan.halves) * int64(plan.workspace(p.pool.Threads()))
	// A nonzero stands in the matrix, its reordered copy and their transposes, and in
	// a front's list.
	const perCopy, perListed, perRow, perFront = 12, 16, 96, 128
	traits.HeldBytes = int64((p.a.NNZ()+p.e.NNZ())*plan.halves*(2*perCopy+perListed/2) +
		3*4*len(plan.rows) + perRow*p.Dim() + perFront*len(plan.fronts))
	return traits
}

// Factor factors A + σE, or E alone if σ is infinite. A matrix that is singular
// to working precision gives a fault.ErrSingular.
func (p *Pencil) Factor(ctx context.Context, σ complex128) (operator.Factorization, error) {
	if cmplx.IsNaN(σ) {
		return nil, fault.Errorf(fault.ErrInput, "the shift is NaN")
	}
	plan, err := p.analysed(ctx)
	switch {
	case err != nil:
		return nil, err
	case plan.matched == nil:
		return p.factor(ctx, σ, plan)
	}
	f, err := plan.matched.pencil.factor(ctx, σ, plan)
	if err != nil {
		return nil, err
	}
	return matchedFactorization{f, plan.matched.rows}, nil
}

func (p *Pencil) factor(ctx context.Context, σ complex128, plan *plan) (operator.Factorization, error) {
	switch {
	case cmplx.IsInf(σ):
		return factor(ctx, shifted[float64]{p, 0, 1}, plan)
	case imag(σ) == 0:
		return factor(ctx, shifted[float64]{p, 1, real(σ)}, plan)
	}
	return factor(ctx, shifted[complex128]{p, 1, σ}, plan)
}

// shifted is the matrix αA + σE.
type shifted[T kernel.Scalar] struct {
	*Pencil
	α, σ T
}

func (m shifted[T]) singular() error {
	σ := kernel.Complex(m.σ)
	switch {
	case m.α == 0:
		return fault.Errorf(fault.ErrSingular, "E is singular")
	case imag(σ) == 0:
		return fault.Errorf(fault.ErrSingular, "A + σE is singular at σ = %g", real(σ))
	}
	return fault.Errorf(fault.ErrSingular, "A + σE is singular at σ = %g", σ)
}

// magnitude is |Re x| + |Im x|, which is cheaper than |x| and serves as well.
func magnitude[T kernel.Scalar](x T) float64 {
	z := kernel.Complex(x)
	if kernel.Parts[T]() == 1 {
		return math.Abs(real(z))
	}
	return math.Abs(real(z)) + math.Abs(imag(z))
}

// times returns x·v for a real v.
func times[T kernel.Scalar](x T, v float64) T {
	z := kernel.Complex(x)
	return kernel.From[T](complex(real(z)*v, imag(z)*v))
}
