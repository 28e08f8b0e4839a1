package contract

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
)

const listingFile = "api.txt"

var update = flag.Bool("update", false, "rewrite "+listingFile)

// Each line of the listing is a promise, worded so that a compatible change
// only adds lines.
func TestAPIIsCompatible(t *testing.T) {
	current := currentAPI(t)
	if *update {
		if err := os.WriteFile(listingFile, []byte(strings.Join(current, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	text, err := os.ReadFile(listingFile)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(current, line) {
			t.Errorf("removed or changed: %s", line)
		}
	}
	for _, line := range current {
		if !slices.Contains(promised, line) {
			t.Logf("new, to be recorded with make api: %s", line)
		}
	}
}

func currentAPI(t *testing.T) []string {
	var paths []string
	for _, p := range publicPackages(t, "") {
		paths = append(paths, p.ImportPath)
	}
	compiled := map[string]string{}
	for _, p := range goList(t, append([]string{"-export"}, paths...)...) {
		compiled[p.ImportPath] = p.Export
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(compiled[path])
	})
	var lines []string
	for _, path := range paths {
		pkg, err := loader.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				lines = append(lines, describe(pkg.Name()+"."+name, pkg.Scope().Lookup(name))...)
			}
		}
	}
	slices.Sort(lines)
	return lines
}

func describe(name string, object types.Object) []string {
	switch o := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, spell(o.Type()), o.Val().ExactString())}
	case *types.Var:
		return []string{name + " var " + spell(o.Type())}
	case *types.TypeName:
		target, ok := types.Unalias(o.Type()).(*types.Named)
		// The members of an internal type are promised through its public alias.
		if o.IsAlias() && !(ok && target.Obj().Pkg() != nil && internal(target.Obj().Pkg().Path())) {
			return []string{name + " type = " + spell(o.Type())}
		}
		return describeType(name, target)
	}
	return []string{name + " " + spell(object.Type())}
}

func describeType(name string, named *types.Named) (lines []string) {
	switch u := named.Underlying().(type) {
	case *types.Interface:
		// One line for all methods, since a new one breaks users' implementations.
		var methods []string
		for m := range u.Methods() {
			methods = append(methods, m.Name()+strings.TrimPrefix(spell(m.Type()), "func"))
		}
		return []string{name + " type interface{ " + strings.Join(methods, "; ") + " }"}
	case *types.Struct:
		lines = append(lines, name+" type struct")
		for f := range u.Fields() {
			if f.Exported() {
				lines = append(lines, name+"."+f.Name()+" field "+spell(f.Type()))
			}
		}
	default:
		lines = append(lines, name+" type "+spell(u))
	}
	for receiver, t := range map[string]types.Type{"value": named, "pointer": types.NewPointer(named)} {
		for m := range types.NewMethodSet(t).Methods() {
			if m.Obj().Exported() {
				lines = append(lines, fmt.Sprintf("%s.%s %s method %s", name, m.Obj().Name(), receiver, spell(m.Type())))
			}
		}
	}
	return lines
}

// spell writes a type without the names of parameters, which may change freely.
func spell(t types.Type) string {
	if f, ok := types.Unalias(t).(*types.Signature); ok {
		t = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(types.Unalias(t), (*types.Package).Name)
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var vars []*types.Var
	for v := range tuple.Variables() {
		vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
	}
	return types.NewTuple(vars...)
}
