package matfile

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

// values reads count numbers, however they are spread over lines.
func (r *octaveReader) values(count int, store func(k int, v float64)) error {
	var line, word []byte
	for k := range count {
		if line = skipSpace(line); len(line) == 0 {
			if line, _ = r.nextFilled(); len(line) == 0 || isComment(line) {
				return r.endedAfter(k, count)
			}
		}
		word, line = cutWord(line)
		v, err := r.value(word)
		if err != nil {
			return err
		}
		store(k, v)
	}
	return r.end(line)
}

func (r *octaveReader) full(h octaveHeader) (mat.Matrix, error) {
	rows, cols := h.shape()
	if err := r.room(h.count(), len("1\n")); err != nil {
		return nil, err
	}
	if err := r.limit.dense(rows, cols); err != nil {
		return nil, err
	}
	values := make([]float64, rows*cols)
	err := r.values(len(values), func(k int, v float64) {
		if h.dims != nil {
			k = k%rows*cols + k/rows
		}
		values[k] = v
	})
	if err != nil {
		return nil, err
	}
	return newDense(rows, cols, values)
}

// assemble builds a sparse matrix of count entries, each at least a line.
func (r *octaveReader) assemble(rows, cols, count int, fill func(*triplets) error) (mat.Matrix, error) {
	if err := r.room(float64(count), len("1\n")); err != nil {
		return nil, err
	}
	t, err := newTriplets(rows, cols, count, r.limit)
	if err == nil {
		err = fill(t)
	}
	if err != nil {
		return nil, err
	}
	return t.matrix(rows, cols)
}

func (r *octaveReader) sparse(h octaveHeader) (mat.Matrix, error) {
	rows, cols := h.shape()
	count := h.sizes["nnz"]
	return r.assemble(rows, cols, count, func(t *triplets) error {
		for k := range count {
			line, ok := r.nextFilled()
			if !ok || isComment(line) {
				return r.endedAfter(k, count)
			}
			i, j, v, err := r.triplet(line, rows, cols, false)
			if err != nil {
				return err
			}
			t.add(i, j, v)
		}
		return nil
	})
}

func (r *octaveReader) diagonal(h octaveHeader) (mat.Matrix, error) {
	rows, cols := h.shape()
	return r.assemble(rows, cols, min(rows, cols), func(t *triplets) error {
		return r.values(min(rows, cols), func(k int, v float64) { t.add(k, k, v) })
	})
}

func (r *octaveReader) permutation(h octaveHeader) (mat.Matrix, error) {
	n := h.sizes["size"]
	return r.assemble(n, n, n, func(t *triplets) error {
		err := r.values(n, func(k int, v float64) { t.add(asIndex(v)-1, k, 1) })
		if h.byRows {
			t.i, t.j = t.j, t.i
		}
		return err
	})
}

// progression expands a range, which is stored as its base, limit and step.
func (r *octaveReader) progression(octaveHeader) (mat.Matrix, error) {
	var given [3]float64
	if err := r.values(len(given), func(k int, v float64) { given[k] = v }); err != nil {
		return nil, err
	}
	m, err := expandRange(given[0], given[1], given[2], r.limit)
	if errors.Is(err, fault.ErrInput) {
		return nil, r.errorf("%v", err)
	}
	return m, err
}

// expandRange returns the row base:step:end. With a step of zero, end is its length.
func expandRange(base, end, step float64, limit *budget) (mat.Matrix, error) {
	count := end
	if step != 0 {
		// A last element that misses the end by rounding alone belongs to the range.
		slack := 3 * 0x1p-52 * max(math.Abs(base), math.Abs(end)) / math.Abs(step)
		count = math.Floor((end-base)/step+min(slack, 0.5)) + 1
	}
	count = max(math.Floor(count), 0)
	if !(count <= maxEmptyLines) {
		return nil, badf("the range %g:%g:%g is beyond the limit of %d elements", base, step, end, maxEmptyLines)
	}
	if err := limit.dense(1, int(count)); err != nil {
		return nil, err
	}
	values := make([]float64, int(count))
	for k := range values {
		values[k] = base + float64(float64(k)*step) // The conversion forbids a fused multiply-add.
		if (values[k]-end)*step > 0 {
			values[k] = end
		}
	}
	return newDense(1, len(values), values)
}
