// Package graph answers two questions about the pattern of a square matrix: which
// rows can be paired with which columns, and into which blocks it falls.
package graph

import (
	"context"
	"slices"
)

// Pattern lists the columns of row i as Index[Start[i]:Start[i+1]].
type Pattern struct {
	Start []int
	Index []int32
}

// Build returns the pattern of n rows. The function appends those of row i to a list.
func Build(n int, row func(list []int32, i int) []int32) Pattern {
	p := Pattern{Start: make([]int, n+1)}
	for i := range n {
		p.Index = row(p.Index, i)
		p.Start[i+1] = len(p.Index)
	}
	return p
}

// Row returns the columns of row i.
func (p Pattern) Row(i int32) []int32 { return p.Index[p.Start[i]:p.Start[i+1]] }

// Matching pairs rows with columns. A row or a column without a partner has −1.
type Matching struct{ RowOf, ColumnOf []int32 }

// NewMatching returns the empty matching of order n.
func NewMatching(n int) Matching {
	return Matching{slices.Repeat([]int32{-1}, n), slices.Repeat([]int32{-1}, n)}
}

// Pair makes row i and column j partners.
func (m Matching) Pair(i, j int32) { m.RowOf[j], m.ColumnOf[i] = i, j }

// Grow makes m a largest matching of the pattern. Whatever has a partner keeps one, and a
// row prefers the columns that it lists first. Grow returns the rows that compete for too
// few columns, those without a partner first, or none if all are paired.
func (m Matching) Grow(ctx context.Context, p Pattern) (crowded []int32, err error) {
	n := len(m.RowOf)
	// In each round, all single rows search breadth first for a free column, and no two
	// share a column. So their chains of exchanges are disjoint.
	root, reachedFrom, seen := make([]int32, n), make([]int32, n), make([]int32, n)
	for round := int32(1); ctx.Err() == nil; round++ {
		crowded = crowded[:0]
		for i, j := range m.ColumnOf {
			if j < 0 {
				crowded, root[i] = append(crowded, int32(i)), int32(i)
			}
		}
		grown := false
		for k := 0; k < len(crowded); k++ {
			i := crowded[k]
			if m.ColumnOf[root[i]] >= 0 {
				continue
			}
			if at := slices.IndexFunc(p.Row(i), func(j int32) bool { return m.RowOf[j] < 0 }); at >= 0 {
				free := p.Row(i)[at]
				seen[free], reachedFrom[free], grown = round, i, true
				m.exchange(free, reachedFrom)
				continue
			}
			for _, j := range p.Row(i) {
				if seen[j] != round {
					seen[j], reachedFrom[j], root[m.RowOf[j]] = round, i, root[i]
					crowded = append(crowded, m.RowOf[j])
				}
			}
		}
		if !grown {
			return crowded, nil
		}
	}
	return nil, ctx.Err()
}

// exchange gives a free column to the row that reached it, that row's old column to the
// row that reached that one, and so on back to a row that had none.
func (m Matching) exchange(free int32, reachedFrom []int32) {
	for free >= 0 {
		i := reachedFrom[free]
		m.RowOf[free], m.ColumnOf[i], free = i, free, m.ColumnOf[i]
	}
}

// Components returns the strong components of the graph with an edge from i to each
// column of row i, by Tarjan's method. Each comes after all that it leads to. The search
// starts from the last vertex.
func Components(p Pattern) (components [][]int32) {
	n := int32(len(p.Start) - 1)
	number, low := make([]int32, n), make([]int32, n) // From 1; low is n + 1 once a vertex is placed.
	next, placed := slices.Clone(p.Start), make([]int32, 0, n)
	var path, stack []int32
	count := int32(0)
	for first := n - 1; first >= 0; first-- {
		if number[first] == 0 {
			path = append(path, first)
		}
		for len(path) > 0 {
			i := path[len(path)-1]
			if number[i] == 0 {
				count++
				number[i], low[i], stack = count, count, append(stack, i)
			}
			for ; next[i] < p.Start[i+1] && number[p.Index[next[i]]] != 0; next[i]++ {
				low[i] = min(low[i], low[p.Index[next[i]]])
			}
			if next[i] < p.Start[i+1] {
				path = append(path, p.Index[next[i]])
				continue
			}
			if path = path[:len(path)-1]; low[i] < number[i] {
				continue
			}
			from := len(placed)
			for j := int32(-1); j != i; stack = stack[:len(stack)-1] {
				j = stack[len(stack)-1]
				low[j], placed = n+1, append(placed, j)
			}
			slices.Sort(placed[from:])
			components = append(components, placed[from:len(placed):len(placed)])
		}
	}
	return components
}
