package triangular

import (
	"math"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// reorderWindow is the order of the windows in which blocks are exchanged. All work
// outside a window is in matrix products.
const reorderWindow = 64

// diagonalBlock is one real eigenvalue or a conjugate pair, on its way up the diagonal.
type diagonalBlock struct {
	size   int
	chosen bool
}

func rowsOf(blocks []diagonalBlock) (all, chosen int) {
	for _, b := range blocks {
		if all += b.size; b.chosen {
			chosen += b.size
		}
	}
	return all, chosen
}

// Lead turns the right Schur vectors z so that the first belong to the chosen rows, and
// returns how many those are. A 2×2 block is chosen if either of its rows is. The pencil
// is destroyed. It reports false if two blocks were too close to be exchanged.
func (p Pencil) Lead(pool *parallel.Pool, z dense.View, chosen []bool) (count int, ok bool) {
	var blocks []diagonalBlock
	for i := range p.S.Rows {
		if p.blockStart(i) == i {
			blocks = append(blocks, diagonalBlock{})
		}
		b := &blocks[len(blocks)-1]
		b.size, b.chosen = b.size+1, b.chosen || chosen[i]
	}
	for {
		for len(blocks) > 0 && blocks[0].chosen {
			count, blocks = count+blocks[0].size, blocks[1:]
		}
		// The next chosen blocks, which fill half a window, travel up together.
		last, travelling := 0, 0
		for i := 0; i < len(blocks) && travelling < reorderWindow/2; i++ {
			if blocks[i].chosen {
				last, travelling = i+1, travelling+blocks[i].size
			}
		}
		if last == 0 {
			return count, true
		}
		hi, _ := rowsOf(blocks[:last])
		for hi += count; !blocks[0].chosen; {
			first, lo := last, hi
			for first > 0 && hi-lo < reorderWindow {
				first--
				lo -= blocks[first].size
			}
			if !p.sortWindow(pool, z, blocks[first:last], count, lo) {
				return count, false
			}
			for ; !blocks[last-1].chosen; last-- {
				hi -= blocks[last-1].size
			}
		}
	}
}

// sortWindow puts the chosen ones first among the blocks that start at row lo. The rows
// before top are never read again, so they are left as they are.
func (p Pencil) sortWindow(pool *parallel.Pool, z dense.View, blocks []diagonalBlock, top, lo int) bool {
	order, _ := rowsOf(blocks)
	hi, n := lo+order, p.S.Rows
	window, qt, zt := p.block(lo, hi), dense.Identity(order), dense.Identity(order)
	if isIdentity(p.T) {
		zt = qt
	}
	for i, start := 0, 0; i < len(blocks); i++ {
		at := start
		start += blocks[i].size
		for k := i; k > 0 && blocks[k].chosen && !blocks[k-1].chosen; k-- {
			at -= blocks[k-1].size
			if !window.exchange(qt, zt, at, blocks[k-1].size, blocks[k].size) {
				return false
			}
			blocks[k-1], blocks[k] = blocks[k], blocks[k-1]
		}
	}
	turnColumns := func(m dense.View) {
		if !m.Empty() {
			m.Copy(dense.Product(pool, m, false, zt, true))
		}
	}
	for _, m := range p.matrices() {
		if beside := m.Sub(lo, hi, hi, n); !beside.Empty() {
			beside.Copy(dense.Product(pool, qt, false, beside, false))
		}
		turnColumns(m.Sub(top, lo, lo, hi))
	}
	turnColumns(z.Sub(0, z.Rows, lo, hi))
	return true
}

// matrices returns S, and T unless it is the identity.
func (p Pencil) matrices() []dense.View {
	if isIdentity(p.T) {
		return []dense.View{p.S}
	}
	return []dense.View{p.S, p.T}
}

// exchange swaps the block of order upper at row at with the next, of order lower. With
//
//	S₁₁ R − L S₂₂ = −S₁₂,  T₁₁ R − L T₂₂ = −T₁₂,
//
// the second block's subspaces are spanned by [R; I] and [L; I]. Rotations make those
// the leading ones. The blocks do not keep their standard form.
func (p Pencil) exchange(qt, zt dense.View, at, upper, lower int) bool {
	const tolerated = 1e4 * dense.Eps // Of what is dropped below the new blocks.
	end := at + upper + lower
	right, left := p.block(at, end).decouple(upper, lower)
	matrices := p.matrices()
	rotations(left, upper, lower, func(i int, c, s float64) {
		for _, m := range matrices {
			kernel.Rot(m.Row(at + i)[at:], m.Row(at + i + 1)[at:], c, s)
		}
		kernel.Rot(qt.Row(at+i), qt.Row(at+i+1), c, s)
	})
	rotations(right, upper, lower, func(j int, c, s float64) {
		for _, m := range matrices {
			for i := range end {
				pair := m.Data[i*m.Stride+at+j:][:2]
				pair[0], pair[1] = c*pair[0]+s*pair[1], c*pair[1]-s*pair[0]
			}
		}
		if !isIdentity(p.T) {
			kernel.Rot(zt.Row(at+j), zt.Row(at+j+1), c, s)
		}
	})
	for _, m := range matrices {
		below := m.Sub(at+lower, end, at, at+lower)
		if !(below.MaxAbs() <= tolerated*m.Sub(at, end, at, end).MaxAbs()) {
			return false
		}
		for i := range below.Rows {
			clear(below.Row(i))
		}
	}
	return true
}

// decouple returns [R; I] and [L; I] for a pencil of two blocks.
func (p Pencil) decouple(upper, lower int) (right, left [4][2]float64) {
	// The unknowns are the entries of R and then those of L. Without a T, L is R.
	const rightSide = 8
	var system [8][9]float64
	entries, matrices := upper*lower, p.matrices()
	size := len(matrices) * entries
	offset := size - entries
	for k, m := range matrices {
		scale := 1 / max(m.MaxAbs(), 0x1p-1000)
		for i := range upper {
			for j := range lower {
				row := &system[k*entries+i*lower+j]
				for l := range upper {
					row[l*lower+j] += scale * m.At(i, l)
				}
				for l := range lower {
					row[offset+i*lower+l] -= scale * m.At(upper+l, upper+j)
				}
				row[rightSide] = -scale * m.At(i, upper+j)
			}
		}
	}
	for k := range size {
		for i := k + 1; i < size; i++ {
			if math.Abs(system[i][k]) > math.Abs(system[k][k]) {
				system[i], system[k] = system[k], system[i]
			}
		}
		if system[k][k] == 0 { // The blocks share an eigenvalue, and rounding may as well part them.
			system[k][k] = dense.Eps
		}
		for i := k + 1; i < size; i++ {
			factor := system[i][k] / system[k][k]
			for j := k; j <= rightSide; j++ {
				system[i][j] -= factor * system[k][j]
			}
		}
	}
	var x [8]float64
	for k := size - 1; k >= 0; k-- {
		x[k] = system[k][rightSide]
		for j := k + 1; j < size; j++ {
			x[k] -= system[k][j] * x[j]
		}
		x[k] /= system[k][k]
	}
	for j := range lower {
		for i := range upper {
			right[i][j], left[i][j] = x[i*lower+j], x[offset+i*lower+j]
		}
		right[upper+j][j], left[upper+j][j] = 1, 1
	}
	return right, left
}

// rotations calls apply with each rotation of the rows i and i + 1 that it takes to make a
// basis from decouple upper triangular.
func rotations(basis [4][2]float64, upper, lower int, apply func(i int, c, s float64)) {
	for j := range lower {
		for i := upper + j - 1; i >= j; i-- {
			length := math.Hypot(basis[i][j], basis[i+1][j])
			c, s := basis[i][j]/length, basis[i+1][j]/length
			for k := range lower {
				basis[i][k], basis[i+1][k] = c*basis[i][k]+s*basis[i+1][k], c*basis[i+1][k]-s*basis[i][k]
			}
			apply(i, c, s)
		}
	}
}
