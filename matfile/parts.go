package matfile

import (
	"fmt"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// A matrix that is too large for one MAT variable is stored as bands of rows:
// Z = [Z_part1of2; Z_part2of2].
var partPattern = pattern(`^(.+)_part([1-9]\d{0,5})of([1-9]\d{0,5})$`)

func partName(name string, k, count int) string { return fmt.Sprintf("%s_part%dof%d", name, k, count) }

// bands returns the first row of each band of at most the given number of
// bytes, and then the number of rows.
func bands(v Variable, most int) ([]int, error) {
	rows, cols := v.Matrix.Dims()
	size := func(from, to int) int { return 8 * (to - from) * cols }
	if m, ok := v.Matrix.(*sparse.CSR); ok {
		start, _, _ := m.Raw()
		size = func(from, to int) int { return 12*(start[to]-start[from]) + 4*cols }
	}
	edges := []int{0}
	for i := range rows {
		if size(i, i+1) > most {
			return nil, badf("%s has %d columns, too many for a MAT file; write it as .npz or .mtx", v.Name, cols)
		}
		if size(edges[len(edges)-1], i+1) > most {
			edges = append(edges, i)
		}
	}
	return append(edges, rows), nil
}

// splitParts returns v itself if it fits, and otherwise its bands.
func splitParts(v Variable, most int) ([]Variable, error) {
	edges, err := bands(v, most)
	if err != nil || len(edges) == 2 {
		return []Variable{v}, err
	}
	_, cols := v.Matrix.Dims()
	parts := make([]Variable, len(edges)-1)
	for k := range parts {
		from, to := edges[k], edges[k+1]
		parts[k].Name = partName(v.Name, k+1, len(parts))
		if len(parts[k].Name) > maxName {
			return nil, badf("%s is stored in parts, whose names would be too long for MATLAB; shorten it", v.Name)
		}
		switch m := v.Matrix.(type) {
		case *mat.Dense:
			parts[k].Matrix = m.Slice(from, to, 0, cols)
		case *sparse.CSR:
			start, index, value := m.Raw()
			own := make([]int, to-from+1)
			for i := range own {
				own[i] = start[from+i] - start[from]
			}
			parts[k].Matrix, err = sparse.NewCSR(to-from, cols, own, index[start[from]:start[to]], value[start[from]:start[to]])
			if err != nil {
				return nil, err
			}
		}
	}
	return parts, nil
}

// joinParts replaces the bands of each matrix by the whole.
func joinParts(entries []entry, limit *budget) []entry {
	byName := map[string]entry{}
	for _, e := range entries {
		byName[e.name] = e
	}
	var joined []entry
	seen := map[string]bool{}
	for _, e := range entries {
		match := partPattern().FindStringSubmatch(e.name)
		if match == nil || byName[match[1]].load != nil {
			joined = append(joined, e)
		} else if name := match[1]; !seen[name] {
			seen[name] = true
			count, _ := strconv.Atoi(match[3])
			own := *limit
			joined = append(joined, entry{name: name, load: sync.OnceValues(func() (mat.Matrix, error) {
				return stack(name, count, byName, &own)
			})})
		}
	}
	return joined
}

func stack(name string, count int, byName map[string]entry, limit *budget) (mat.Matrix, error) {
	var parts []mat.Matrix
	var rows, cols, stored int
	var isDense bool
	for k := range count {
		part, ok := byName[partName(name, k+1, count)]
		if !ok {
			return nil, cutOff(fmt.Sprintf("%s, which lacks part %d of %d,", name, k+1, count))
		}
		m, err := part.load()
		if err != nil {
			return nil, err
		}
		r, c := m.Dims()
		s, isSparse := m.(*sparse.CSR)
		if k > 0 && (c != cols || isSparse == isDense) {
			return nil, badf("the parts of %s do not fit together", name)
		}
		if isSparse {
			stored += s.NNZ()
		}
		parts, rows, cols, isDense = append(parts, m), rows+r, c, !isSparse
	}
	if isDense {
		if err := limit.dense(rows, cols); err != nil {
			return nil, err
		}
		values := make([]float64, 0, rows*cols)
		for _, m := range parts {
			values = append(values, m.(*mat.Dense).RawMatrix().Data...)
		}
		return newDense(rows, cols, values)
	}
	t, err := newTriplets(rows, cols, stored, limit)
	if err != nil {
		return nil, err
	}
	top := 0
	for _, m := range parts {
		eachStored(m.(*sparse.CSR), func(i, j int, v float64) { t.add(top+i, j, v) })
		r, _ := m.Dims()
		top += r
	}
	return t.matrix(rows, cols)
}
