// Sparse times one real factorization of A − E and one solve, on one thread, by
// mateq and by CHOLMOD, UMFPACK and MUMPS. It prints Markdown tables and writes
// sparse.json.
//
// Every solver analyses first, untimed, and reuses its storage. mateq runs with
// its default options. Each peer runs with each of its orderings, and the
// fastest factorization and the fastest solve among them all are the ones to
// beat. Every solution's backward error is checked.
//
// The peers' drivers are compiled with CC (by default cc) against Debian's
// libsuitesparse-dev, libmumps-seq-dev and libmetis-dev. The public models are
// found through MATEQ_DATA.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/memory"
)

// subject is a model, with the least speedups that mateq aims for.
type subject struct {
	Model       string  `json:"model"`
	Size        int     `json:"size,omitempty"` // Of a generated model.
	FactorFloor float64 `json:"factor_floor"`
	SolveFloor  float64 `json:"solve_floor"`
}

var subjects = []subject{
	{"rail_79841", 0, 3, 3},
	{"anemometer", 0, 3, 1.5},
	{"convdiff2d", 400, 2, 1.5},
	{"heat3d", 40, 1.2, 1},
	{"stokes2d", 317, 1, 1},
}

type bench struct {
	ctx    context.Context
	repeat int
	budget time.Duration
	work   string // Holds the drivers and their files for the length of the run.
}

func main() {
	memory.Own() // As the command line does.
	log.SetFlags(0)
	var b bench
	models := flag.String("models", "", "only these models, separated by commas")
	out := flag.String("out", filepath.Join("bench", "out"), "`folder` for sparse.json")
	flag.IntVar(&b.repeat, "repeat", 10, "runs to take the best of")
	flag.DurationVar(&b.budget, "budget", time.Second/2, "time after which no run is added; ten times this for the first three")
	flag.Parse()
	if flag.NArg() > 0 || b.repeat < 1 {
		flag.Usage()
		os.Exit(2)
	}
	chosen, err := choose(*models)
	if err == nil {
		err = b.run(chosen, *out)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func choose(list string) (chosen []subject, err error) {
	if list == "" {
		return subjects, nil
	}
	for name := range strings.SplitSeq(list, ",") {
		at := slices.IndexFunc(subjects, func(s subject) bool { return s.Model == name })
		if at < 0 {
			return nil, fmt.Errorf("there is no model %q in this benchmark", name)
		}
		chosen = append(chosen, subjects[at])
	}
	return chosen, nil
}

func (b *bench) run(chosen []subject, out string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	b.ctx = ctx
	if b.work, err = os.MkdirTemp("", "mateq-sparse"); err != nil {
		return err
	}
	defer os.RemoveAll(b.work)
	if err := errors.Join(kernel.Check(), os.MkdirAll(out, 0o755), b.compile()); err != nil {
		return err
	}
	rows := []row{}
	for _, s := range chosen {
		p, err := load(s)
		if errors.Is(err, errNoData) {
			log.Printf("%v: skipped: %v", s, err)
			continue
		} else if err != nil {
			return err
		}
		r, err := b.compare(s, p)
		if err != nil {
			return fmt.Errorf("%v: %w", s, err)
		}
		rows = append(rows, r)
	}
	return publish(rows, out)
}

func (b *bench) compare(s subject, p *problem) (row, error) {
	r := row{subject: s, Columns: p.b.RawMatrix().Cols, Entries: map[string]int64{}}
	if err := p.write(b.path("problem")); err != nil {
		return r, err
	}
	if err := b.countFill(p, r.Entries); err != nil {
		return r, err
	}
	var err error
	if r.Mateq, err = b.timeMateq(p); err != nil {
		return r, err
	}
	log.Printf("%v: %v", s, r.Mateq)
	for _, peer := range peers {
		settings := peer.settings
		if p.saddle {
			settings = peer.saddleSettings
		} else if peer.symmetricOnly && !p.symmetric {
			continue
		}
		for _, setting := range settings {
			t, err := b.timePeer(peer, setting, p)
			if err != nil && p.saddle { // A setting that saves on pivoting may lose the digits.
				log.Printf("%v: %s %s does not count: %v", s, peer.name, setting, err)
				continue
			} else if err != nil {
				return r, fmt.Errorf("%s %s: %w", peer.name, setting, err)
			}
			log.Printf("%v: %v", s, t)
			r.Peers = append(r.Peers, t)
		}
	}
	if len(r.Peers) == 0 {
		return r, errors.New("no peer has solved it")
	}
	factor, solve := fastest(r.Peers)
	r.FactorSpeedup, r.SolveSpeedup = factor.Factor/r.Mateq.Factor, solve.Solve/r.Mateq.Solve
	return r, nil
}
