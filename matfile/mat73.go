package matfile

import (
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/matfile/internal/hdf5"
)

// A MAT file of version 7.3 is an HDF5 file behind a header of this size. Each
// variable is an object whose attributes give its class. A dense array has its
// dimensions reversed, so that its columns are contiguous. A struct is a group
// of its fields, and a sparse matrix a group of its compressed columns.
const mat73HeaderSize = 512

var numericClasses = []string{"double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"}

// mat73Reader lists the variables at once, but reads each only when it is asked
// for: these are the files that hold gigabytes beside the model.
type mat73Reader struct {
	contents
	mu      sync.Mutex // Reading changes the budget and the HDF5 file.
	limit   *budget
	structs map[uint64]bool
}

func parseMAT73(data []byte, limit *budget) (contents, error) {
	if len(data) < mat73HeaderSize {
		return contents{}, cutOff("the MAT header")
	}
	root, err := hdf5.Open(data[mat73HeaderSize:], func(size float64) error { return limit.take(size, "a compressed array") })
	if err != nil {
		return contents{}, err
	}
	r := &mat73Reader{contents: contents{format: "MAT v7.3"}, limit: limit, structs: map[uint64]bool{}}
	err = r.structure(root, "", 0)
	return r.contents, err
}

// structure lists the variables of the file, or the fields of a struct.
func (r *mat73Reader) structure(group *hdf5.Object, prefix string, depth int) error {
	if r.structs[group.Address] {
		return badf("a struct is linked twice: the file is corrupt")
	}
	r.structs[group.Address] = true
	links, err := group.Members()
	if err != nil {
		return err
	}
	for _, link := range links {
		if strings.HasPrefix(link.Name, "#") {
			continue // The contents of cells and objects are in #refs# and #subsystem#.
		}
		if link.Name == "" {
			return badf("a variable has no name: the file is corrupt")
		}
		name := prefix + printable([]byte(link.Name))
		if err := r.limit.take(float64(len(name)), "the list of variables"); err != nil {
			return err
		}
		if err := r.variable(link, name, depth); err != nil {
			return at(name, err)
		}
	}
	return nil
}

func (r *mat73Reader) variable(link hdf5.Link, name string, depth int) error {
	o, err := link.Open()
	if err != nil {
		return err
	}
	attributes, err := o.Attributes()
	if err != nil {
		return err
	}
	number := func(attribute string) int {
		if a := attributes[attribute]; a.Type.IsNumber() && len(a.Data) > 0 {
			return storedAs(a.Type, a.Data).index(0)
		}
		return -1
	}
	class := printable(attributes["MATLAB_class"].Data)
	switch {
	case class == "struct" && o.IsGroup() && depth < maxNesting:
		return r.structure(o, name+".", depth+1)
	case class == "struct":
	case class == "char":
		r.skip(name, isText)
	case class == "cell":
		r.skip(name, isCell)
	case class == "function_handle":
		r.skip(name, isFunction)
	case slices.Contains(numericClasses, class) && o.IsGroup():
		return r.sparse(o, name, number("MATLAB_sparse"))
	case slices.Contains(numericClasses, class):
		return r.dense(o, name, number("MATLAB_empty") > 0)
	case number("MATLAB_object_decode") > 0:
		r.skipObject(name, class)
	case class == "" && holdsReferences(o):
		owner, _ := splitField(name)
		r.skip(owner, isStructArray)
	default:
		r.entries = append(r.entries, unusable(name, "has no class that is known: the file is corrupt, or MATLAB did not write it"))
	}
	return nil
}

// holdsReferences recognizes the field of a struct array.
func holdsReferences(o *hdf5.Object) bool {
	d, err := o.Dataset()
	return err == nil && d.Type.Kind == hdf5.Reference
}

func storedAs(t hdf5.Type, data []byte) numbers {
	return numbers{data, byte(t.Kind), t.Size, t.BigEndian}
}

func readNumbers(d *hdf5.Dataset) (numbers, error) {
	if d == nil {
		return numbers{width: 1}, nil
	}
	data, err := d.Read()
	return storedAs(d.Type, data), err
}

// later lists a matrix that is read on first use.
func (r *mat73Reader) later(name string, read func() (mat.Matrix, error)) {
	r.entries = append(r.entries, entry{name: name, load: sync.OnceValues(func() (mat.Matrix, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		m, err := read()
		return m, at(name, err)
	})})
}

func (r *mat73Reader) dense(o *hdf5.Object, name string, empty bool) error {
	d, err := o.Dataset()
	if err != nil {
		return err
	}
	dims := slices.Clone(d.Shape)
	slices.Reverse(dims)
	if empty {
		if dims, err = emptyDimensions(d); err != nil {
			return err
		}
	}
	dims = append(dims, 1, 1)
	switch {
	case d.Type.Kind == hdf5.Compound:
		r.entries = append(r.entries, unusable(name, isComplex))
	case !flat(dims):
		r.entries = append(r.entries, unusable(name, isNotMatrix))
	case empty:
		r.later(name, func() (mat.Matrix, error) { return numbers{width: 1}.matrix(dims[0], dims[1], true, r.limit) })
	default:
		r.later(name, func() (mat.Matrix, error) {
			values, err := readNumbers(d)
			if err != nil {
				return nil, err
			}
			return values.matrix(dims[0], dims[1], true, r.limit)
		})
	}
	return nil
}

// emptyDimensions reads the size that an empty array stores in place of its entries.
func emptyDimensions(d *hdf5.Dataset) ([]int, error) {
	const mostDimensions = 32 // HDF5's own limit.
	stored, err := readNumbers(d)
	if err != nil {
		return nil, err
	}
	dims := make([]int, min(stored.len(), mostDimensions))
	for k := range dims {
		dims[k] = stored.index(k)
	}
	return dims, nil
}

func (r *mat73Reader) sparse(group *hdf5.Object, name string, rows int) error {
	links, err := group.Members()
	if err != nil {
		return err
	}
	// A matrix of zeros has only jc.
	parts := map[string]*hdf5.Dataset{}
	for _, link := range links {
		o, err := link.Open()
		if err == nil {
			parts[link.Name], err = o.Dataset()
		}
		if err != nil {
			return err
		}
	}
	if values := parts["data"]; values != nil && values.Type.Kind == hdf5.Compound {
		r.entries = append(r.entries, unusable(name, isComplex))
		return nil
	}
	if rows < 0 || parts["jc"] == nil {
		return badf("a sparse matrix lacks its size: the file is corrupt")
	}
	r.later(name, func() (_ mat.Matrix, err error) {
		var arrays [3]numbers
		for k, part := range []string{"jc", "ir", "data"} {
			if arrays[k], err = readNumbers(parts[part]); err != nil {
				return nil, err
			}
		}
		start, index, value := arrays[0], arrays[1], arrays[2]
		return fromCompressed(rows, start.len()-1, true, start, index, value, r.limit)
	})
	return nil
}
