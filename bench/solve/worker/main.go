// Worker is mateq's driver in the benchmark. It solves with the default
// options, and follows the same protocol as the drivers of the peers.
//
//	worker MODEL RESULT TOL TASK THREADS [discrete]
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strconv"
	"time"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/lapack"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
	"github.com/mateq/mateq/result"
)

const reducedOrder = 50

// A solver returns one solution, or the two Gramians.
type solver func(context.Context) (p, q *mateq.Solution, err error)

func main() {
	log.SetFlags(0)
	memory.Own() // As the command line does.
	if len(os.Args) < 6 {
		log.Fatal("usage: worker MODEL RESULT TOL lyapunov|trace|observability|riccati|gramians|truncation|sylvester THREADS [discrete]")
	}
	task := os.Args[4]
	tol, tolErr := strconv.ParseFloat(os.Args[3], 64)
	threads, threadsErr := strconv.Atoi(os.Args[5])
	solve, err := prepare(task, os.Args[1], len(os.Args) > 6, mateq.Options{Tol: tol, Threads: threads})
	if err := errors.Join(tolErr, threadsErr, err, kernel.Check()); err != nil {
		log.Fatal(err)
	}

	fmt.Println("ready")
	var p, q *mateq.Solution
	run := func() { p, q, err = solve(context.Background()) }
	report := map[string]any{}
	start := time.Now()
	if task == "trace" {
		report["estimated_speedup"] = parallel.Measure(run).Speedup(threads)
	} else {
		run()
	}
	report["seconds"] = time.Since(start).Seconds()
	if err != nil && (p == nil || !errors.Is(err, fault.ErrNotConverged)) {
		log.Fatal(err)
	}

	backend, core := lapack.Backend()
	report["backend"], report["blas_core"], report["kernels"] = backend, core, kernel.Name()
	report["method"], report["steps"], report["factorizations"] = p.Stats.Method, p.Stats.Steps, p.Stats.Factorizations
	report["status"] = p.Status
	if q != nil && q.Status != result.Converged && p.Status != result.NotConverged {
		report["status"] = q.Status
	}
	if err := json.NewEncoder(os.Stdout).Encode(report); err != nil {
		log.Fatal(err)
	}

	io.Copy(io.Discard, os.Stdin)
	factors := []matfile.Variable{{Name: "Z", Matrix: p.Z}}
	if p.L != nil {
		factors = []matfile.Variable{{Name: "L", Matrix: p.L}, {Name: "R", Matrix: p.R}}
	} else if task == "observability" {
		factors[0].Name = "Q"
	} else if q != nil {
		factors = append(factors, matfile.Variable{Name: "Q", Matrix: q.Z})
	}
	if err := matfile.Write(os.Args[2], factors); err != nil {
		log.Fatal(err)
	}
}

// prepare reads the model, and returns all that is timed.
func prepare(task, path string, discrete bool, opt mateq.Options) (solver, error) {
	if task == "sylvester" {
		m, err := model.Source{Path: path}.Sylvester()
		return func(ctx context.Context) (p, _ *mateq.Solution, err error) {
			p, err = mateq.Sylvester(ctx, mateq.SylvesterEq{A: m.A, B: m.B, U: m.U, V: m.V}, &opt)
			return p, nil, err
		}, err
	}
	m, err := model.Load(path)
	if err != nil {
		return nil, err
	}
	sys := mateq.System{A: m.A, E: m.E, B: m.B, C: m.C, Discrete: discrete}
	switch task {
	case "lyapunov", "trace":
		return func(ctx context.Context) (p, _ *mateq.Solution, err error) {
			p, err = mateq.Lyapunov(ctx, mateq.LyapunovEq{A: m.A, E: m.E, B: m.B, Discrete: discrete}, &opt)
			return p, nil, err
		}, nil
	case "observability":
		return func(ctx context.Context) (p, _ *mateq.Solution, err error) {
			p, err = mateq.Lyapunov(ctx, mateq.LyapunovEq{A: m.A, E: m.E, C: m.C, Transpose: true, Discrete: discrete}, &opt)
			return p, nil, err
		}, nil
	case "riccati":
		return func(ctx context.Context) (p, _ *mateq.Solution, err error) {
			p, err = mateq.Riccati(ctx, mateq.RiccatiEq{A: m.A, E: m.E, B: m.B, C: m.C, Discrete: discrete}, &opt)
			return p, nil, err
		}, nil
	case "gramians":
		return func(ctx context.Context) (p, q *mateq.Solution, err error) { return mateq.Gramians(ctx, sys, &opt) }, nil
	case "truncation":
		return func(ctx context.Context) (p, q *mateq.Solution, err error) {
			reduced, err := reduce.BalancedTruncation(ctx, sys, &reduce.Options{Order: reducedOrder, Solver: opt})
			if err != nil {
				return nil, nil, err
			}
			return reduced.Hankel.P, reduced.Hankel.Q, nil
		}, nil
	}
	return nil, fmt.Errorf("no task %q", task)
}
