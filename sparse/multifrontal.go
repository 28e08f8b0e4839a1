package sparse

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/mateq/mateq/internal/kernel"
)

var errPivot = errors.New("sparse: a diagonal pivot is zero or not finite")

// multifrontal is a factorization under way, with pivots taken from the diagonal.
type multifrontal[T kernel.Scalar] struct {
	shifted[T]
	*plan
	ctx     context.Context
	storage *storage
	values  [2][]float64 // Uᵀ and L, which are the same if there is one half.
	exports [][]float64  // By task.
	stopped atomic.Bool

	magnitudes  weights
	realFactors [maxTerms]float64

	findings atomic.Uint32
}

// worker runs one task.
type worker[T kernel.Scalar] struct {
	*multifrontal[T]
	task    *task
	stack   []float64
	scratch []float64
	extension
	seen findings
}

// factorStatic factors m in the planned order. It fails with errPivot where that
// is impossible, and leaves it to the caller to judge whether it was stable.
func factorStatic[T kernel.Scalar](ctx context.Context, m shifted[T], s *plan) (*factors[T], findings, error) {
	run := &multifrontal[T]{shifted: m, plan: s, ctx: ctx, storage: s.real, exports: make([][]float64, len(s.tasks))}
	run.magnitudes = m.weights()
	for k, factor := range m.factors() {
		run.realFactors[k] = real(kernel.Complex(factor))
	}
	if kernel.Parts[T]() == 2 {
		run.storage = s.complex()
	}
	size := run.storage.size
	all := m.buffers.getOn(m.pool, s.halves*size)
	run.values = [2][]float64{all[:size], all[len(all)-size:]}
	run.visit(s.root)
	if run.stopped.Load() {
		m.buffers.put(all)
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		return nil, 0, errPivot
	}
	f := &factors[T]{shifted: m, root: s.root, static: true, workRows: s.solveSize, storage: run.storage, owned: [][]float64{all}}
	for h := range f.sides {
		f.sides[h] = triangular[T]{values: [][]T{kernel.View[T](run.values[h])}, rows: [][]int32{s.solveRows}, order: s.order, position: s.position}
	}
	return f, findings(run.findings.Load()), nil
}

func (m *multifrontal[T]) visit(t *task) {
	m.pool.For(len(t.children), func(i int) { m.visit(t.children[i]) })
	if !m.stopped.Load() {
		unit := m.halves * kernel.Parts[T]()
		m.exports[t.id] = m.buffers.getOn(m.pool, unit*t.export)
		work := m.buffers.getOn(m.pool, unit*(t.stack+t.scratch))
		w := worker[T]{multifrontal: m, task: t, stack: work[:unit*t.stack], scratch: work[unit*t.stack:]}
		w.run()
		m.buffers.put(work)
		m.findings.Or(uint32(w.seen))
	}
	for _, c := range t.children {
		m.buffers.put(m.exports[c.id])
		m.exports[c.id] = nil
	}
}

// cancelled reports whether the factorization should stop.
func (m *multifrontal[T]) cancelled() bool {
	if m.ctx.Err() != nil {
		m.stopped.Store(true)
	}
	return m.stopped.Load()
}

func (w *worker[T]) run() {
	small := kernel.Parts[T]() == 1 && kernel.SmallFrontsPay()
	for i := w.task.lo; i < w.task.hi; i++ {
		if (i-w.task.lo)%256 == 0 && w.cancelled() {
			return
		}
		f, panels := &w.fronts[i], w.storage.panels[w.storage.start[i]:w.storage.start[i+1]]
		if small && f.size <= stripRows {
			w.factorSmall(f, panels)
		} else {
			data := w.storageOf(f)
			if w.assemble(f, data); !w.eliminate(f, data, panels) {
				return
			}
			w.inspectMultipliers(panels)
		}
		if !w.inspectPivots(panels) {
			w.stopped.Store(true)
			return
		}
	}
}

// storageOf returns the halves of f, one after the other.
func (w *worker[T]) storageOf(f *front) []T {
	arena := w.stack
	if f.exported {
		arena = w.exports[f.task]
	}
	return kernel.View[T](arena)[w.halves*f.place:][:w.halves*shapeOf(f).entries()]
}
