package matfile

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/atomicfile"
	"github.com/mateq/mateq/internal/textfile"
)

// A table that is written holds only numbers, since csvread takes a comment for
// a row of zeros. Its manifest, or its size if it is empty, goes to a sidecar:
// a small file whose name is the table's with this suffix.
const sidecarSuffix = ".mateq"

// The first line of a sidecar describes the table, so that it is never applied
// to another one that has since taken that name. A manifest may follow.
const sidecarFormat = "mateq table: %d by %d, checksum %x"

type sidecar struct {
	rows, cols int
	checksum   uint32
	manifest   []string
}

// checksum covers the numbers and not their spelling, which an editor may change.
func checksum(m mat.Matrix) (uint32, error) {
	var sum uint32
	var buffer []byte
	err := eachRow(m, func(row []float64) error {
		buffer = buffer[:0]
		for _, v := range row {
			if v == 0 || math.IsNaN(v) {
				v = 0 // Text need not keep their signs.
			}
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(v))
		}
		sum = crc32.Update(sum, crc32.IEEETable, buffer)
		return nil
	})
	return sum, err
}

// needsSidecar reports whether there is more to say about a table than its numbers.
// The matrix is nil where only the names of the files are wanted.
func needsSidecar(m mat.Matrix, manifest string) bool {
	if manifest != "" || m == nil || m == (*mat.Dense)(nil) {
		return manifest != ""
	}
	rows, cols := m.Dims()
	return rows == 0 || cols == 0
}

func sidecarOutput(table string, m mat.Matrix, manifest string) atomicfile.Output {
	return newOutput(table+sidecarSuffix, func(w *bufio.Writer) error {
		rows, cols := m.Dims()
		sum, err := checksum(m)
		fmt.Fprintf(w, sidecarFormat+"\n%s\n", rows, cols, sum, manifest)
		return err
	})
}

// readSidecar returns the sidecar of a table, or nil if it has none.
func readSidecar(table string) (*sidecar, error) {
	const longest = 1 << 20 // This is room for the names of thousands of variables.
	path := table + sidecarSuffix
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > longest {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, badf("cannot read the list of its variables: %w", err)
	}
	var s sidecar
	lines := append(textfile.Lines(data), "", "")
	_, err = fmt.Sscanf(lines[0], sidecarFormat, &s.rows, &s.cols, &s.checksum)
	if s.manifest = parseManifest([]byte(lines[1])); err != nil || s.manifest == nil && s.rows != 0 && s.cols != 0 {
		return nil, badf("%s, which lists its variables, is damaged; remove that to read the table alone", path)
	}
	return &s, nil
}

// withSidecar completes the outcome of parsing a table, or an empty file.
func withSidecar(table string, found contents, failure error, limit *budget) (contents, error) {
	s, err := readSidecar(table)
	switch {
	case err != nil:
		return found, err
	case s == nil, failure != nil && s.rows != 0 && s.cols != 0:
		return found, failure
	case failure != nil:
		m, err := numbers{width: 1}.matrix(s.rows, s.cols, false, limit)
		return contents{format: tableFormat, entries: []entry{loaded("", m)}, manifest: s.manifest}, err
	case s.manifest == nil, found.manifest != nil:
		return found, nil
	}
	m, _ := found.entries[0].load()
	rows, cols := m.Dims()
	if sum, _ := checksum(m); rows == s.rows && cols == s.cols && sum == s.checksum {
		found.manifest = s.manifest
	} else {
		found.notices = append(found.notices, fmt.Sprintf("it has changed since it was written with %s, so it is read alone; remove %s to silence this",
			strings.Join(s.manifest[1:], ", "), table+sidecarSuffix))
	}
	return found, nil
}

// removeStaleSidecars removes those that earlier writes left beside the outputs.
func removeStaleSidecars(outputs []atomicfile.Output) error {
	written := map[string]bool{}
	for _, out := range outputs {
		written[out.Path] = true
	}
	for _, out := range outputs {
		if s, _ := readSidecar(out.Path); s != nil && !written[out.Path+sidecarSuffix] {
			if err := os.Remove(out.Path + sidecarSuffix); err != nil {
				return err
			}
		}
	}
	return nil
}
