package matfile

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/atomicfile"
	"github.com/mateq/mateq/sparse"
)

// A writer writes one format. It has either several or one, whose matrices are
// each a *mat.Dense that is not empty, or a *sparse.CSR.
type writer struct {
	several   func(w *bufio.Writer, variables []Variable) error
	one       func(w *bufio.Writer, m mat.Matrix, manifest string) error
	bare      bool // The format has no place for a manifest, nor for a size.
	forMATLAB bool // Names must be those that MATLAB accepts.
}

var writers = map[string]writer{
	"":      {several: writeMAT5, forMATLAB: true},
	".mat":  {several: writeMAT5, forMATLAB: true},
	".mat4": {several: writeMAT4, forMATLAB: true},
	".oct":  {several: writeOctave},
	".npz":  {several: writeNPZ},
	".npy":  {one: writeNPY},
	".csv":  tableWriter(','),
	".tsv":  tableWriter('\t'),
	".txt":  tableWriter(' '),
	".dat":  tableWriter(' '),
	".mtx":  {one: writeMarket},
	".mm":   {one: writeMarket},
}

// Write writes the variables in the format that the extension of path names:
//
//	.mat, or none     MAT v5, not compressed
//	.mat4             MAT v4
//	.oct              Octave text
//	.npz              NumPy archive; SciPy's for one sparse matrix
//	.mtx, .mm         Matrix Market
//	.npy              NumPy array
//	.csv, .tsv, .txt  a table (also .dat)
//
// A further .gz adds gzip. A path that ends in a slash is a folder, with one
// Matrix Market file for each variable.
//
// The last three formats hold one matrix. There the first variable goes to path
// and each other one beside it, such as D to out.D.mtx for out.mtx. A matrix of
// more than 2 GB goes to a MAT v5 file in parts. In both cases Read(path) gives
// back what was written, and Notices has the words to tell a user. A table holds
// only numbers, so the names go to a further file, out.csv.mateq for out.csv.
// In a MAT file, a name that MATLAB refuses, such as _y, gets an x in front.
//
// No file is replaced until all are safely on the disk. A path or a variable
// that cannot be written at all gives a fault.ErrInput; a failure on the way,
// such as a full disk, gives the system's error.
func Write(path string, variables []Variable) error {
	variables, _, err := normalize(path, variables)
	if err != nil {
		return err
	}
	outputs, err := plan(path, variables)
	if err != nil {
		return err
	}
	if isFolderPath(path) {
		return atomicfile.ReplaceIn(path, outputs)
	}
	if err := atomicfile.Replace(outputs); err != nil {
		return err
	}
	return removeStaleSidecars(outputs)
}

// CheckWritable reports whether Write could write to path, and changes nothing.
// Call it before the work whose result is to go there.
func CheckWritable(path string) error {
	outputs, err := plan(path, []Variable{{Name: defaultName}})
	if err != nil {
		return err
	}
	target := outputs[0].Path
	if _, err := os.Stat(path); isFolderPath(path) && errors.Is(err, os.ErrNotExist) {
		target = filepath.Clean(path)
	}
	return atomicfile.Check(target)
}

// Targets returns every file that Write would make or replace.
func Targets(path string, variables []Variable) []string {
	outputs, _ := plan(path, variables)
	targets := make([]string, len(outputs))
	for k, out := range outputs {
		targets[k] = out.Path
	}
	return targets
}

// Notices describes anything unusual in how Write stores the variables: in
// further files, in parts, under other names, or in a folder that holds others.
func Notices(path string, variables []Variable) []string {
	variables, notices, err := normalize(path, variables)
	if err != nil {
		return nil
	} else if isFolderPath(path) {
		return leftovers(path, variables)
	}
	if places := Targets(path, variables); len(places) > 1 {
		for k, target := range places {
			if k < len(variables) {
				places[k] = variables[k].Name + " is in " + target
			} else {
				places[k] = target + " describes " + filepath.Base(strings.TrimSuffix(target, sidecarSuffix))
			}
		}
		notices = append(notices, "this format holds one matrix, so "+strings.Join(places, ", ")+"; keep these files together")
	}
	if extension := formatExtension(path); extension == ".mat" || extension == "" {
		for _, v := range variables {
			if edges, _ := bands(v, maxMATBytes); len(edges) > 2 {
				count := len(edges) - 1
				notices = append(notices, fmt.Sprintf("%s is too large for one MAT variable, so it is stored as [%s; …; %s], which mateq joins on reading",
					v.Name, partName(v.Name, 1, count), partName(v.Name, count, count)))
			}
		}
	}
	return notices
}

