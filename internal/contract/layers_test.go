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

// A public package depends only on those in later rows, even by way of internal ones.
var rows = [][]string{
	{"/reduce"},
	{""},
	{"/adi", "/krylov"},
	{"/shift"},
	{"/model"},
	{"/matfile"},
	{"/sparse"},
	{"/lapack"},
	{"/operator", "/result"},
	{"/fault"},
}

var commandLineOnly = []string{"github.com/spf13/", "github.com/schollz/", "gonum.org/v1/plot"}

type listedPackage struct {
	ImportPath, Name string
	Export           string // The file with the compiled declarations.
	Deps             []string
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
	cmd := exec.Command("go", append([]string{"list", "-json=ImportPath,Name,Export,Deps"}, args...)...)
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

// row returns −1 for a package that is in none.
func row(path string) int {
	name, ours := strings.CutPrefix(path, module)
	return slices.IndexFunc(rows, func(r []string) bool { return ours && slices.Contains(r, name) })
}

func TestImportsFollowTheRows(t *testing.T) {
	for _, tags := range []string{"", "openblas"} {
		for _, p := range publicPackages(t, tags) {
			own := row(p.ImportPath)
			if own < 0 {
				t.Errorf("%s is public but has no row", p.ImportPath)
			}
			for _, dep := range p.Deps {
				if r := row(dep); 0 <= r && r <= own {
					t.Errorf("%s depends on %s, which is not in a later row", p.ImportPath, dep)
				}
				if slices.ContainsFunc(commandLineOnly, func(prefix string) bool { return strings.HasPrefix(dep, prefix) }) {
					t.Errorf("%s depends on %s, which only the command line needs", p.ImportPath, dep)
				}
			}
		}
	}
}
