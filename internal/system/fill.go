package system

import (
	"math"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

// guessFactors guesses the traits of a factorization from the graph of a, in the time of a
// few products. It reports whether they are still dear after a closer look, by the given test.
//
// The vertices at one distance from another separate the graph. Nested dissection ends with
// a full matrix of about the order of such a separator, which sets the cost.
func guessFactors(a *sparse.CSR, dear func(operator.Traits) bool) (t operator.Traits, still bool) {
	n := rowsOf(a)
	if t = factorTraits(a, float64(n), 1); !dear(t) {
		return t, false
	}
	s := newSurvey(a)
	least := math.Inf(1)
	// The second search starts where the first has ended, at the rim of the graph.
	for range 2 {
		if guess := s.search(); guess.FactorCost < least {
			t, least = guess, guess.FactorCost
		}
		if !dear(t) {
			return t, false
		}
	}
	return t, true
}

// factorTraits returns the costs of a graph that falls into some pieces, each of which has a
// separator of the given order. The constants fit grids in two and three dimensions.
func factorTraits(a *sparse.CSR, separator, pieces float64) operator.Traits {
	const (
		flopsPerCube, entriesPerSquare = 3.0, 3.0
		// The small fronts add this many entries to the factor for each of a.
		smallFill = 3
		// Seconds on one core: for a flop, to assemble and to sweep an entry, and to order one of a.
		perFlop, perEntry, perSwept, perColumn = 1 / 70e9, 4e-9, 0.66e-9, 0.1e-9
	)
	n := float64(rowsOf(a))
	flops := min(flopsPerCube*pieces*math.Pow(separator, 3), n*n*n/3)
	entries := min(entriesPerSquare*pieces*separator*separator+smallFill*float64(a.NNZ()), n*n/2)
	return operator.Traits{
		FactorCost: flops*perFlop + entries*perEntry, SolveCost: entries * perSwept, ColumnCost: entries * perColumn,
		FactorBytes: int64(min(8*entries, 1<<60)),
	}
}

// survey searches the graph of a matrix breadth first.
type survey struct {
	a     *sparse.CSR
	start []int
	index []int32
	// depth is 0 for a vertex that has not been reached, and −1 for one that is left out.
	depth []int32
	queue []int32
	root  int32
}

// newSurvey leaves out the hubs, which an ordering puts last, and the trees that hang from the
// graph, which it removes without fill.
func newSurvey(a *sparse.CSR) *survey {
	n := rowsOf(a)
	s := &survey{a: a, depth: memory.Make[int32](n), queue: memory.Make[int32](n)[:0]}
	s.start, s.index, _ = a.Raw()
	hub := int(10 * math.Sqrt(float64(n)))
	for i := range n {
		if length := s.start[i+1] - s.start[i]; length > hub || length <= 2 {
			s.depth[i], s.queue = -1, append(s.queue, int32(i))
		}
	}
	// Meanwhile a depth counts the neighbours that have gone.
	for next := 0; next < len(s.queue); next++ {
		for _, j := range s.neighbours(s.queue[next]) {
			if s.depth[j] < 0 {
				continue
			}
			if s.depth[j]++; len(s.neighbours(j))-int(s.depth[j]) <= 2 {
				s.depth[j], s.queue = -1, append(s.queue, j)
			}
		}
	}
	return s
}

func (s *survey) neighbours(i int32) []int32 { return s.index[s.start[i]:s.start[i+1]] }

// search goes through all components, and returns the guess for the graph.
func (s *survey) search() operator.Traits {
	for i, depth := range s.depth {
		s.depth[i] = min(depth, 0)
	}
	var widest, cubes float64
	largest, n, first := 0, int32(len(s.depth)), s.root
	for k := range n {
		root := int32((int(first) + int(k)) % int(n))
		if s.depth[root] != 0 {
			continue
		}
		separator, pieces := s.component(root)
		widest, cubes = max(widest, separator), cubes+pieces*math.Pow(separator, 3)
		if len(s.queue) > largest {
			largest, s.root = len(s.queue), s.queue[len(s.queue)-1]
		}
	}
	return factorTraits(s.a, widest, cubes/math.Pow(max(1, widest), 3))
}

// component returns the order of the separator that halves a component, and the number of
// pieces that have one as large: a long bar has many.
func (s *survey) component(root int32) (separator, pieces float64) {
	s.queue, s.depth[root] = append(s.queue[:0], root), 1
	var ends, widths []int // Of each level: where it ends in the queue, and its vertices that lead on.
	for next := 0; next < len(s.queue); {
		end, width := len(s.queue), 0
		for ; next < end; next++ {
			v, before := s.queue[next], len(s.queue)
			for _, j := range s.neighbours(v) {
				if s.depth[j] == 0 {
					s.depth[j], s.queue = s.depth[v]+1, append(s.queue, j)
				}
			}
			if len(s.queue) > before {
				width++
			}
		}
		ends, widths = append(ends, end), append(widths, width)
	}
	middle := 0
	for 2*ends[middle] < len(s.queue) {
		middle++
	}
	if middle > 0 {
		separator = float64(ends[middle] - ends[middle-1])
	}
	// A piece is about twice as long as it takes the levels to reach half that width.
	length := 1
	for 2*float64(ends[length-1]) < separator*float64(length)/2 && length < len(ends) {
		length++
	}
	_ = widths
	return separator, max(1, float64(len(s.queue))/(2*max(1, separator)*float64(length)))
}
