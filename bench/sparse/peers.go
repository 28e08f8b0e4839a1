package main

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"
)

//go:embed drivers
var drivers embed.FS

type peer struct {
	name, driver  string
	libraries     string
	symmetricOnly bool
	settings      []string
	// For a matrix with zeros on its diagonal.
	saddleSettings []string
}

var peers = []peer{
	{"CHOLMOD", "cholmod", "-lcholmod", true, []string{
		"amd supernodal", "metis supernodal", "nesdis supernodal", "amd simplicial", "metis simplicial", "nesdis simplicial",
	}, nil},
	{"UMFPACK", "umfpack", "-lumfpack", false, []string{"amd", "metis"}, []string{"amd unsymmetric", "metis unsymmetric"}},
	{"MUMPS", "mumps", "-ldmumps_seq -lmetis", false, []string{"amd", "amf", "pord", "scotch", "metis"}, []string{
		"amf pivoting", "pord pivoting", "scotch pivoting", "metis pivoting", "amf pairs", "pord pairs", "scotch pairs",
	}},
}

var environment = []string{
	"OPENBLAS_NUM_THREADS=1",
	"OMP_NUM_THREADS=1",
	"OMP_THREAD_LIMIT=1",                    // CHOLMOD asks for four threads, whatever OMP_NUM_THREADS says.
	"GLIBC_TUNABLES=glibc.malloc.hugetlb=1", // mateq uses huge pages too.
}

func (b *bench) path(name string) string { return filepath.Join(b.work, name) }

// compile builds the drivers. Linking OpenBLAS first gives it to the peers,
// whichever BLAS the system prefers.
func (b *bench) compile() error {
	if err := os.CopyFS(b.work, drivers); err != nil {
		return err
	}
	for _, p := range peers {
		args := append(strings.Fields(cmp.Or(os.Getenv("CC"), "cc")), "-O2", "-I/usr/include/suitesparse",
			"-o", b.path(p.driver), b.path("drivers/"+p.driver+".c"), "-Wl,--no-as-needed", "-lopenblas", "-lm")
		if _, err := b.output(append(args, strings.Fields(p.libraries)...)); err != nil {
			return fmt.Errorf("cannot build the driver of %s (make bench-sparse installs what it needs): %w", p.name, err)
		}
	}
	return nil
}

func (b *bench) output(args []string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, args[0], args[1:]...)
	cmd.Env, cmd.Stderr = append(os.Environ(), environment...), &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, &stderr)
	}
	return out, nil
}

// drive runs a driver on the problem last written, and decodes what it prints.
func (b *bench) drive(driver, setting string, answer any) error {
	args := []string{b.path(driver), b.path("problem"), b.path("solution"), fmt.Sprint(b.repeat), fmt.Sprint(b.budget.Seconds())}
	out, err := b.output(append(args, strings.Fields(setting)...))
	if err != nil {
		return err
	}
	return json.Unmarshal(out, answer)
}

func (b *bench) timePeer(peer peer, setting string, p *problem) (timing, error) {
	t := timing{Solver: peer.name, Setting: setting}
	if err := b.drive(peer.driver, setting, &t); err != nil {
		return t, err
	}
	data, err := os.ReadFile(b.path("solution"))
	if err != nil {
		return t, err
	}
	defer os.Remove(b.path("solution")) // Lest it pass for the next peer's.
	n, columns := p.b.Dims()
	x := make([]float64, n*columns)
	if _, err := binary.Decode(data, binary.NativeEndian, x); err != nil {
		return t, err
	}
	t.BackwardError, err = p.check(mat.NewDense(columns, n, x).T())
	return t, err
}
