package main

import (
	"fmt"
	"math/bits"
)

// A sweep reads the factor once, from end to end, and asks for it this many
// bytes ahead. The distance is the one that hides the latency of memory on amd64.
const sweepPrefetch = 1536

// The registers hold this many lanes of a panel's pivot rows. Wider rows take
// two passes over each panel, of which the second finds it in the cache.
const passLanes = 4

// The registers of a sweep. Those before factors hold the pivot rows, two each.
// A complex row x that is multiplied has i·x beside it, timesI further on, so
// that a complex product is two real ones.
const (
	timesI   = 8
	factors  = 16 // One row of the panel, in four registers.
	current  = 20 // One row of x.
	pairs    = 22 // With one lane, the pivots two by two, in four registers.
	realSign = 31 // The sign bit in the low lane.
)

func pivot(i int) int { return i * vectors(passLanes) }

// sweeper emits the triangular solves on rows of a fixed number of lanes, for
// entries of one or two parts.
type sweeper struct{ lanes, parts int }

// panel holds what a pass needs of a kernel.Panel: the addresses of its values,
// its row numbers and its pivot rows, and the number of rows below them.
type panel struct {
	value, index, pivots, rows gp
	x, ahead                   gp
}

func (s sweeper) generate() {
	s.sweep("forward", 1, s.forward)
	s.sweep("backward", -1, s.backward)
}

func (s sweeper) sweep(name string, direction int, body func(p panel, w int)) {
	if s.parts == 2 {
		name += "Complex"
	}
	function(fmt.Sprint(name, s.lanes), "(panel *int, count int, value *float64, index *int32, x *float64)", func() {
		next, value, index, x := argument("panel"), argument("value"), argument("index"), argument("x")
		ahead, step := fetch("$%d", direction*sweepPrefetch), fetch("$(%d*Panel__size)", direction)
		if s.parts == 2 {
			emit("FMOVD %v, F%d", fetch("$(1<<63)"), realSign)
		}
		while(argument("count"), 1, func() {
			s.passes(x, func(x gp) {
				p := panel{offsetBy(value, "Panel_Value", next), fetch("Panel_Index(%v)", next), register(), register(), x, ahead}
				emit("ADD %v<<2, %v, %[1]v", p.index, index)
				emit("MOVW Panel_First(%v), %v", next, p.pivots)
				s.toAddress(p.pivots, x)
				emit("MOVW Panel_Rows(%v), %v", next, p.rows)
				choose(fetch("Panel_Width(%v)", next), 1, panelWidth/s.parts, func(w int) { body(p, w) })
			})
			emit("ADD %v, %v", step, next)
		})
	})
}

// passes runs body with the address of each group of lanes in x's first row.
func (s sweeper) passes(x gp, body func(x gp)) {
	if s.lanes <= passLanes {
		body(x)
		return
	}
	group := clone(x)
	while(fetch("$%d", s.lanes/passLanes), 1, func() {
		body(group)
		emit("ADD $%d, %v", 8*passLanes, group)
	})
}

// length returns the number of lanes in a pass.
func (s sweeper) length() int { return min(s.lanes, passLanes) }

// offset returns the byte offset of entry (i, j) of a panel's triangle.
func (s sweeper) offset(i, j int) int { return 8 * s.parts * (triangle(i) + j) }

// toAddress turns the number of a row of x into its address.
func (s sweeper) toAddress(row, x gp) {
	emit("ADD %v<<%d, %v, %[1]v", row, bits.TrailingZeros(uint(8*s.lanes)), x)
}

func (s sweeper) movePivot(t transfer, p panel, i, v int) {
	t.at(s.length(), v, p.pivots, 8*s.lanes*i)
}

// rotate puts i·x beside a complex row x.
func (s sweeper) rotate(x int) {
	if s.parts == 1 {
		return
	}
	for v := x; v < x+vectors(s.length()); v++ {
		swapLanes(v+timesI, v)
		emit("VEOR V%d.B16, V%d.B16, V%[2]d.B16", realSign, v+timesI)
	}
}

// subtract emits y −= f·x, where f is entry j of the row in factors.
func (s sweeper) subtract(y, x, j int) {
	for part := range s.parts {
		fmls.run(s.length(), y, x+part*timesI, entry(factors, s.parts*j+part))
	}
}

