package descriptor

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/scaling"
)

// This file decides ranks. It takes no threshold from a norm, which would depend on the
// units. Instead each computation runs three times, twice on data that have been shaken by
// their noise, and a number counts as zero unless it stands clear of the differences.
const (
	runs = 3
	// The data are shaken this much harder than their noise, so that rounding does not undo it.
	shaking = 16
	// Both differences can be small by chance. At this ratio, the chance that a number which
	// is all noise passes is below 10⁻⁴.
	clearance = 1000
	// At this ratio that chance is 1%. But a number that is dropped wrongly does less harm.
	narrowClearance = 10
)

// shaken holds a number in each run. The first is the true one.
type shaken [runs]float64

// exceeds reports whether a sum, whose terms have the given total size, is so many times its noise.
func (x shaken) exceeds(ratio, terms float64) bool {
	return math.Abs(x[0]) > ratio*max(math.Abs(x[1]-x[0])/shaking, math.Abs(x[2]-x[0])/shaking, dense.Eps*terms)
}

// sieve decides which numbers to drop from the sums of rows.
type sieve struct {
	clearance float64
	doubtful  bool // It has dropped one that the narrow clearance would keep.
}

func (s *sieve) drops(x shaken, terms float64) bool {
	if x.exceeds(s.clearance, terms) {
		return false
	}
	s.doubtful = s.doubtful || x.exceeds(narrowClearance, terms)
	return true
}

// shaken returns the value in each run. A term keeps its shake from round to round: drawn anew,
// errors that cancel in truth would add up, and each round would lose digits.
func (t *term) shaken(random *rand.Rand) shaken {
	x := shaken{t.value}
	for r, share := range t.shake {
		if share == 0 {
			t.shake[r] = float32(shaking * dense.Eps * random.NormFloat64())
		}
		x[r+1] = t.value + t.value*float64(t.shake[r])
	}
	return x
}

func (t term) with(x shaken) term {
	t.value = x[0]
	for r := range t.shake {
		t.shake[r] = float32((x[r+1] - x[0]) / x[0])
	}
	return t
}

// dependence is a row plus multiples of others in its block, whose leading terms there cancel.
type dependence struct {
	rows    []int32 // The first is the row itself.
	factors []shaken
}

// elimination is Gauss's, with complete pivoting, of one block in each run.
type elimination struct {
	lu    [runs]dense.View
	rows  []int32   // In the order of the pivots.
	scale []float64 // What each has been multiplied by.
}

// eliminationOf starts on the leading terms of a block. place holds the position of each of its
// columns, and −1 for all others.
func (p polynomial) eliminationOf(rows, place []int32, random *rand.Rand) *elimination {
	n := len(rows)
	e := &elimination{rows: slices.Clone(rows)}
	for r := range e.lu {
		e.lu[r] = dense.New(n, n)
	}
	for i, row := range rows {
		for k, t := range p[row] {
			if j := place[t.column]; t.power == 0 && j >= 0 {
				for r, v := range p[row][k].shaken(random) {
					e.lu[r].Set(i, int(j), v)
				}
			}
		}
	}
	var cols []float64
	e.scale, cols = scaling.Equilibrate(n, scaling.Dense(e.lu[0]))
	for _, m := range e.lu {
		for i, factor := range e.scale {
			for j, v := range m.Row(i) {
				m.Set(i, j, factor*v*cols[j])
			}
		}
	}
	return e
}

func (e *elimination) at(i, j int) (x shaken) {
	for r := range x {
		x[r] = e.lu[r].At(i, j)
	}
	return x
}

// rank eliminates until the largest entry that is left counts as zero.
func (e *elimination) rank(ctx context.Context) (int, error) {
	lu, n := &e.lu[0], len(e.rows)
	largest := make([]float64, n)
	for i := range largest {
		largest[i] = dense.MaxAbs(lu.Row(i))
	}
	for k := range n {
		i := k + slices.Index(largest[k:], slices.Max(largest[k:]))
		j := k + slices.IndexFunc(lu.Row(max(i, k))[k:], func(v float64) bool { return math.Abs(v) == largest[max(i, k)] })
		if i < k || j < k || ctx.Err() != nil {
			return k, cmp.Or(ctx.Err(), errOverflow)
		}
		terms := 0.0
		for l, factor := range lu.Row(i)[:k] {
			terms += math.Abs(factor * lu.At(l, j))
		}
		if !e.at(i, j).exceeds(clearance, terms) {
			return k, nil
		}
		e.rows[i], e.rows[k], e.scale[i], e.scale[k], largest[i] = e.rows[k], e.rows[i], e.scale[k], e.scale[i], largest[k]
		for r := range e.lu {
			m := &e.lu[r]
			m.SwapRows(i, k)
			for l := range n {
				row := m.Row(l)
				row[j], row[k] = row[k], row[j]
				if l > k && row[k] != 0 {
					row[k] /= m.At(k, k)
					kernel.Axpy(-row[k], m.Row(k)[k+1:], row[k+1:])
				}
				if l > k && r == 0 && row[k] != 0 {
					largest[l] = dense.MaxAbs(row[k+1:])
				}
			}
		}
	}
	return n, nil
}

// dependences returns one for each row beyond the rank: that row of the inverse of L.
func (e *elimination) dependences(rank int, sieve *sieve) (found []dependence) {
	for i := rank; i < len(e.rows); i++ {
		d := dependence{[]int32{e.rows[i]}, []shaken{{1, 1, 1}}}
		terms := make([]float64, rank)
		for k := rank - 1; k >= 0; k-- {
			factor := e.at(i, k)
			if sieve.drops(factor, terms[k]) {
				continue
			}
			for r := range e.lu {
				kernel.Axpy(-factor[r], e.lu[r].Row(k)[:k], e.lu[r].Row(i)[:k])
			}
			for l, v := range e.lu[0].Row(k)[:k] {
				terms[l] += math.Abs(factor[0] * v)
			}
			for r := range factor {
				factor[r] *= -e.scale[k] / e.scale[i]
			}
			d.rows, d.factors = append(d.rows, e.rows[k]), append(d.factors, factor)
		}
		found = append(found, d)
	}
	return found
}

// sums returns the rows that the dependences of a block stand for, without the terms that
// count as zero.
func (p polynomial) sums(found []dependence, rows, place []int32, random *rand.Rand, sieve *sieve) (sums [][]term) {
	// The terms outside the block are numbered by their power and column.
	type entry struct {
		number int
		value  shaken
	}
	var keys []term
	numbers, entries := map[term]int{}, map[int32][]entry{}
	for _, i := range rows {
		for k, t := range p[i] {
			if t.power == 0 && place[t.column] >= 0 {
				continue
			}
			key := term{column: t.column, power: t.power}
			if _, known := numbers[key]; !known {
				numbers[key], keys = len(keys), append(keys, key)
			}
			entries[i] = append(entries[i], entry{numbers[key], p[i][k].shaken(random)})
		}
	}
	for _, d := range found {
		totals, terms := make([]shaken, len(keys)), make([]float64, len(keys))
		for k, i := range d.rows {
			for _, e := range entries[i] {
				for r, factor := range d.factors[k] {
					totals[e.number][r] += factor * e.value[r]
				}
				terms[e.number] += math.Abs(d.factors[k][0] * e.value[0])
			}
		}
		var row []term
		for k, key := range keys {
			if !sieve.drops(totals[k], terms[k]) {
				row = append(row, key.with(totals[k]))
			}
		}
		slices.SortFunc(row, byColumn)
		sums = append(sums, row)
	}
	return sums
}
