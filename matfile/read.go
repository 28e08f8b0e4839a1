package matfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// Read reads a file or a folder. The format is recognized by content. With
// FILE:NAME the result holds only that variable, or the fields of that struct.
func Read(spec string) (*File, error) {
	path, name := Split(spec)
	f, err := open(path, &visits{})
	if err != nil || name == "" {
		return f, err
	}
	if fields := f.fields(name); !f.Has(name) && len(fields.entries) > 0 {
		return fields, nil
	}
	if f, err = f.Scope(name); err != nil {
		return nil, err
	}
	m, err := f.Matrix(name)
	if err != nil {
		return nil, err
	}
	f.entries = []entry{loaded(f.Spelling(name), m)}
	return f, nil
}

// Select reads FILE or FILE:VARIABLE, and keeps one matrix, under the given name.
// Without a variable that is the file's only matrix, or else the one so named.
func Select(spec, name string) (*File, error) {
	f, err := Read(spec)
	if err == nil {
		f, err = f.Scope(name)
	}
	if err != nil {
		return nil, err
	}
	stored := name
	if !f.Has(name) {
		if names := f.Names(); len(names) == 1 {
			stored = names[0]
		} else if len(names) > 1 {
			return nil, badf("%s holds %s; choose one, as in %s:%s", f.path, list(names), f.path, names[0])
		}
	}
	m, err := f.Matrix(stored)
	if err != nil {
		return nil, err
	}
	f.entries = []entry{loaded(name, m)}
	return f, nil
}

// ReadMatrix returns the matrix that Select keeps.
func ReadMatrix(spec, name string) (mat.Matrix, error) {
	f, err := Select(spec, name)
	if err != nil {
		return nil, err
	}
	return f.entries[0].load()
}

// Split separates FILE:VARIABLE into its parts. A colon that belongs to a drive
// or to the name of an existing file separates nothing.
func Split(spec string) (path, variable string) {
	colon := strings.LastIndexByte(spec, ':')
	if colon <= 0 || colon < len(filepath.VolumeName(spec)) || strings.ContainsAny(spec[colon:], `/\`) {
		return spec, ""
	}
	if _, err := os.Stat(spec); err == nil {
		return spec, ""
	}
	return spec[:colon], spec[colon+1:]
}

// visits records the files that were read, and what was noticed in them.
type visits struct {
	mu             sync.Mutex
	paths, notices []string
}

func (v *visits) add(path string) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.paths = append(v.paths, path)
}

// note records each notice about a file once.
func (v *visits) note(path string, notices []string) {
	v.mu.Lock()
	defer v.mu.Unlock()
	earlier := v.notices
	for _, notice := range notices {
		if notice = path + ": " + notice; !slices.Contains(earlier, notice) {
			v.notices = append(v.notices, notice)
		}
	}
}

func (v *visits) copyOf(list *[]string) []string {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Clone(*list)
}

// contents is what a parser finds.
type contents struct {
	format  string
	entries []entry
	skipped []skipped
	notices []string // How doubts about the file were settled.
	// manifest names the variables that were written together with a lone
	// matrix, starting with its own.
	manifest []string
}

func open(path string, visited *visits) (*File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return openFolder(path, visited)
	}
	found, err := parseFile(path, visited)
	if err != nil {
		return nil, err
	}
	return &File{path, found.format, withCompanions(path, found, visited), found.skipped, visited}, nil
}

func parseFile(path string, visited *visits) (contents, error) {
	limit := newBudget()
	data, err := slurp(path, limit)
	if failure := (*fs.PathError)(nil); errors.As(err, &failure) {
		return contents{}, badf("cannot read %s: %w", path, failure.Err)
	} else if err != nil {
		return contents{}, at(path, err)
	}
	found, err := parse(data, limit)
	if errors.Is(err, errEmpty) || err == nil && strings.HasPrefix(found.format, tableFormat) {
		found, err = withSidecar(path, found, err, limit)
	}
	if err == nil {
		visited.add(path)
		visited.note(path, found.notices)
	}
	return found, at(path, err)
}

func slurp(path string, limit *budget) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return limit.readAll(file)
	}
	if err := limit.take(float64(info.Size()), "the file"); err != nil {
		return nil, err
	}
	data := allocate[byte](int(info.Size()))
	n, err := io.ReadFull(file, data)
	if err == io.ErrUnexpectedEOF || err == io.EOF {
		err = nil // The file shrank; its parser will say what is missing.
	}
	return data[:n], err
}

var gzipMagic = []byte{0x1f, 0x8b}

// parse recognizes the format of a whole file and reads it.
func parse(data []byte, limit *budget) (contents, error) {
	if !bytes.HasPrefix(data, gzipMagic) {
		return parsePlain(data, limit)
	}
	stream, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = limit.readAll(stream)
	}
	if err != nil {
		return contents{}, corrupt("the gzip stream", err)
	}
	found, err := parsePlain(data, limit)
	found.format += " in gzip"
	return found, err
}
