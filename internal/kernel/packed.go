package kernel

import (
	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/memory"
)

// So many entries of B stay in a second-level cache of half a megabyte, beside the rows of A.
const cachedEntries = 28 << 10

// Packed is the right operand B of many products, packed once.
type Packed struct {
	k, n  int
	tiles []float64
}

// NewPacked packs b.
func NewPacked(b *mat.Dense) Packed {
	raw, width := b.RawMatrix(), TileWidth()
	p := Packed{raw.Rows, raw.Cols, memory.Raw(raw.Rows * (raw.Cols + width))}
	Pack(p.k, p.n, p.tiles, p.k*width, raw.Data, raw.Stride, false)
	return p
}

// Apply sets c to a B, for an a with m rows and the given distances between entries.
func (p Packed) Apply(m int, a []float64, aRow, aCol int, c []float64, cRow int) {
	depth, width := evenly(p.k, 2*depthBlock), TileWidth()
	columns := max(1, cachedEntries/depth/width) * width
	for l := 0; l < p.k; l += depth {
		for j := 0; j < p.n; j += columns {
			u := Update{
				M: m, N: min(columns, p.n-j), K: min(depth, p.k-l), Alpha: 1, A: a[l*aCol:], ARow: aRow, ACol: aCol,
				B: p.tiles[j*p.k+l*width:], BRow: width, BTile: p.k * width, C: c[j:], CRow: cRow, Overwrite: l == 0,
			}
			u.Run()
		}
	}
}

// evenly returns the size of the fewest equal pieces of total that are within limit.
func evenly(total, limit int) int {
	pieces := (total + limit - 1) / limit
	return (total + pieces - 1) / pieces
}
