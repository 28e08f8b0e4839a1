package main

import asm "github.com/mmcloughlin/avo/build"

// pairedSweeper emits the real sweeps of eight lanes for AVX2, on two registers for each row.
// A panel too wide for that is taken four lanes at a time, while it is in the cache.
type pairedSweeper struct{ sweeper }

// The pivots' rows come first, then the row at hand.
const widestPaired, pairedRow = 6, 12

func (s pairedSweeper) generate() {
	s.sweep("forwardPaired", panelSize, func(p panel, w int) { s.halves(p, w, s.forward, s.sweeper.forward) })
	s.sweep("backwardPaired", -panelSize, func(p panel, w int) { s.halves(p, w, s.backward, s.sweeper.backward) })
}

func (s pairedSweeper) halves(p panel, w int, paired, single func(p panel, w int)) {
	if w <= widestPaired {
		paired(p, w)
		return
	}
	single(panel{clone(p.value), clone(p.index), p.pivots, clone(p.rows), p.x}, w)
	x := clone(p.x)
	asm.ADDQ(imm(8*s.lanes), x)
	asm.ADDQ(imm(8*s.lanes), p.pivots)
	single(panel{p.value, p.index, p.pivots, p.rows, x}, w)
}

func (s pairedSweeper) load(from mem, to int) {
	s.move(from, s.v(to))
	s.move(from.Offset(8*s.lanes), s.v(to+1))
}

func (s pairedSweeper) store(from int, to mem) {
	s.move(s.v(from), to)
	s.move(s.v(from+1), to.Offset(8*s.lanes))
}

func (s pairedSweeper) subtract(factor mem, x, y int) {
	s.splat(factor)
	for half := range 2 {
		asm.VFNMADD231PD(s.v(scratch), s.v(x+half), s.v(y+half))
	}
}

func (s pairedSweeper) forward(p panel, w int) {
	for i := range w {
		s.load(s.pivot(p, i), 2*i)
	}
	for j := range w {
		for i := j + 1; i < w; i++ {
			s.subtract(at(p.value, packed(i, j)), 2*j, 2*i)
		}
		if j > 0 {
			s.store(2*j, s.pivot(p, j))
		}
	}
	s.eachRowDown(p, w, func(row mem) {
		s.load(row, pairedRow)
		for j := range w {
			s.subtract(at(p.value, 8*j), 2*j, pairedRow)
		}
		s.store(pairedRow, row)
	})
}

func (s pairedSweeper) backward(p panel, w int) {
	for i := range w {
		s.splat(at(p.value, packed(i, i)))
		for half := range 2 {
			asm.VMULPD(s.pivot(p, i).Offset(8*s.lanes*half), s.v(scratch), s.v(2*i+half))
		}
	}
	s.eachRowUp(p, w, func(row mem, line gp) {
		s.load(row, pairedRow)
		for j := range w {
			s.subtract(at(line, 8*j), pairedRow, 2*j)
		}
	})
	for i := w - 1; i >= 0; i-- {
		s.store(2*i, s.pivot(p, i))
		for j := i - 1; j >= 0; j-- {
			s.subtract(at(p.value, packed(i, j)), 2*i, 2*j)
		}
	}
}
