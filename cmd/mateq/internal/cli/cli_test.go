package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/cmd/mateq/internal/batch"
	"github.com/mateq/mateq/matfile"
)

// With this variable set, the test binary is mateq: for batch jobs and signals.
const asMateq = "MATEQ_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asMateq) != "" {
		os.Exit(Main("", os.Args[1:], os.Stdout, os.Stderr))
	}
	os.Setenv(asMateq, "1")
	os.Unsetenv("SLURM_ARRAY_TASK_ID")
	os.Exit(m.Run())
}

type outcome struct {
	exit           int
	stdout, stderr string
}

func words(t *testing.T, command string) []string {
	t.Helper()
	lines, err := batch.Parse([]byte(command))
	if err != nil {
		t.Fatal(err)
	} else if lines == nil {
		return nil
	}
	return lines[0].Words
}

// invoke runs a command line in this process, and checks its exit code.
func invoke(t *testing.T, exit int, command string) outcome {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var stdout, stderr bytes.Buffer
	got := run(context.Background(), "1.2.3", words(t, command), &stdout, &stderr)
	if got != exit {
		t.Fatalf("mateq %s: exit %d, want %d\n%s%s", command, got, exit, &stdout, &stderr)
	}
	return outcome{got, stdout.String(), stderr.String()}
}

type object map[string]any

func (o object) number(key string) float64 { return o[key].(float64) }

// decode insists on exactly one JSON object.
func decode(t *testing.T, text string) (o object) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &o); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return o
}

func invokeJSON(t *testing.T, exit int, command string) object {
	t.Helper()
	return decode(t, invoke(t, exit, command+" --json").stdout)
}

func mustContain(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// inNewFolder moves to an empty folder with a small generated model.mat.
func inNewFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "generate convdiff2d --size 7 -o model.mat")
}

func writeText(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

type matrices map[string]mat.Matrix

func save(t *testing.T, path string, named matrices) {
	t.Helper()
	var variables []matfile.Variable
	for name, m := range named {
		variables = append(variables, matfile.Variable{Name: name, Matrix: m})
	}
	if err := matfile.Write(path, variables); err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, path string) matrices {
	t.Helper()
	file, err := matfile.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	named := matrices{}
	for _, name := range file.Names() {
		if named[name], err = file.Dense(name); err != nil {
			t.Fatal(err)
		}
	}
	return named
}

func TestEveryCommandHasHelpWithExamples(t *testing.T) {
	for _, cmd := range rootCommand(newTask(t.Context(), console{})).Commands() {
		mustContain(t, invoke(t, 0, cmd.Name()+" --help").stdout, "Examples:", "mateq "+cmd.Name())
	}
}

// The examples in the help and in the manual must use flags that exist.
func TestExamplesParse(t *testing.T) {
	root := rootCommand(newTask(t.Context(), console{}))
	examples := root.Example + "\n" + readText(t, filepath.Join("..", "..", "..", "..", "docs", "cli.md"))
	for _, cmd := range root.Commands() {
		examples += "\n" + cmd.Example
	}
	for line := range strings.Lines(examples) {
		command, isExample := strings.CutPrefix(strings.TrimLeft(line, " $"), "mateq ")
		if !isExample || strings.Contains(command, "MODEL") || strings.Contains(command, "NAME") {
			continue
		}
		command, _, _ = strings.Cut(command, ">")
		cmd, rest, err := rootCommand(newTask(t.Context(), console{})).Find(words(t, command))
		if err == nil {
			err = cmd.ParseFlags(rest)
		}
		if err == nil {
			err = cmd.ValidateArgs(cmd.Flags().Args())
		}
		if err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestVersionAndCompletion(t *testing.T) {
	mustContain(t, invoke(t, 0, "--version").stdout, "mateq 1.2.3")
	mustContain(t, invoke(t, 0, "completion bash").stdout, "__start_mateq")
	mustContain(t, invoke(t, 0, "__complete lyapunov --method ''").stdout, "rational-krylov")
	mustContain(t, invoke(t, 0, "__complete generate ''").stdout, "heat3d")
}

func TestInfo(t *testing.T) {
	inNewFolder(t)
	if got := invokeJSON(t, 0, "info --threads 1 --max-memory 200M"); got["version"] != "1.2.3" || got["threads"] != 1.0 || got["memory"] != 200.0*(1<<20) {
		t.Errorf("info gives %v", got)
	}
	// A five-point stencil on a 7×7 grid has 5·49 − 4·7 entries.
	mustContain(t, invoke(t, 0, "info model.mat").stdout, "49×49", "217", "nonsymmetric")
}

func TestConvertKeepsNamesAndBits(t *testing.T) {
	inNewFolder(t)
	from := "model.mat"
	for _, to := range []string{"a.npz", "b.mtx", "c/", "d.oct.gz", "e.mat"} {
		invoke(t, 0, "convert "+from+" "+to)
		from = to
	}
	got := load(t, from)
	for name, want := range load(t, "model.mat") {
		if got[name] == nil || !mat.Equal(got[name], want) {
			t.Errorf("%s has changed", name)
		}
	}
	writeText(t, "table.csv", "1,2\n3,4\n")
	invoke(t, 0, "convert table.csv table.mat")
	if got := load(t, "table.mat")["A"]; got == nil || got.At(1, 0) != 3 {
		t.Errorf("a nameless matrix became %v", got)
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{
		"20GB": 20 << 30, "20G": 20 << 30, "20GiB": 20 << 30, "500M": 500 << 20, "1.5t": 3 << 39, "64 kb": 64 << 10, "4000": 4000 << 20, "7B": 7,
		"": 0, "0": 0, "-1G": 0, "G": 0, "1X": 0, "1.2.3G": 0, "99999999P": 0, "NaN": 0,
	} {
		if got, err := parseSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gives %d, %v; want %d", text, got, err, want)
		}
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestReportThatCannotBePrintedIsAFailure(t *testing.T) {
	if exit := run(context.Background(), "", []string{"info"}, brokenWriter{}, io.Discard); exit != exitSystem {
		t.Errorf("exit %d", exit)
	}
}
