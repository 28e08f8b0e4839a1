package main

import (
	"cmp"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/result"
	"github.com/mateq/mateq/sparse"
)

// The two builds of mateq.
const (
	openBLAS = "openblas"
	pureGo   = "go"
)

const (
	baseline = "scipy"

	// A peer stops on its own estimate of the residual. Its time counts even
	// if the true residual is this many times the tolerance.
	peerSlack = 10
	// Ours may exceed the tolerance only by the rounding of the check itself.
	checkSlack = 1.01
)

type peer struct {
	title    string
	variable string // Names the peer's folder. The baseline has none.
	driver   func(b *bench, dir string) (driver, error)

	// The best settings found so far, by model. Each is tried, and the fastest
	// counts. Those under "" serve where there are no others, or all fail. The
	// drivers explain the words, but for "threaded-blas": without it OpenBLAS
	// gets one thread, which is faster on small blocks and beside OpenMP.
	settings map[string][]string
}

var peers = map[string]peer{
	"cmess": {"C-M.E.S.S.", "MATEQ_CMESS", (*bench).buildCMESS, map[string][]string{
		"":           {"wachspress 8 20 lu", "minmax 16 50 lu", "wachspress 4 20 umfpack"},
		"rail_79841": {"wachspress 8 20 lu", "wachspress 12 20 lu"},
		"anemometer": {"wachspress 4 20 lu", "wachspress 6 20 lu"},
		"convdiff2d": {"wachspress 4 20 lu", "wachspress 2 20 lu", "wachspress 4 50 lu", "wachspress 4 20 umfpack"},
		"heat3d":     {"wachspress 2 20 umfpack", "wachspress 2 20 umfpack threaded-blas", "wachspress 4 20 umfpack"},
	}},
	"mmess": {"M-M.E.S.S.", "MATEQ_MMESS", func(b *bench, _ string) (driver, error) {
		return driver{program: []string{"octave-cli", "--norc", "--no-history", b.driverFile("run_mmess.m")}}, nil
	}, map[string][]string{
		"":       {"projection 6"},
		"heat3d": {"projection 6 threaded-blas"},

		"bips98_606@0.05":   {"projection 20"},
		"navier_stokes_100": {"projection 6", "projection 3"},
		"stokes2d":          {"projection 3"},
	}},
	"pymor": {"pyMOR", "MATEQ_PYMOR", func(b *bench, dir string) (driver, error) {
		return driver{
			program: []string{python(), b.driverFile("run_pymor.py")},
			env:     []string{"PYTHONPATH=" + filepath.Join(dir, "src")},
		}, nil
	}, map[string][]string{
		"":           {"wachspress COLAMD", "projection COLAMD", "projection MMD_AT_PLUS_A"},
		"rail_79841": {"wachspress COLAMD"},
		"convdiff2d": {"projection MMD_AT_PLUS_A", "projection COLAMD"},
		"heat3d":     {"wachspress COLAMD threaded-blas"},
	}},
	baseline: {"SciPy baseline", "", func(b *bench, _ string) (driver, error) {
		return driver{program: []string{python(), b.driverFile("run_scipy.py")}}, nil
	}, map[string][]string{
		"":           {"8 MMD_AT_PLUS_A", "16 MMD_AT_PLUS_A", "8 COLAMD"},
		"rail_79841": {"12 COLAMD", "12 MMD_ATA"}, // MMD_AT_PLUS_A takes minutes on this mesh.
		"convdiff2d": {"4 MMD_AT_PLUS_A"},
		"heat3d":     {"4 MMD_AT_PLUS_A threaded-blas"},
	}},
}

func python() string { return cmp.Or(os.Getenv("MATEQ_PYTHON"), "/usr/bin/python3") }

func (b *bench) buildWorkers() error {
	if b.commit != "" {
		return errors.Join(b.buildOlder(), b.buildWorker(b.source, openBLAS))
	}
	return errors.Join(b.buildWorker(b.source, openBLAS), b.buildWorker(b.source, pureGo))
}

// buildWorker builds the worker below a source folder. Without the folder's path in
// the build, a commit that is unpacked anew finds its packages in Go's cache.
func (b *bench) buildWorker(source, build string) error {
	cgo, tags := "CGO_ENABLED=1", "-tags=openblas"
	if build == pureGo {
		cgo, tags = "CGO_ENABLED=0", "-tags="
	}
	_, err := b.output("env", cgo, "go", "build", "-C", source, "-trimpath", tags, "-o", filepath.Join(b.work, build), "./worker")
	return err
}

