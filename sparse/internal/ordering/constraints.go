package ordering

import (
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
)

// A constraint is a vertex with a zero on the diagonal. Its pivot comes only from neighbours that
// are eliminated before it, and it waits until these hold this share of its coupling.
const readyShare = 0.2

// Postpone returns an order like o in which each constraint comes late enough to have a pivot,
// as a rule. coupling(c, v) is the size of what eliminating v adds to the diagonal of c.
//
// Constraints that eliminated vertices link form a group. The last of a group also waits, until
// the group is joined to another or is anchored by a vertex with no second constraint. In a flow,
// the pressures of a closed region are fixed only up to a constant, so it would have no pivot.
func Postpone(pool *parallel.Pool, g Graph, o *Order, constraint []bool, coupling func(c, v int32) float64) *Order {
	n := len(o.Perm)
	w := &waitingRoom{perm: make([]int32, 0, n), above: sequence(n), groups: memory.Make[group](n), states: memory.Make[progress](n)}
	for c := range int32(n) {
		if !constraint[c] {
			continue
		}
		w.groups[c] = group{open: 1, last: -1}
		for _, v := range g.neighbours(c) {
			if !constraint[v] {
				w.states[c].neighbours++
				w.states[c].lacking += readyShare * coupling(c, v)
			}
		}
	}
	var linked []int32
	for _, v := range o.Perm {
		if constraint[v] {
			w.states[v].due = true
			w.try(v)
			continue
		}
		w.perm, linked = append(w.perm, v), linked[:0]
		for _, c := range g.neighbours(v) {
			if !constraint[c] {
				continue
			}
			s := &w.states[c]
			if s.neighbours--; s.lacking > 0 {
				s.lacking -= coupling(c, v)
				s.coupled = s.lacking <= 0
			}
			linked = append(linked, c)
		}
		w.join(linked)
	}
	for _, c := range o.Perm {
		if w.states[c].due {
			w.perm = append(w.perm, c)
		}
	}
	late := given(pool, g, w.perm)
	late.Method = o.Method
	return late
}

// waitingRoom holds the new order so far, and the constraints that are not yet in it.
type waitingRoom struct {
	perm   []int32
	above  []int32 // The forest of the groups.
	groups []group // By their roots.
	states []progress
}

type group struct {
	open     int32 // Its constraints that are not in the order.
	last     int32 // One that waits only because it is the last, or −1.
	anchored bool
}

// progress is how far a constraint is from being eliminated.
type progress struct {
	lacking    float64 // Of its coupling.
	neighbours int32   // Those still to be eliminated.
	coupled    bool    // Nothing lacks any more.
	due        bool    // Its turn has come, and it is not yet in the order.
}

func (w *waitingRoom) try(c int32) {
	s, g := &w.states[c], &w.groups[find(w.above, c)]
	switch {
	case !s.due || !s.coupled && s.neighbours > 0:
	case g.open == 1 && !g.anchored:
		g.last = c
	default:
		w.perm, s.due = append(w.perm, c), false
		g.open--
	}
}

// join merges the groups of the constraints of an eliminated vertex, and tries those again that
// this may have set free.
func (w *waitingRoom) join(linked []int32) {
	if len(linked) == 0 {
		return
	}
	root := find(w.above, linked[0])
	whole := &w.groups[root]
	whole.anchored = whole.anchored || len(linked) == 1
	for _, c := range linked {
		other := find(w.above, c)
		g := &w.groups[other]
		if g.last >= 0 {
			linked, g.last = append(linked, g.last), -1
		}
		if other != root {
			w.above[other], whole.open, whole.anchored = root, whole.open+g.open, whole.anchored || g.anchored
		}
	}
	for _, c := range linked {
		w.try(c)
	}
}
