package ordering

import "github.com/mateq/mateq/internal/memory"

// graph is a Graph whose vertices and edges may each stand for several. Its
// lists need not ascend.
type graph struct {
	Graph
	weights   []int32 // Of the vertices; nil if all are 1.
	strengths []int32 // Of the edges; nil if all are 1.
}

func (g *Graph) order() int { return max(len(g.Start)-1, 0) }

func (g *Graph) degree(v int32) int { return g.Start[v+1] - g.Start[v] }

func (g *Graph) neighbours(v int32) []int32 { return g.Adjacent[g.Start[v]:g.Start[v+1]] }

func (g *graph) weight(v int32) int32 {
	if g.weights == nil {
		return 1
	}
	return g.weights[v]
}

func (g *graph) weightOf(vertices []int32) int32 {
	if g.weights == nil {
		return int32(len(vertices))
	}
	var sum int32
	for _, v := range vertices {
		sum += g.weights[v]
	}
	return sum
}

// sequence returns 0, …, n−1.
func sequence(n int) []int32 {
	s := memory.Make[int32](n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

// resize returns a slice of length n with any contents, in s's storage if it fits.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return memory.Make[T](n + n/8)[:n]
	}
	return s[:n]
}

func fill(s []int32, value int32) []int32 {
	for i := range s {
		s[i] = value
	}
	return s
}