// normalize checks the variables, and gives them the types and names that the
// writer of path takes.
func normalize(path string, variables []Variable) (normal []Variable, notices []string, err error) {
	if len(variables) == 0 {
		return nil, nil, badf("there is no matrix to write")
	}
	normal = make([]Variable, len(variables))
	seen := map[string]bool{}
	for k, v := range variables {
		if v.Name != identifier(v.Name) {
			return nil, nil, badf("%q cannot name a variable: use up to %d letters, digits and underscores, and no digit first", v.Name, maxName)
		} else if seen[v.Name] {
			return nil, nil, badf("two variables are named %s", v.Name)
		}
		seen[v.Name] = true
		if v.Matrix == nil || v.Matrix == (*mat.Dense)(nil) || v.Matrix == (*sparse.CSR)(nil) {
			return nil, nil, badf("the variable %s has no matrix", v.Name)
		}
		normal[k] = Variable{v.Name, concrete(v.Matrix)}
	}
	if !isFolderPath(path) && writers[formatExtension(path)].forMATLAB {
		notices = rename(normal, matlabName)
	}
	return normal, notices, nil
}

func concrete(m mat.Matrix) mat.Matrix {
	if rows, cols := m.Dims(); rows == 0 || cols == 0 {
		empty, _ := newDense(rows, cols, nil)
		return empty
	}
	inner := m
	if t, ok := m.(mat.Transpose); ok {
		inner = t.Matrix
	}
	switch inner.(type) {
	case *sparse.CSR, mat.Banded:
		return sparse.FromMatrix(m)
	}
	if d, ok := m.(*mat.Dense); ok {
		return d
	}
	return mat.DenseCopyOf(m)
}

func isFolderPath(path string) bool { return path != "" && os.IsPathSeparator(path[len(path)-1]) }

// formatExtension returns the key of a path's writer.
func formatExtension(path string) string {
	_, extension, _ := splitExtension(path)
	extension = strings.TrimSuffix(strings.ToLower(extension), ".gz")
	if len(extension) == 2 && isLetter(extension[1]) && extension != ".m" {
		return ".mtx" // The public collections name such files model.A.
	}
	return extension
}

// plan returns the files that hold the variables.
func plan(path string, variables []Variable) ([]atomicfile.Output, error) {
	if path == "" {
		return nil, badf("the output file has no name")
	}
	format, known := writers[formatExtension(path)]
	if isFolderPath(path) {
		format = writers[".mtx"]
	} else if !known {
		return nil, badf("cannot write %s: its extension names no format; use .mat, .mtx, .npy, .npz, .csv, .tsv, .txt, .oct or .mat4", path)
	}
	if format.several != nil {
		return []atomicfile.Output{newOutput(path, func(w *bufio.Writer) error { return format.several(w, variables) })}, nil
	}
	outputs := make([]atomicfile.Output, len(variables))
	var sidecars []atomicfile.Output
	for k, v := range variables {
		target, manifest := path, ""
		switch {
		case isFolderPath(path):
			target = filepath.Join(path, v.Name+".mtx")
		case k > 0:
			target = companionPath(path, v.Name)
		case len(variables) > 1:
			manifest = formatManifest(variables)
		}
		outputs[k] = newOutput(target, func(w *bufio.Writer) error { return format.one(w, v.Matrix, manifest) })
		if format.bare && needsSidecar(v.Matrix, manifest) {
			sidecars = append(sidecars, sidecarOutput(target, v.Matrix, manifest))
		}
	}
	return append(outputs, sidecars...), nil
}

// newOutput puts a buffer, and gzip if the path asks for it, under a writer.
func newOutput(path string, write func(*bufio.Writer) error) atomicfile.Output {
	const bufferSize = 1 << 18
	buffered := func(file io.Writer) error {
		w := bufio.NewWriterSize(file, bufferSize)
		if err := write(w); err != nil {
			return err
		}
		return w.Flush()
	}
	if _, _, zipped := splitExtension(path); !zipped {
		return atomicfile.Output{Path: path, Write: buffered}
	}
	return atomicfile.Output{Path: path, Write: func(file io.Writer) error {
		stream := gzip.NewWriter(file)
		if err := buffered(stream); err != nil {
			return err
		}
		return stream.Close()
	}}
}
