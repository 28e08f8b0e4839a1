// Reduce times model reduction and the H∞ norm: on small models beside Octave's control package,
// and on a large one beside mateq's own simpler tasks. It checks every result, and leaves out the
// time to read files.
//
//	go run ./bench/reduce [-parts small,large]
package main

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
)

//go:embed drivers/peer.m
var peerScript []byte

func main() {
	parts := flag.String("parts", "small,large", "what to run")
	runs := flag.Int("runs", 3, "the runs of a large task, and a fifth of those of a small one; the fastest counts")
	flag.Parse()
	log.SetFlags(0)
	if *runs < 1 {
		log.Fatal("-runs must be positive")
	}
	memory.Own() // As the command line does.
	fmt.Printf("kernels %s, %d threads\n\n%-44s %9s %9s %7s\n", kernel.Name(), runtime.GOMAXPROCS(0), "task", "seconds", "beside", "ratio")
	for part := range strings.SplitSeq(*parts, ",") {
		run, known := map[string]func(int) error{"small": small, "large": large}[part]
		if !known {
			log.Fatalf("unknown part %q; choose small or large", part)
		}
		if err := run(*runs); err != nil {
			log.Fatal(err)
		}
	}
}

func load(name string) (sys mateq.System, path string, err error) {
	path = filepath.Join(fixture.Dir(), "models", name+".mat")
	m, err := model.Load(path)
	if err != nil {
		return sys, path, err
	}
	return mateq.System{A: m.A, E: m.E, B: m.B, C: m.C}, path, nil
}

// fastest returns the least seconds that each task takes. The tasks take turns, so that a busy
// moment of the machine does not favour one.
func fastest(runs int, tasks ...func(context.Context) error) ([]float64, error) {
	seconds := make([]float64, len(tasks))
	for run := range runs {
		for i, task := range tasks {
			runtime.GC()
			start := time.Now()
			if err := task(context.Background()); err != nil {
				return nil, err
			}
			if took := time.Since(start).Seconds(); run == 0 || took < seconds[i] {
				seconds[i] = took
			}
		}
	}
	return seconds, nil
}

func report(task string, seconds, beside, atMost float64) {
	fmt.Printf("%-44s %9.3f %9.3f %7.2f  target: at most %g%s\n", task, seconds, beside, seconds/beside, atMost, map[bool]string{true: ", MISSED"}[seconds > atMost*beside])
}

func small(runs int) error {
	const order, moreRuns, agreement = 20, 5, 2e-6
	for _, name := range []string{"iss", "beam"} {
		sys, path, err := load(name)
		if err != nil {
			return err
		}
		var reduced *reduce.Model
		var norms *reduce.Norms
		seconds, err := fastest(moreRuns*runs, func(ctx context.Context) (err error) {
			reduced, err = reduce.BalancedTruncation(ctx, sys, &reduce.Options{Order: order})
			return err
		}, func(ctx context.Context) (err error) {
			norms, err = reduce.Norm(ctx, sys, nil)
			return err
		})
		if err != nil {
			return err
		}
		ofReduced, err := reduce.Norm(context.Background(), reduced.System(), nil)
		if err != nil {
			return err
		}
		peer, err := octave(path, order, moreRuns*runs)
		if err != nil {
			return err
		}
		if math.Abs(norms.HInf/peer[2]-1) > agreement || math.Abs(ofReduced.HInf/peer[3]-1) > agreement {
			return fmt.Errorf("%s and its reduced model have the norms %.9g and %.9g, but in Octave %.9g and %.9g", name, norms.HInf, ofReduced.HInf, peer[2], peer[3])
		}
		report(name+": reduce, beside btamodred", seconds[0], peer[0], 1)
		report(name+": norm, beside norm(sys, Inf, 1e-6)", seconds[1], peer[1], 1)
	}
	return nil
}

// octave returns the four numbers that peer.m prints.
func octave(path string, order, runs int) (figures [4]float64, err error) {
	dir, err := os.MkdirTemp("", "mateq-reduce")
	if err != nil {
		return figures, err
	}
	defer os.RemoveAll(dir)
	script := filepath.Join(dir, "peer.m")
	if err := os.WriteFile(script, peerScript, 0o644); err != nil {
		return figures, err
	}
	out, err := exec.Command("octave", "--no-gui", "--quiet", script, path, strconv.Itoa(order), strconv.Itoa(runs)).Output()
	if err == nil {
		_, err = fmt.Sscan(string(out), &figures[0], &figures[1], &figures[2], &figures[3])
	}
	if err != nil {
		return figures, fmt.Errorf("cannot run Octave with its control package (Debian: octave-control): %w", err)
	}
	return figures, nil
}

func large(runs int) error {
	const (
		order = 40
		// The fifth and sixth eigenvalues of the rail are −2.64e-4 and −3.37e-4.
		shift, unstablePoles = 3e-4, 5
	)
	sys, _, err := load("rail_79841")
	if err != nil {
		return err
	}
	shifted := sys
	shifted.A = operand.Sum(1, operand.Sparse(sys.A), shift, operand.Sparse(sys.E))
	reduction := func(sys mateq.System, kept int) func(context.Context) error {
		return func(ctx context.Context) error {
			m, err := reduce.BalancedTruncation(ctx, sys, &reduce.Options{Order: order, KeepUnstable: kept > 0})
			if err == nil && (len(m.UnstablePoles) != kept || math.IsInf(m.ErrorBound, 1)) {
				return fmt.Errorf("the reduced model has the unstable poles %v and the bound %g", m.UnstablePoles, m.ErrorBound)
			}
			return err
		}
	}
	seconds, err := fastest(runs, reduction(shifted, unstablePoles), reduction(sys, 0), func(ctx context.Context) error {
		_, err := reduce.Norm(ctx, sys, nil)
		return err
	}, func(ctx context.Context) error {
		_, err := mateq.Lyapunov(ctx, mateq.LyapunovEq{A: sys.A, E: sys.E, B: sys.B}, nil)
		return err
	})
	if err != nil {
		return err
	}
	report("rail_79841: 5 unstable poles, beside none", seconds[0], seconds[1], 2)
	report("rail_79841: norm, beside a Lyapunov solve", seconds[2], seconds[3], 4)
	return nil
}
