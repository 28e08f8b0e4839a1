package kernel

// PanelWidth is the most columns that a real Panel has; a complex one has half.
const PanelWidth = 8

// Panel is a few adjacent columns of a sparse unit lower triangular factor L.
// Its values are the triangle on the diagonal by rows, with the reciprocal of a
// pivot of D in place of each 1, and then the rows below, one after another.
// The assembly knows this struct's layout.
type Panel struct {
	Value int   // Where its values start, in float64s.
	Index int   // Where the numbers of the rows below start.
	First int32 // Its first column.
	Rows  int32 // The number of rows below the triangle.
	Width int
}

// Triangle returns the number of entries in a triangle with w rows.
func Triangle(w int) int { return w * (w + 1) / 2 }

// Forward applies the panels' part of L⁻¹ to x. A row of x has the given number
// of entries, a power of two up to Columns.
func Forward[T Scalar](lanes int, panels []Panel, value []T, index []int32, x []T) {
	if len(panels) == 0 || sweepSIMD(false, Parts[T](), lanes*Parts[T](), panels, Floats(value), index, Floats(x)) {
		return
	}
	for _, p := range panels {
		p.Value /= Parts[T]()
		pivots := x[int(p.First)*lanes:]
		for i := 1; i < p.Width; i++ {
			gatherRow(value[p.Value+Triangle(i):][:i], pivots, pivots[i*lanes:][:lanes])
		}
		below := value[p.Value+Triangle(p.Width):]
		for i, row := range index[p.Index:][:p.Rows] {
			gatherRow(below[i*p.Width:][:p.Width], pivots, x[int(row)*lanes:][:lanes])
		}
	}
}

// Backward applies the panels' part of L⁻ᵀD⁻¹ to x, last panel first.
func Backward[T Scalar](lanes int, panels []Panel, value []T, index []int32, x []T) {
	if len(panels) == 0 || sweepSIMD(true, Parts[T](), lanes*Parts[T](), panels, Floats(value), index, Floats(x)) {
		return
	}
	for k := len(panels) - 1; k >= 0; k-- {
		p := panels[k]
		p.Value /= Parts[T]()
		pivots := x[int(p.First)*lanes:][:p.Width*lanes]
		for i := range p.Width {
			for l := range lanes {
				pivots[i*lanes+l] *= value[p.Value+Triangle(i)+i]
			}
		}
		below := value[p.Value+Triangle(p.Width):]
		for i := int(p.Rows) - 1; i >= 0; i-- {
			scatterRow(below[i*p.Width:][:p.Width], pivots, x[int(index[p.Index+i])*lanes:][:lanes])
		}
		for i := p.Width - 1; i > 0; i-- {
			scatterRow(value[p.Value+Triangle(i):][:i], pivots, pivots[i*lanes:][:lanes])
		}
	}
}

// gatherRow subtracts Σ factors[j]·pivots(j, :) from row.
func gatherRow[T Scalar](factors, pivots, row []T) {
	for l, sum := range row {
		for j, factor := range factors {
			sum -= factor * pivots[j*len(row)+l]
		}
		row[l] = sum
	}
}

// scatterRow subtracts factors[j]·row from each pivots(j, :).
func scatterRow[T Scalar](factors, pivots, row []T) {
	for l, v := range row {
		for j, factor := range factors {
			pivots[j*len(row)+l] -= factor * v
		}
	}
}
