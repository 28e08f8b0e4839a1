package sparse

import (
	"slices"

	"github.com/mateq/mateq/internal/kernel"
)

// Near the root the tree has fewer branches than there are threads. So in a real solve the threads
// share each large front there. It goes by bands of panels: the band's own triangle on one
// thread, and the rows below it in pieces.
const (
	bandPanels, pieceRows = 8, 96
	// A front with fewer entries is swept before the threads could be called.
	leastWide = 1 << 16
)

// markWide lists those fronts in their tasks, given the entries in each subtree.
func (s *plan) markWide(weights []int, threads int) {
	const uneven = 1.5 // Subtrees within this many times a thread's share keep all threads busy enough.
	for _, t := range s.tasks {
		for i := t.lo; i < t.hi && len(t.children) > 0; i++ {
			f := &s.fronts[i]
			if int(f.pivots)*int(f.size) >= leastWide && float64(weights[i]*threads) > uneven*float64(s.Entries) && threads > 1 {
				t.wide = append(t.wide, i)
			}
		}
	}
}

// run is some panels of a task, which are one wide front or lie between such.
type run struct {
	panels []kernel.Panel
	wide   bool
}

func (s *sweep[T]) runs(t *task, list []run) []run {
	start, from := s.storage.start, t.lo
	for _, i := range t.wide {
		if s.static && kernel.Parts[T]() == 1 {
			list = append(list, run{s.storage.panels[start[from]:start[i]], false}, run{s.storage.panels[start[i]:start[i+1]], true})
			from = i + 1
		}
	}
	return append(list, run{s.storage.panels[start[from]:start[t.hi]], false})
}

// band is some panels of a wide front.
type band struct {
	inner  []kernel.Panel // They end with the band's last pivot.
	below  []int32        // The rows after that.
	values []float64
}

func bandsOf(panels []kernel.Panel, values []float64, rows []int32) (bands []band) {
	for inner := range slices.Chunk(slices.Clone(panels), bandPanels) {
		last := inner[len(inner)-1]
		for k := range inner {
			inner[k].Rows -= last.Rows
		}
		bands = append(bands, band{inner, rows[last.Index:][:last.Rows], values})
	}
	return bands
}

// from returns the entries of a panel, from the given row below the band on.
func (b *band) from(p *kernel.Panel, row int) []float64 {
	return b.values[p.Value+kernel.Triangle(p.Width)+(int(p.Rows)+row)*p.Width:]
}

func (s *sweep[T]) forwardWide(panels []kernel.Panel, values []float64, rows []int32) {
	x, lanes := s.floats, s.lanes
	for _, b := range bandsOf(panels, values, rows) {
		kernel.Forward(lanes, b.inner, values, rows, x)
		s.pool.Ranges(len(b.below), pieceRows, func(lo, hi int) {
			var sums [pieceRows * kernel.PanelWidth]float64
			for k := range b.inner {
				p := &b.inner[k]
				u := kernel.Update{M: hi - lo, N: lanes, K: p.Width, Alpha: 1, A: b.from(p, lo), ARow: p.Width, ACol: 1, B: x[int(p.First)*lanes:], BRow: lanes, C: sums[:], CRow: lanes}
				u.Run()
			}
			for i, row := range b.below[lo:hi] {
				for l, sum := range sums[i*lanes:][:lanes] {
					x[int(row)*lanes+l] -= sum
				}
			}
		})
	}
}

func (s *sweep[T]) backwardWide(panels []kernel.Panel, values []float64, rows []int32) {
	const width = bandPanels * kernel.PanelWidth
	x, lanes := s.floats, s.lanes
	// Each piece has a sum for each lane and pivot.
	sums := make([]float64, (int(panels[0].Rows)/pieceRows+1)*lanes*width)
	for _, b := range slices.Backward(bandsOf(panels, values, rows)) {
		s.pool.Ranges(len(b.below), pieceRows, func(lo, hi int) {
			var known [pieceRows * kernel.PanelWidth]float64
			kernel.Gather(b.below[lo:hi], lanes, known[:], lanes, x, lanes)
			for k := range b.inner {
				p, to := &b.inner[k], sums[lo/pieceRows*lanes*width+k*kernel.PanelWidth:]
				u := kernel.Update{M: lanes, N: p.Width, K: hi - lo, Alpha: 1, A: known[:], ARow: 1, ACol: lanes, B: b.from(p, lo), BRow: p.Width, C: to, CRow: width, Overwrite: true}
				u.Run()
			}
		})
		for piece := 1; piece*pieceRows < len(b.below); piece++ {
			kernel.Axpy(1, sums[piece*lanes*width:][:lanes*width], sums)
		}
		for k := 0; k < len(b.inner) && len(b.below) > 0; k++ {
			p := &b.inner[k]
			for i := range p.Width { // The kernel has yet to divide by the pivot.
				pivot := 1 / values[p.Value+kernel.Triangle(i)+i]
				for l := range lanes {
					x[(int(p.First)+i)*lanes+l] -= pivot * sums[l*width+k*kernel.PanelWidth+i]
				}
			}
		}
		kernel.Backward(lanes, b.inner, values, rows, x)
	}
}
