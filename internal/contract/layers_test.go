package contract

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/mateq/mateq"

// A package depends only on those in later rows. One inside another's own internal
// folder shares that package's row.
var rows = [][]string{
	{"/reduce"},
	{""},
	{"/internal/radi"},
	{"/krylov", "/internal/modes"},
	{"/adi", "/internal/sparsedense", "/internal/riccati"},
	{"/internal/shiftplan"},
	{"/shift", "/internal/engine", "/internal/system", "/internal/balanced", "/internal/densepencil"},
	{"/internal/stability"},
	{"/internal/precise"},
	{"/internal/arnoldi"},
	{"/internal/lowrank"},
	{"/internal/equation"},
	{"/internal/operand", "/internal/norm"},
	{"/model", "/internal/descriptor"},
	{"/matfile"},
	{"/sparse"},
	{"/lapack", "/internal/nearly", "/internal/inexact"},
	{"/internal/scaling", "/operator"},
	{"/internal/dense"},
	{"/internal/kernel", "/internal/compressed", "/internal/backend", "/internal/atomicfile"},
	{"/internal/memory"},
	{"/result", "/internal/graph", "/internal/parallel", "/internal/resources", "/internal/textfile", "/internal/modelvar"},
	{"/fault"},
}

// These stand on the library, and nothing in it may depend on them.
var above = []string{"/cmd/", "/bench/", "/internal/fixture", "/internal/contract"}

var commandLineOnly = []string{"github.com/spf13/", "github.com/schollz/", "gonum.org/v1/plot"}

type listedPackage struct {
	ImportPath, Name                         string
	Export                                   string // The file with the compiled declarations.
	Deps, Imports, TestImports, XTestImports []string
}

func (p listedPackage) public() bool {
	return strings.HasPrefix(p.ImportPath, module) && p.Name != "main" && !internal(p.ImportPath)
}

func internal(path string) bool {
	return strings.HasPrefix(path, module) && strings.Contains(path+"/", "/internal/")
}

func goList(t *testing.T, args ...string) (packages []listedPackage) {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command("go", append([]string{"list", "-json=ImportPath,Name,Export,Deps,Imports,TestImports,XTestImports"}, args...)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go list: %v\n%s", err, &stderr)
	}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p listedPackage
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

func publicPackages(t *testing.T, tags string) []listedPackage {
	t.Helper()
	all := goList(t, "-e", "-tags="+tags, module+"/...")
	public := slices.DeleteFunc(all, func(p listedPackage) bool { return !p.public() })
	if len(public) == 0 {
		t.Fatal("found no public package")
	}
	return public
}

// owner returns the package whose internal folder holds path, or else path itself,
// without the module.
func owner(path string) string {
	name := strings.TrimPrefix(path, module)
	// The top internal folder belongs to no package.
	if at := strings.Index(name[min(1, len(name)):], "/internal/"); at >= 0 {
		return name[:at+1]
	}
	return name
}

// row returns −1 for a package that is in none.
func row(path string) int {
	return slices.IndexFunc(rows, func(r []string) bool { return slices.Contains(r, owner(path)) })
}

func TestImportsFollowTheRows(t *testing.T) {
	for _, tags := range []string{"", "openblas"} {
		for _, p := range goList(t, "-e", "-tags="+tags, module+"/...") {
			if slices.ContainsFunc(above, func(prefix string) bool { return strings.HasPrefix(p.ImportPath, module+prefix) }) {
				continue
			}
			own := row(p.ImportPath)
			if own < 0 {
				t.Errorf("%s has no row", p.ImportPath)
			}
			for _, dep := range p.Deps {
				if strings.HasPrefix(dep, module) && row(dep) <= own && owner(dep) != owner(p.ImportPath) {
					t.Errorf("%s depends on %s, which is not in a later row", p.ImportPath, dep)
				}
				if slices.ContainsFunc(commandLineOnly, func(prefix string) bool { return strings.HasPrefix(dep, prefix) }) {
					t.Errorf("%s depends on %s, which only the command line needs", p.ImportPath, dep)
				}
			}
		}
	}
}

// The top internal folder is for what is shared, or serves the root package.
func TestPackagesLiveWithTheirOnlyUser(t *testing.T) {
	users := map[string][]string{}
	for _, p := range goList(t, module+"/...") {
		for _, dep := range slices.Concat(p.Imports, p.TestImports, p.XTestImports) {
			user := owner(p.ImportPath)
			if strings.HasPrefix(dep, module+"/internal/") && dep != p.ImportPath && owner(dep) != user && !slices.Contains(users[dep], user) {
				users[dep] = append(users[dep], user)
			}
		}
	}
	for path, list := range users {
		if len(list) == 1 && list[0] != "" && !strings.HasPrefix(owner(path), "/internal/fixture") {
			t.Errorf("%s belongs in %s/internal", path, list[0])
		}
	}
}
