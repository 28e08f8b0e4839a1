package sparse

import "github.com/mateq/mateq/internal/kernel"

// A front is stored as the upper triangle of its matrix and, unless that is
// symmetric, the upper triangle of its transpose: the two halves get the same
// treatment. A half is cut into strips of rows, each a row-major matrix that
// starts at its own diagonal. What lies left of the diagonal is never used, so
// the kernels may write anything there.
const (
	// stripRows is also the depth of the products that update a large front. It
	// is a multiple of tileAlign.
	stripRows = 144
	// tileAlign is a multiple of every kernel's tile width.
	tileAlign = 24
)

// shape locates the entries of one half of a front.
type shape struct {
	size  int
	width int // size, rounded up to whole vectors.
}

func shapeOf(f *front) shape {
	return shape{int(f.size), (int(f.size) + kernel.ChunkWidth - 1) &^ (kernel.ChunkWidth - 1)}
}

// stride returns the distance between rows in the strip of row i.
func (s shape) stride(i int) int { return s.width - i/stripRows*stripRows }

// row returns r such that entry (i, j) lies at r + j.
func (s shape) row(i int) int {
	if i < stripRows {
		return i * s.width
	}
	above := i / stripRows * stripRows
	return above*s.width - above*(above-stripRows)/2 + (i-above)*(s.width-above) - above
}

// entries returns the size of a half, with room for a vector read at its end.
func (s shape) entries() int { return s.row(s.size-1) + s.width + kernel.ChunkWidth }

// operands returns the entries that the elimination of one half needs for copies
// of its operands. Complex ones are the larger.
func (s shape) operands(pivots int) int {
	if s.size <= stripRows {
		return kernel.PanelWidth * s.width
	}
	return (3*min(pivots, stripRows) + kernel.PanelWidth) * (s.width + tileAlign)
}