// prefetchTriangle covers the part of the stream that the loop over rows skips.
func (s sweeper) prefetchTriangle(p panel, w int) {
	line := register()
	emit("ADD %v, %v, %v", p.ahead, p.value, line)
	for offset := 0; offset < s.offset(w, 0); offset += 8 * maxLanes {
		emit("PRFM %d(%v), PLDL1KEEP", offset, line)
	}
}

func (s sweeper) forward(p panel, w int) {
	for i := range w {
		s.movePivot(load, p, i, pivot(i))
		load.at(s.parts*i, factors, p.value, s.offset(i, 0))
		for j := range i {
			s.subtract(pivot(i), pivot(j), j)
		}
		if i > 0 {
			s.movePivot(store, p, i, pivot(i))
		}
		s.rotate(pivot(i))
	}
	s.prefetchTriangle(p, w)
	emit("ADD $%d, %v", s.offset(w, 0), p.value)
	s.pairPivots(w)
	while(p.rows, 1, func() {
		prefetch(p.value, p.ahead)
		row := nextIndex(p.index)
		s.toAddress(row, p.x)
		load.at(s.length(), current, row, 0)
		load.next(s.parts*w, factors, p.value)
		s.gatherRow(w)
		store.at(s.length(), current, row, 0)
	})
}

// backward walks the rows from the last, so that the whole sweep descends.
func (s sweeper) backward(p panel, w int) {
	for i := range w {
		s.movePivot(load, p, i, current)
		s.rotate(current)
		load.at(s.parts, factors, p.value, s.offset(i, i))
		fmul.run(s.length(), pivot(i), current, entry(factors, 0))
		if s.parts == 2 {
			fmla.run(s.length(), pivot(i), current+timesI, entry(factors, 1))
		}
	}
	rowSize := 8 * s.parts * w
	line := fetch("$%d", rowSize)
	emit("MADD %v, %v, %v, %[3]v", p.rows, p.value, line)
	emit("ADD $%d, %v", s.offset(w, 0), line)
	s.pairPivots(w)
	while(p.rows, 1, func() {
		row := register()
		emit("MOVW (%v)(%v<<2), %v", p.index, p.rows, row) // The loop has counted this row off.
		s.toAddress(row, p.x)
		load.at(s.length(), current, row, 0)
		emit("SUB $%d, %v", rowSize, line)
		prefetch(line, p.ahead)
		load.at(s.parts*w, factors, line, 0)
		s.scatterRow(w)
	})
	s.unpairPivots(w)
	s.prefetchTriangle(p, w)
	for i := w - 1; i >= 0; i-- {
		s.movePivot(store, p, i, pivot(i))
		if i > 0 {
			s.rotate(pivot(i))
		}
		load.at(s.parts*i, factors, p.value, s.offset(i, 0))
		for j := i - 1; j >= 0; j-- {
			s.subtract(pivot(j), pivot(i), j)
		}
	}
}

// gatherRow subtracts Σ factors[j]·pivot(j) from the current row.
func (s sweeper) gatherRow(w int) {
	if s.lanes > 1 {
		for j := range w {
			s.subtract(current, pivot(j), j)
		}
		return
	}
	for v := range vectors(w) {
		emit("VFMLS V%d.D2, V%d.D2, V%d.D2", factors+v, pairs+v, current)
	}
	sumLanes(current)
}

// scatterRow subtracts factors[j] times the current row from each pivot(j).
func (s sweeper) scatterRow(w int) {
	if s.lanes == 1 {
		fmls.run(w, pairs, factors, element{current, 0})
		return
	}
	s.rotate(current)
	for j := range w {
		s.subtract(pivot(j), current, j)
	}
}

// pairPivots lets a sweep with one lane use its vectors along the panel's rows
// instead. An odd pivot is paired with the zero in its own unused lane.
func (s sweeper) pairPivots(w int) {
	if s.lanes > 1 {
		return
	}
	for i := 0; i < w; i += 2 {
		if i+1 < w {
			zip(pairs+i/2, pivot(i), pivot(i+1), 0)
		} else {
			emit("FMOVD F%d, F%d", pivot(i), pairs+i/2)
		}
	}
}

func (s sweeper) unpairPivots(w int) {
	if s.lanes > 1 {
		return
	}
	for i := range w {
		pair := entry(pairs, i)
		zip(pivot(i), pair.register, pair.register, pair.lane)
	}
}
