package matfile

import (
	"fmt"
	"slices"
	"strings"
)

// A skipped variable holds no matrix that can be read. It counts as absent, and
// is remembered only to tell a user who asks for it what it is.
type skipped struct {
	name    string
	why     string // The rest of a sentence that starts with the name.
	isModel bool
}

const (
	isText        = "is text, not a matrix"
	isCell        = "is a cell array; save the matrices in it as variables of their own"
	isFunction    = "is a function, not a matrix"
	isStructArray = "is an array of structs; save one of them as a variable of its own"
)

// modelAccessors gives, for each class of the control toolbox, the function that
// returns the matrices of its first-order form.
var modelAccessors = map[string]string{"ss": "dssdata", "tf": "dssdata", "zpk": "dssdata", "sparss": "sparssdata", "mechss": "sparssdata"}

func (c *contents) skip(name, why string) {
	c.skipped = append(c.skipped, skipped{name: name, why: why})
}

func (c *contents) skipObject(name, class string) {
	advice := "save the numbers in it as plain matrices"
	accessor, isModel := modelAccessors[class]
	if isModel {
		advice = fmt.Sprintf("run [A,B,C,D,E,Ts] = %s(%s); save matrices.mat A B C D E Ts", accessor, name)
	}
	why := fmt.Sprintf("is a MATLAB or Octave object of class %s, which cannot be read; load it there and %s", class, advice)
	c.skipped = append(c.skipped, skipped{name, why, isModel})
}

// skipOctave notes a variable if its type is one of Octave's that hold no matrix.
func (c *contents) skipOctave(name, kind, class string) {
	switch {
	case kind == "class":
		c.skipObject(name, class)
	case kind == "struct":
		c.skip(name, isStructArray)
	case kind == "cell":
		c.skip(name, isCell)
	case kind == "function handle":
		c.skip(name, isFunction)
	case strings.HasSuffix(kind, "string"):
		c.skip(name, isText)
	}
}

// absent explains why the file has no matrix of the given name.
func (f *File) absent(name string) error {
	for _, s := range f.skipped {
		if strings.EqualFold(s.name, name) {
			return badf("%s: %s %s", f.path, s.name, s.why)
		}
	}
	return badf("%s has no matrix %s; it holds %s", f.path, name, f.inventory())
}

// inventory lists the matrices for a message, and the variable that most likely
// hides the one that is missed.
func (f *File) inventory() string {
	names := f.Names()
	k := slices.IndexFunc(f.skipped, func(s skipped) bool { return s.isModel })
	if k < 0 && (len(names) > 0 || len(f.skipped) == 0) {
		return list(names)
	}
	s := f.skipped[max(k, 0)]
	return fmt.Sprintf("%s; %s %s", list(names), s.name, s.why)
}
