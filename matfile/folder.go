package matfile

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// openFolder lists a folder's files by the matrices that their names stand for.
// A file is read only when its matrix is asked for.
func openFolder(path string, visited *visits) (*File, error) {
	items, err := os.ReadDir(path)
	if err != nil {
		return nil, badf("cannot read the folder: %w", err)
	}
	f := &File{path: path, format: "folder", visited: visited}
	items = slices.DeleteFunc(items, func(item os.DirEntry) bool {
		info, err := os.Stat(filepath.Join(path, item.Name()))
		return memberName(item.Name()) == "" || err == nil && !info.Mode().IsRegular()
	})
	var symbols map[string]string // For the files that memberName does not settle.
	var rivals, notices []string
	hasA := slices.ContainsFunc(items, func(item os.DirEntry) bool { return strings.EqualFold(memberName(item.Name()), defaultName) })
	unmarked := unmarkedA(items)
	if !hasA && unmarked != "" {
		symbols = map[string]string{unmarked: defaultName}
	} else if !hasA {
		symbols, rivals = findSeries(items)
		notices = outsideSeries(items, symbols)
	}
	if only := soleSource(items); only != "" && (len(symbols) < 2 || symbols[only] == "") {
		return open(filepath.Join(path, only), visited)
	}
	if rivals != nil {
		f.skipped = []skipped{{name: defaultName, why: fmt.Sprintf("could be any of %s; keep one model in a folder, or name the file of each matrix", list(rivals))}}
	}
	visited.note(path, notices)
	sources := map[string][]string{}
	for _, item := range items {
		alias := memberName(item.Name())
		name := cmp.Or(symbols[item.Name()], alias)
		if isSymbol(alias) {
			alias = ""
		}
		if sources[name] = append(sources[name], item.Name()); len(sources[name]) > 1 {
			continue
		}
		f.entries = append(f.entries, entry{name: name, alias: alias, doubtful: !isSymbol(name), load: sync.OnceValues(func() (mat.Matrix, error) {
			if rivals := sources[name]; len(rivals) > 1 {
				return nil, badf("several files could be %s (%s); keep one, or name the file itself", name, list(rivals))
			}
			inSeries := symbols[item.Name()] != "" && item.Name() != unmarked
			return readMember(filepath.Join(path, item.Name()), name, inSeries, visited)
		})})
	}
	return f, nil
}

// soleSource returns the one file of several variables that stands for a folder
// in which no file is named after a matrix, or "".
func soleSource(items []os.DirEntry) (file string) {
	for _, item := range items {
		extension := formatExtension(item.Name())
		several := writers[extension].several != nil
		if isSymbol(memberName(item.Name())) || several && file != "" {
			return ""
		} else if several {
			file = item.Name()
		}
	}
	return file
}

// unmarkedA returns the rail.mtx beside a rail_B.mtx, which is how the SuiteSparse
// collection names A, or "" if there is none.
func unmarkedA(items []os.DirEntry) (file string) {
	plain := map[string]bool{}
	for _, item := range items {
		plain[item.Name()] = !isSymbol(memberName(item.Name()))
	}
	for _, item := range items {
		stem, extension, _ := splitExtension(item.Name())
		if base, ok := strings.CutSuffix(stem, "_"+memberName(item.Name())); ok && plain[base+extension] {
			if file != "" && file != base+extension {
				return ""
			}
			file = base + extension
		}
	}
	return file
}

// isSymbol reports whether a name is like those of an equation's matrices.
func isSymbol(name string) bool {
	return len(name) == 1 && isLetter(name[0]) || strings.EqualFold(name, "Sigma")
}

// memberName returns the matrix that a file in a folder stands for: A for A.mtx,
// rail.A, rail.A.mtx.gz, rail_A.txt or A_rail.npy, and hsv for hsv.csv. It is
// empty for a file that stands for none.
func memberName(file string) string {
	stem, extension, _ := splitExtension(file)
	_, known := writers[formatExtension(file)]
	last, _, _ := strings.Cut(strings.TrimPrefix(extension, "."), ".")
	switch {
	case strings.HasPrefix(file, "."), last == "m": // Hidden files and MATLAB scripts.
		return ""
	case isSymbol(last):
		return last
	case !known && last != "asc":
		return ""
	}
	words := strings.FieldsFunc(stem, func(r rune) bool { return strings.ContainsRune("._- ", r) })
	switch {
	case len(words) > 0 && isSymbol(words[len(words)-1]):
		return words[len(words)-1]
	case len(words) > 0 && isSymbol(words[0]):
		return words[0]
	case last == "":
		return ""
	}
	return identifier(stem)
}

// readMember reads the one matrix that a file holds under the given name.
// Where the file's own name is weak evidence, the matrix must be alone in it.
func readMember(path, name string, alone bool, visited *visits) (mat.Matrix, error) {
	found, err := parseFile(path, visited)
	if err != nil {
		return nil, err
	}
	f := File{path: path, entries: found.entries, skipped: found.skipped}
	if len(f.entries) == 1 {
		name = f.entries[0].label()
	} else if alone && len(f.entries) > 1 {
		return nil, badf("%s holds several matrices, and may be a model of its own; name the file itself", path)
	}
	return f.Matrix(name)
}

// leftovers warns of matrices in a folder that will be read with those written.
func leftovers(path string, variables []Variable) []string {
	f, err := openFolder(path, &visits{})
	if err != nil || f.format != "folder" {
		return nil
	}
	var others []string
	for _, e := range f.entries {
		if !e.doubtful && !slices.ContainsFunc(variables, func(v Variable) bool { return v.Name == e.name || v.Name == e.alias }) {
			others = append(others, e.name)
		}
	}
	if others == nil {
		return nil
	}
	return []string{fmt.Sprintf("%s also holds %s from before, and reading the folder will include that", path, list(others))}
}
