package main

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// again is the drivers' rule for making another run.
func (b *bench) again(runs int, spent time.Duration) bool {
	return runs == 0 || runs < b.repeat && (spent < b.budget || runs < 3 && spent < 10*b.budget)
}

// best returns the least time of fn in seconds.
func (b *bench) best(fn func() error) (float64, error) {
	var times []float64
	for begin := time.Now(); b.again(len(times), time.Since(begin)); {
		start := time.Now()
		if err := fn(); err != nil {
			return 0, err
		}
		times = append(times, time.Since(start).Seconds())
	}
	return slices.Min(times), nil
}

func (b *bench) analysed(p *problem, ordering sparse.Ordering) (*sparse.Pencil, sparse.Analysis, error) {
	pencil, err := sparse.NewPencil(p.a, p.e, &sparse.Options{Ordering: ordering, Threads: 1})
	if err != nil {
		return nil, sparse.Analysis{}, err
	}
	analysis, err := pencil.Analyze(b.ctx)
	return pencil, analysis, err
}

func (b *bench) timeMateq(p *problem) (timing, error) {
	t := timing{Solver: "mateq", Setting: "auto"}
	pencil, _, err := b.analysed(p, sparse.Auto)
	if err != nil {
		return t, err
	}
	var f operator.Factorization
	t.Factor, err = b.best(func() (err error) {
		if f != nil {
			f.Release()
		}
		f, err = pencil.Factor(b.ctx, shift)
		return err
	})
	if err != nil {
		return t, err
	}
	defer f.Release()
	n, columns := p.b.Dims()
	x := mat.NewDense(n, columns, nil)
	if t.Solve, err = b.best(func() error { return f.Solve(x, nil, p.b, false) }); err != nil {
		return t, err
	}
	t.BackwardError, err = p.check(x)
	return t, err
}

// countFill finds the entries of L under our orderings and the usual ones.
func (b *bench) countFill(p *problem, entries map[string]int64) error {
	for name, ordering := range map[string]sparse.Ordering{
		"auto": sparse.Auto, "minimum_degree": sparse.MinimumDegree, "nested_dissection": sparse.NestedDissection,
	} {
		_, analysis, err := b.analysed(p, ordering)
		if err != nil {
			return err
		}
		entries[name] = analysis.Entries
	}
	for _, name := range []string{"amd", "metis"} {
		var count int64
		if err := b.drive("cholmod", name+" count", &count); err != nil {
			return err
		}
		entries[name] = count
	}
	return nil
}
