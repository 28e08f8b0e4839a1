package system

import (
	"math"
	"slices"

	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/operator"
	"github.com/mateq/mateq/sparse"
)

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
func newSurvey(pool *parallel.Pool, a *sparse.CSR) *survey {
	n := rowsOf(a)
	s := &survey{a: a, depth: memory.Filled[int32](pool, n, 0), queue: memory.Unset[int32](n)[:0]}
	s.start, s.index, _ = a.Raw()
	hub := int(10 * math.Sqrt(float64(n)))
	for _, gone := range parallel.Collect(pool, n, 4*taskRows, func(lo, hi int) (gone []int32) {
		for i := lo; i < hi; i++ {
			if length := s.start[i+1] - s.start[i]; length > hub || length <= 2 {
				s.depth[i], gone = -1, append(gone, int32(i))
			}
		}
		return gone
	}) {
		s.queue = append(s.queue, gone...)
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
	for _, i := range s.queue {
		for _, j := range s.neighbours(i) {
			s.depth[j] = min(s.depth[j], 0)
		}
	}
	return s
}

func (s *survey) neighbours(i int32) []int32 { return s.index[s.start[i]:s.start[i+1]] }

// search goes through all components, and returns the widest separator, and how many such would
// cost as much as all.
func (s *survey) search() (widest, count float64) {
	for i, depth := range s.depth {
		s.depth[i] = min(depth, 0)
	}
	cubes := 0.0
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
	return widest, cubes / math.Pow(max(1, widest), 3)
}

// levels searches from a root until they hold enough vertices. It returns for each where it ends in
// the queue, and its vertices that lead on.
func (s *survey) levels(root int32, enough int) (ends, leading []int) {
	s.queue, s.depth[root] = append(s.queue[:0], root), 1
	for next := 0; next < min(len(s.queue), enough); {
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
		ends, leading = append(ends, end), append(leading, width)
	}
	return ends, leading
}

// component returns the order of the separator that halves a component, and the number of
// pieces that have one as large: a long bar has many.
func (s *survey) component(root int32) (separator, pieces float64) {
	ends, leading := s.levels(root, len(s.depth)+1)
	middle := 0
	for 2*ends[middle] < len(s.queue) {
		middle++
	}
	// Few vertices of a ragged level lead on, and an ordering finds a separator between the two counts.
	if middle > 0 {
		separator = math.Sqrt(float64(ends[middle]-ends[middle-1]) * float64(leading[middle]))
	}
	// A piece is about twice as long as it takes the levels to reach half that width.
	length := 1
	for 4*float64(ends[length-1]) < separator*float64(length) && length < len(ends) {
		length++
	}
	return separator, max(1, float64(len(s.queue))/(2*max(1, separator)*float64(length)))
}

// glance searches a small part of a large graph, and carries the growth of its levels on to the middle.
// It reports whether the case is plain: if either the last level is too costly already, or a separator
// as large as the band is cheap.
func (s *survey) glance(band, halves float64, excess func(operator.Traits) float64) (guess operator.Traits, plain bool) {
	const (
		share        = 16  // One over that part.
		fewestLevels = 16  // For a rate of growth.
		margin       = 2   // For the error of the guess.
		thinnest     = 1.5 // The levels of a graph of lower dimension hardly grow, and tell nothing.
		slowing      = 0.8 // The levels meet the far sides before the middle.
	)
	n, root := len(s.depth), slices.IndexFunc(s.depth, func(depth int32) bool { return depth == 0 })
	if root < 0 {
		return guess, false
	}
	ends, leading := s.levels(int32(root), n/share)
	last := len(ends) - 1
	if last < fewestLevels || ends[last] < n/share {
		return guess, false
	}
	// A ball of radius r holds about r to the power of the dimension.
	dimension := min(3, math.Log(float64(ends[last])/float64(ends[last/2]))/math.Log(float64(last+1)/float64(last/2+1)))
	width := math.Sqrt(float64(ends[last]-ends[last-1]) * float64(leading[last]))
	withSeparator := func(separator float64) operator.Traits {
		// A piece holds about twice the ball whose surface is the separator.
		ball := float64(ends[last]) * math.Pow(min(separator, width*share)/width, dimension/max(1, dimension-1))
		return factorTraits(s.a, separator, max(1, float64(n)/(2*ball)), halves)
	}
	if guess = withSeparator(band); excess(guess) <= 1 && dimension > thinnest {
		return guess, true
	}
	guess = withSeparator(min(band, slowing*width*math.Pow(float64(n)/2/float64(ends[last]), 1-1/dimension)))
	return guess, excess(factorTraits(s.a, min(band, width), 1, halves)) > 1 && excess(guess) > margin
}
