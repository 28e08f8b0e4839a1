package sparse

import "slices"

// task is a run of consecutive fronts that one thread takes in order, once the
// child tasks have ended. The same tree serves factorization and solves.
type task struct {
	id       int
	lo, hi   int // Its fronts.
	children []*task
	entries  []entry // Those that its fronts take from the matrices.
	wide     []int   // Those of its fronts that the threads share in a solve.
	piece    int     // Of the factors, which have more than one only after pivoting.

	// Its pivots are the unknowns first..end−1.
	first, end int

	// Entries of one half of the fronts: those that only it uses, those that it
	// leaves to its parent, and those of packed operands.
	stack, export, scratch int

	// In a solve, a task writes only to its own rows of the work array: its pivots,
	// and from slots on a copy of each later unknown in outside. Slot i adds to,
	// and is read back from, row target[i], which belongs to the parent.
	outside, target []int32
	slots           int
}

// takeSlots puts the outside unknowns in order, and gives them rows of a work array of the given
// size. It returns the new size.
func (t *task) takeSlots(rows int) int {
	const gap = 8 // It keeps two tasks' slots off one cache line.
	slices.Sort(t.outside)
	t.outside, t.slots = slices.Compact(t.outside), rows+gap
	return t.slots + len(t.outside)
}

// formTasks cuts the tree of fronts at its heavy subtrees.
func (s *plan) formTasks(weights []int, grain int) {
	lowest := make([]int, len(s.fronts)) // The first front of each subtree.
	topped := make(map[int]*task)        // The task that ends at each heavy front.
	// gather makes the task above the subtrees that fill lo..end−1.
	gather := func(lo, end int) *task {
		t := &task{lo: end, hi: end}
		var light *task // The group being filled; the first one is t's own share.
		weight := 0
		for c := end - 1; c >= lo; c = lowest[c] - 1 {
			switch {
			case weights[c] > grain:
				t.children = append(t.children, topped[c])
				continue
			case light == nil && weight+weights[c] <= grain/4:
				t.lo = lowest[c]
			case light == nil || weight+weights[c] > grain:
				light, weight = &task{lo: lowest[c], hi: c + 1}, 0
				t.children = append(t.children, light)
			default:
				light.lo = lowest[c]
			}
			weight += weights[c]
		}
		slices.Reverse(t.children)
		if len(t.children) == 1 {
			t.lo, t.children = t.children[0].lo, t.children[0].children
		}
		return t
	}
	for i, f := range s.fronts {
		lowest[i] = i
		for c := f.child; c >= 0; c = s.fronts[c].sibling {
			lowest[i] = lowest[c]
		}
		if weights[i] > grain {
			topped[i] = gather(lowest[i], i)
			topped[i].hi++
		}
	}
	s.root = gather(0, len(s.fronts))
	s.register(s.root)
}

func (s *plan) register(t *task) {
	for _, c := range t.children {
		s.register(c)
	}
	t.id = len(s.tasks)
	s.tasks = append(s.tasks, t)
	if t.lo < t.hi {
		t.first, t.end = int(s.fronts[t.lo].first), int(s.fronts[t.hi-1].first+s.fronts[t.hi-1].pivots)
	}
	s.placeFronts(t)
}

// placeFronts gives each front of t its storage. A front and its children lie on
// different stacks, so nothing is ever copied to close a gap.
func (s *plan) placeFronts(t *task) {
	fronts := s.fronts[t.lo:t.hi]
	side := make([]uint8, len(fronts))
	for i := len(fronts) - 1; i >= 0; i-- {
		f := &fronts[i]
		f.task, f.exported = int32(t.id), int(f.parent) >= t.hi
		if f.parent >= 0 && !f.exported {
			side[i] = 1 - side[int(f.parent)-t.lo]
		}
	}
	var top, peak [2]int
	for i := range fronts {
		f := &fronts[i]
		size := shapeOf(f).entries()
		t.scratch = max(t.scratch, shapeOf(f).operands(int(f.pivots)))
		if f.exported {
			f.place, t.export = t.export, t.export+size
		} else {
			f.place = top[side[i]]
			peak[side[i]] = max(peak[side[i]], f.place+size)
			if f.parent >= 0 {
				top[side[i]] += size
			}
		}
		for c := f.child; int(c) >= t.lo; c = s.fronts[c].sibling {
			top[1-side[i]] = s.fronts[c].place
		}
	}
	for i := range fronts {
		if side[i] == 1 {
			fronts[i].place += peak[0]
		}
	}
	t.stack = peak[0] + peak[1]
}

// workspace estimates the entries, of one half, that are in use at once.
func (s *plan) workspace(threads int) int {
	peaks := make([]int, len(s.tasks))
	for _, t := range s.tasks {
		waiting, below := 0, make([]int, len(t.children))
		for i, c := range t.children {
			waiting += c.export
			below[i] = peaks[c.id] - c.export
		}
		slices.Sort(below)
		running := 0
		for _, need := range below[max(0, len(below)-threads):] {
			running += need
		}
		peaks[t.id] = waiting + max(running, t.stack+t.export+t.scratch)
	}
	return peaks[s.root.id]
}
