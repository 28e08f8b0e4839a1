package sparse

import "github.com/mateq/mateq/internal/kernel"

// Most fronts of a two-dimensional model have a few dozen rows. This file takes the real ones of
// one strip through kernels that are made for them, with little in between.

// view sets to to the storage of f.
func (w *worker[T]) view(to *kernel.SmallFront, f *front) {
	arena := w.stack
	if f.exported {
		arena = w.exports[f.task]
	}
	to.Size, to.Row = int(f.size), shapeOf(f).width
	half := to.Size*to.Row + kernel.ChunkWidth
	to.Data, to.Half = arena[w.halves*f.place:][:w.halves*half], (w.halves-1)*half
}

// factorSmall assembles and eliminates such a front.
func (w *worker[T]) factorSmall(f *front, panels []kernel.Panel) {
	var small, update kernel.SmallFront
	w.view(&small, f)
	small.Clear()
	data := small.Data
	for k := range maxTerms {
		factor := w.realFactors[k]
		for _, e := range w.entriesOf(f, k) {
			data[e.at] += factor * e.value
		}
	}
	for c := f.child; c >= 0; c = w.fronts[c].sibling {
		child := &w.fronts[c]
		if f.size > kernel.SmallSize || child.size > stripRows {
			w.addChild(child, shapeOf(f), data)
			continue
		}
		w.view(&update, child)
		small.Add(&update, child.places)
	}
	for i := range panels {
		p := &panels[i]
		upper, lower := small.Eliminate(i*kernel.PanelWidth, p.Width, w.values[0][p.Value:], w.values[1][p.Value:])
		w.noteMultipliers(p, upper)
		w.noteMultipliers(p, lower)
	}
}
