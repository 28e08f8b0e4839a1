package matfile

import (
	"bufio"
	"fmt"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// A banner is known by its first word, or, if that is misspelled, by the next two.
var bannerPattern = pattern(`(?i)^[% ]*matrixmarket|^%+\S*\s+matrix\s+(coordinate|array)\s`)

// longestBanner is the format's limit on the length of a line.
const longestBanner = 1024

// banner looks for the banner among the leading comments. Without it the entries
// would pass for a table of three columns.
func (l *lines) banner() (line []byte, ok bool) {
	for {
		line, ok = l.nextFilled()
		if line = line[:min(len(line), longestBanner)]; bannerPattern().Match(line) {
			return line, true
		} else if !ok || !isComment(line) {
			return nil, false
		}
	}
}

func isMarket(text []byte) bool {
	_, ok := (&lines{rest: text}).banner()
	return ok
}

// marketReader reads the Matrix Market exchange format.
type marketReader struct {
	lines
	limit      *budget
	manifest   []string
	rows, cols int
	pattern    bool
	mirror     float64 // The factor from an entry to its mirror image; 0 if it has none.
}

func parseMarket(text []byte, limit *budget) (contents, error) {
	r := marketReader{lines: lines{rest: text}, limit: limit}
	found := contents{format: "Matrix Market"}
	banner, _ := r.banner()
	words := strings.Fields(strings.ToLower(strings.TrimLeft(string(banner), "% ")))
	if len(words) != 5 || words[1] != "matrix" {
		return found, r.errorf("the banner should be like %q", "%%MatrixMarket matrix coordinate real general")
	}
	layout, field, symmetry := words[2], words[3], words[4]
	switch field {
	case "real", "double", "integer", "unsigned-integer":
	case "pattern":
		r.pattern = true
	case "complex":
		found.entries = []entry{unusable("", isComplex)}
		return found, nil
	default:
		return found, r.errorf("the field %q is not real, integer or pattern", field)
	}
	switch symmetry {
	case "general":
	case "symmetric", "hermitian":
		r.mirror = 1
	case "skew-symmetric", "skew":
		r.mirror = -1
	default:
		return found, r.errorf("the symmetry %q is not general, symmetric or skew-symmetric", symmetry)
	}
	read := r.coordinate
	if layout == "array" && !r.pattern {
		read = r.array
	} else if layout != "coordinate" {
		return found, r.errorf("the layout %q is not coordinate, nor an array of numbers", layout)
	}
	m, err := read()
	if err != nil {
		return found, err
	}
	if _, more := r.data(); more {
		return found, r.errorf("there are more entries than the size line states")
	}
	found.entries, found.manifest = []entry{loaded("", m)}, r.manifest
	return found, nil
}

// data returns the next line that is neither blank nor a comment.
func (r *marketReader) data() ([]byte, bool) {
	for {
		line, ok := r.nextFilled()
		if !ok || !isComment(line) {
			return line, ok
		}
		if names := parseManifest(line); names != nil {
			r.manifest = names
		}
	}
}

func (r *marketReader) sizes(targets ...*int) (err error) {
	line, ok := r.data()
	if !ok {
		return cutOff("the header")
	}
	for _, target := range targets {
		if *target, line, err = r.cutWhole(line); err != nil {
			return err
		}
	}
	if r.mirror != 0 && r.rows != r.cols {
		return r.errorf("a symmetric matrix cannot be %d×%d", r.rows, r.cols)
	}
	return r.end(line)
}

func (r *marketReader) coordinate() (mat.Matrix, error) {
	var count int
	if err := r.sizes(&r.rows, &r.cols, &count); err != nil {
		return nil, err
	}
	if err := r.room(float64(count), len("1 1\n")); err != nil {
		return nil, err
	}
	capacity := count
	if r.mirror != 0 {
		capacity *= 2
	}
	t, err := newTriplets(r.rows, r.cols, capacity, r.limit)
	if err != nil {
		return nil, err
	}
	for k := range count {
		line, ok := r.data()
		if !ok {
			return nil, r.endedAfter(k, count)
		}
		i, j, v, err := r.triplet(line, r.rows, r.cols, r.pattern)
		if err != nil {
			return nil, err
		}
		if r.mirror < 0 && i == j && v != 0 {
			return nil, r.errorf("a skew-symmetric matrix has %g on its diagonal", v)
		}
		t.add(i, j, v)
	}
	if r.mirror != 0 {
		if err := checkOneTriangle(t); err != nil {
			return nil, err
		}
		for k := range count {
			if t.i[k] != t.j[k] {
				t.add(t.j[k], t.i[k], r.mirror*t.value[k])
			}
		}
	}
	return t.matrix(r.rows, r.cols)
}

// checkOneTriangle refuses an entry that comes with its own mirror image, which
// may be meant once or twice.
func checkOneTriangle(t *triplets) error {
	var below, above bool
	for k, i := range t.i {
		below, above = below || i > t.j[k], above || i < t.j[k]
	}
	if !below || !above {
		return nil
	}
	seen := map[[2]int]bool{}
	for k, i := range t.i {
		j := t.j[k]
		if i != j && seen[[2]int{j, i}] {
			return badf("the banner says that one triangle is stored, but both (%d, %d) and (%d, %d) are; if the whole matrix is there, change it to \"general\"", j+1, i+1, i+1, j+1)
		}
		seen[[2]int{i, j}] = true
	}
	return nil
}

func (r *marketReader) array() (mat.Matrix, error) {
	if err := r.sizes(&r.rows, &r.cols); err != nil {
		return nil, err
	}
	count := float64(r.rows) * float64(r.cols)
	if r.mirror != 0 {
		count = float64(r.rows) * (float64(r.rows) + r.mirror) / 2
	}
	if err := r.room(count, len("1\n")); err != nil {
		return nil, err
	}
	if err := r.limit.dense(r.rows, r.cols); err != nil {
		return nil, err
	}
	values := allocate[float64](r.rows * r.cols)
	for j, got := 0, 0; got < int(count); j++ {
		top := 0
		if r.mirror > 0 {
			top = j
		} else if r.mirror < 0 {
			top = j + 1
		}
		for i := top; i < r.rows; i, got = i+1, got+1 {
			line, ok := r.data()
			if !ok {
				return nil, r.endedAfter(got, int(count))
			}
			word, line := cutWord(line)
			v, err := r.value(word)
			if err == nil {
				err = r.end(line)
			}
			if err != nil {
				return nil, err
			}
			if values[i*r.cols+j] = v; r.mirror != 0 && i != j {
				values[j*r.cols+i] = r.mirror * v
			}
		}
	}
	return newDense(r.rows, r.cols, values)
}

func writeMarket(w *bufio.Writer, m mat.Matrix, manifest string) error {
	rows, cols := m.Dims()
	if manifest != "" {
		manifest = "% " + manifest + "\n"
	}
	switch m := m.(type) {
	case *sparse.CSR:
		fmt.Fprintf(w, "%%%%MatrixMarket matrix coordinate real general\n%s%d %d %d\n", manifest, rows, cols, m.NNZ())
		eachStored(m, func(i, j int, v float64) { writeTriplet(w, i, j, v) })
	case *mat.Dense:
		fmt.Fprintf(w, "%%%%MatrixMarket matrix array real general\n%s%d %d\n", manifest, rows, cols)
		for j := range cols {
			for i := range rows {
				if _, err := w.Write(append(appendNumber(w.AvailableBuffer(), m.At(i, j)), '\n')); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func writeTriplet(w *bufio.Writer, i, j int, v float64) {
	line := append(strconv.AppendInt(w.AvailableBuffer(), int64(i+1), 10), ' ')
	line = append(strconv.AppendInt(line, int64(j+1), 10), ' ')
	w.Write(append(appendNumber(line, v), '\n'))
}
