// Dense times the dense solvers beside SciPy and SLICOT, on the same OpenBLAS
// and the same seeded problems, and checks every solution.
//
//	go run -tags openblas ./bench/dense [-sizes 10,100,2000] [-solvers mateq,mateq-go,scipy,slicot]
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mateq/mateq/internal/backend"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/lapack"
)

type settings struct {
	sizes, riccatiSizes, solvers, python, out string
	inputs, runs                              int
	budget                                    time.Duration
}

type report struct {
	Backend string   `json:"backend"`
	Core    string   `json:"openblas_core"`
	Kernels string   `json:"kernels"`
	Threads int      `json:"threads"`
	Timings []timing `json:"timings"`
	Ratios  []ratio  `json:"ratios"`
}

func main() {
	var s settings
	flag.StringVar(&s.sizes, "sizes", "10,100,2000", "the orders of the problems")
	flag.StringVar(&s.riccatiSizes, "riccati-sizes", fmt.Sprint(riccatiOrder), "the orders of the Riccati equations; either list may be empty")
	flag.StringVar(&s.solvers, "solvers", "mateq,mateq-go,scipy,slicot", "the solvers to run; mateq-go is mateq with MATEQ_DENSE=go")
	flag.StringVar(&s.python, "python", "/usr/bin/python3", "a Python whose SciPy uses the system's OpenBLAS")
	flag.StringVar(&s.out, "o", filepath.Join("bench", "out", "dense.json"), "the report to write")
	flag.IntVar(&s.inputs, "inputs", 10, "the columns of the right-hand side's factor")
	flag.IntVar(&s.runs, "runs", 2, "the fewest runs of a task; the fastest counts")
	flag.DurationVar(&s.budget, "time", time.Second, "the least time spent on a task")
	driver := flag.Bool("driver", false, "run one task of mateq's, as the benchmark does in a new process")
	flag.Parse()
	log.SetFlags(0)
	memory.Own() // As the command line does.
	var err error
	if *driver {
		err = ownDriver(flag.Args())
	} else {
		err = run(s)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(s settings) error {
	if s.inputs < 1 || s.runs < 1 {
		return fmt.Errorf("-inputs and -runs must be positive")
	}
	if err := errors.Join(kernel.Check(), backend.Check()); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mateq-dense")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := os.CopyFS(dir, drivers); err != nil {
		return err
	}
	b, solvers := bench{s, dir, map[string][]string{}}, strings.Split(s.solvers, ",")
	for _, solver := range solvers {
		if err := b.prepare(solver); err != nil {
			return err
		}
	}
	r := report{Kernels: fairKernels(), Threads: runtime.GOMAXPROCS(0)}
	r.Backend, r.Core = lapack.Backend()
	fmt.Printf("backend %s, kernels %s, %d threads\n\n", strings.TrimSpace(r.Backend+" "+r.Core), r.Kernels, r.Threads)
	fmt.Printf("%5s  %-10s %-8s %-8s %10s %8s %10s\n", "n", "task", "solver", "schur", "seconds", "peak MB", "error / ε")
	sizes, err := orders(s.sizes)
	riccatiSizes, riccatiErr := orders(s.riccatiSizes)
	if err := errors.Join(err, riccatiErr); err != nil {
		return err
	}
	for _, n := range sizes {
		timings, err := b.measureAll(newProblem(n, s.inputs), solvers)
		if err != nil {
			return err
		}
		r.Timings, r.Ratios = append(r.Timings, timings...), append(r.Ratios, ratios(timings)...)
	}
	for _, n := range riccatiSizes {
		timings, list, err := b.measureRiccati(n, solvers)
		if err != nil {
			return err
		}
		r.Timings, r.Ratios = append(r.Timings, timings...), append(r.Ratios, list...)
	}
	fmt.Println()
	for _, ratio := range r.Ratios {
		fmt.Println(ratio)
	}
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(s.out), 0o755); err != nil {
		return err
	}
	return os.WriteFile(s.out, append(text, '\n'), 0o644)
}

func orders(list string) (sizes []int, err error) {
	for size := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		n, err := strconv.Atoi(size)
		if err != nil || n < 1 {
			return nil, fmt.Errorf("bad size %q", size)
		}
		sizes = append(sizes, n)
	}
	return sizes, nil
}

// fairKernels returns the kernels that use the same instructions as OpenBLAS, which
// OPENBLAS_CORETYPE, or a processor that it does not know, can hold to AVX2.
func fairKernels() string {
	if _, core := lapack.Backend(); kernel.Name() == "avx512" && (core == "Haswell" || core == "Zen") {
		return "avx2"
	}
	return kernel.Name()
}

func (b *bench) measureAll(p problem, solvers []string) (timings []timing, err error) {
	if err := p.write(b.dir); err != nil {
		return nil, err
	}
	for _, task := range tasks[own] {
		for _, solver := range solvers {
			if !slices.Contains(tasks[solver], task) {
				continue
			}
			t, err := b.measure(p, solver, task)
			if err != nil {
				return nil, fmt.Errorf("%s, %s, n = %d: %w", solver, task, t.N, err)
			}
			t.print()
			timings = append(timings, t)
		}
	}
	return timings, nil
}

func (t timing) print() {
	fmt.Printf("%5d  %-10s %-8s %-8s %10.3g %8d", t.N, t.Task, t.Solver, t.Schur, t.Seconds, t.PeakBytes>>20)
	if t.Task != schur {
		fmt.Printf(" %10.2f", t.BackwardError)
	}
	fmt.Println()
}
