package system

import (
	"math"

	"github.com/mateq/mateq/internal/compressed"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// guessFactors guesses the traits of a factorization from the graph of a pencil, in the time of
// a few products. It looks only as closely as it must to tell whether their excess is above 1.
//
// The vertices at one distance from another separate the graph, and so does each front of an
// elimination in the given order. Nested dissection ends with a full matrix of about the order
// of such a separator, which sets the cost.
func guessFactors(pool *parallel.Pool, a, e *sparse.CSR, excess func(operator.Traits) float64) operator.Traits {
	// A search from the middle of a graph finds a separator whose cost is at most this many times too high.
	const worstStart = 20
	pattern, halves := a, 2.0
	if e != nil && e.NNZ() > a.NNZ() {
		pattern = e
	}
	t := factorTraits(pattern, float64(rowsOf(a)), 1, halves)
	if excess(t) <= 1 {
		return t
	}
	if seemsSymmetric(a) {
		halves = 1
	}
	s := newSurvey(pool, pattern)
	if guess, plain := s.glance(float64(compressed.Of(pattern.Raw()).Bandwidth(pool)), halves, excess); plain {
		return guess
	}
	front := widestFront(pattern)
	// The second search starts where the first has ended, at the rim of the graph.
	for range 2 {
		separator, pieces := s.search()
		if guess := factorTraits(pattern, min(separator, front), pieces, halves); guess.FactorCost < t.FactorCost {
			t = guess
		}
		if excess(t) <= 1 || excess(t) > worstStart {
			break
		}
	}
	return t
}

// widestFront returns the most rows on one side of any cut that have an entry on the other.
func widestFront(a *sparse.CSR) float64 {
	start, index, _ := a.Raw()
	widest := 0
	for _, upward := range []bool{false, true} {
		changes := memory.Make[int32](len(start))
		for i := range len(start) - 1 {
			if row := index[start[i]:start[i+1]]; len(row) > 0 {
				from, to := min(i, int(row[0])), i
				if upward {
					from, to = i, max(i, int(row[len(row)-1]))
				}
				changes[from]++
				changes[to]--
			}
		}
		width := 0
		for _, change := range changes {
			width += int(change)
			widest = max(widest, width)
		}
	}
	return float64(widest)
}

// seemsSymmetric looks at some rows of a.
func seemsSymmetric(a *sparse.CSR) bool {
	const samples = 50
	start, index, value := a.Raw()
	for i := 0; i < rowsOf(a); i += 1 + rowsOf(a)/samples {
		for k := start[i]; k < start[i+1]; k++ {
			if a.At(int(index[k]), i) != value[k] {
				return false
			}
		}
	}
	return true
}

// factorTraits returns the costs of a graph that falls into some pieces, each of which has a
// separator of the given order. The constants fit grids and meshes in three dimensions.
func factorTraits(a *sparse.CSR, separator, pieces, halves float64) operator.Traits {
	const (
		flopsPerCube, entriesPerSquare = 5.5, 8.0
		// The small fronts add this many entries to the factor for each of a.
		smallFill = 4
	)
	n := float64(rowsOf(a))
	flops := min(flopsPerCube*pieces*math.Pow(separator, 3), math.Pow(min(n, 2*pieces*separator), 3)/3)
	entries := min(entriesPerSquare*pieces*separator*separator+smallFill*float64(a.NNZ()), n*n/2)
	return operator.Traits{
		FactorCost: halves * (flops/70e9 + entries*4e-9), SolveCost: entries * 0.66e-9, ColumnCost: entries * 0.1e-9,
		FactorBytes: int64(min(8*halves*entries, 1<<60)),
	}
}