func (b *bench) buildCMESS(prefix string) (driver, error) {
	program, lib := filepath.Join(b.work, "cmess"), filepath.Join(prefix, "lib")
	_, err := b.output(cmp.Or(os.Getenv("CC"), "cc"), "-O2", "-fopenmp", "-o", program, b.driverFile("run_cmess.c"),
		"-I"+filepath.Join(prefix, "include"), "-I/usr/include/suitesparse", "-L"+lib, "-Wl,-rpath,"+lib, "-lmess")
	return driver{program: []string{program}}, err
}

// writeMatrixMarket puts the files that the C driver reads beside a model.
func writeMatrixMarket(p problem) error {
	m, err := model.Load(p.path)
	if err != nil {
		return err
	}
	for _, v := range m.Variables() {
		if v.Name == "A" || v.Name == "E" {
			v.Matrix = sparse.FromMatrix(v.Matrix)
		}
		if err := matfile.Write(p.path+"."+v.Name+".mtx", []matfile.Variable{v}); err != nil {
			return err
		}
	}
	return nil
}

// findPeers returns the drivers of the chosen peers that are at hand.
func (b *bench) findPeers() (map[string]driver, error) {
	found := map[string]driver{}
	for _, name := range b.peers {
		p := peers[name]
		dir := os.Getenv(p.variable)
		if dir == "" && p.variable != "" {
			log.Printf("%s: skipped: %s is not set", p.title, p.variable)
			continue
		}
		d, err := p.driver(b, dir)
		if err != nil {
			return nil, err
		}
		found[name] = d
	}
	return found, nil
}

// timePeer returns a peer's outcome at its fastest setting.
func (b *bench) timePeer(who peer, d driver, p problem) outcome {
	family, _, _ := strings.Cut(p.name, ":")
	if b.setting != "" {
		return b.fastest(who, d, p, []string{b.setting})
	}
	if settings, known := who.settings[family]; known {
		if best := b.fastest(who, d, p, settings); best.Error == "" {
			return best
		}
	}
	return b.fastest(who, d, p, who.settings[""])
}

func (b *bench) fastest(who peer, d driver, p problem, settings []string) (best outcome) {
	limit, env := b.limit, d.env
	for i, setting := range settings {
		words, threaded := strings.CutSuffix(setting, " threaded-blas")
		blasThreads := 1
		if threaded {
			blasThreads = b.threads
		}
		d.setting, d.tol = strings.Fields(words), tolerance
		d.env = append(slices.Clip(env), fmt.Sprint("OMP_NUM_THREADS=", b.threads), fmt.Sprint("OPENBLAS_NUM_THREADS=", blasThreads))
		o := b.measure(d, p, limit)
		o.Solver, o.Setting = who.title, setting
		if o.finished() && o.Residual > peerSlack*max(tolerance, p.attainable) {
			o.Error = fmt.Sprintf("stopped at a residual of %.1e", o.Residual)
		}
		cause, _, _ := strings.Cut(o.Error, "\n")
		log.Printf("%s: %s (%s): %s %s", p.name, who.title, setting, o.time(), cause)
		if i == 0 || best.Error != "" && o.Error == "" || o.finished() && o.Seconds < best.Seconds {
			best = o
		}
		if best.finished() {
			limit = time.Duration(best.Seconds * float64(time.Second)) // A slower setting need not finish.
		}
	}
	return best
}

func (b *bench) worker(build, task string, threads int, p problem) driver {
	d := driver{program: []string{filepath.Join(b.work, build)}, setting: []string{task, fmt.Sprint(threads)}, tol: tolerance}
	d.env = []string{fmt.Sprint("GOMAXPROCS=", min(threads, b.threads))}
	if p.discrete {
		d.setting = append(d.setting, "discrete")
	}
	return d
}

// timeOurs measures a task once for all sections.
func (b *bench) timeOurs(build, task string, threads int, p problem) outcome {
	key := fmt.Sprintf("%s: mateq (%s, %s build, threads %d)", p.name, task, build, threads)
	if o, ok := b.timed[key]; ok {
		return o
	}
	o := b.measure(b.worker(build, task, threads, p), p, b.limit)
	b.record(key, &o)
	log.Printf("%s: %s %s", key, o.time(), o.Error)
	b.timed[key] = o
	return o
}

// record holds a checked outcome of mateq to its claim, and notes a failure.
func (b *bench) record(key string, o *outcome) {
	o.Solver = "mateq"
	if o.finished() && o.Status == string(result.Converged) && o.Residual > checkSlack*tolerance {
		o.Error = fmt.Sprintf("claims to have converged, but the residual is %.2e", o.Residual)
	}
	if o.Error != "" {
		b.failures = append(b.failures, fmt.Errorf("%s: %s", key, o.Error))
	}
	if o.BLASCore != "" {
		b.software = fmt.Sprintf("%s kernels, OpenBLAS core %s", o.Kernels, o.BLASCore)
	}
}
