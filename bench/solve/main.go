// Solve times whole solves by mateq and by its peers, and checks every result
// with SciPy. It prints Markdown tables, and writes JSON and a plot.
//
// Each solve runs in a process of its own. The time leaves out reading and
// writing; the peak memory includes reading. The peers are found through
//
//	MATEQ_CMESS  the prefix where C-M.E.S.S. is installed
//	MATEQ_MMESS  a checkout of M-M.E.S.S., which is run by Octave
//	MATEQ_PYMOR  a checkout of pyMOR
//
// and the public models through MATEQ_DATA. MATEQ_PYTHON names a Python with
// SciPy, if that is not /usr/bin/python3. Peak memory is measured on Linux only.
//
// With -commit, the only peer is mateq as of another commit of this repository.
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

	"github.com/mateq/mateq/internal/resources"
)

const tolerance = 1e-10

type bench struct {
	ctx     context.Context
	models  []string // Empty means those of each section.
	peers   []string
	setting string
	commit  string
	threads int
	repeat  int
	limit   time.Duration
	out     string

	source   string // The folder of this program's source.
	work     string // Holds programs, models and results for the length of the run.
	timed    map[string]outcome
	software string
	failures []error
}

// A section has a report of its own, and jobs on which to compare two commits.
var sections = map[string]struct {
	report func(*bench) (report, error)
	jobs   func(*bench) ([]job, error)
}{
	"peers":      {(*bench).comparePeers, (*bench).mainJobs},
	"scaling":    {(*bench).scaling, (*bench).mainJobs},
	"ratios":     {(*bench).ratios, (*bench).largerJobs},
	"large":      {(*bench).large, (*bench).largeJobs},
	"fill":       {(*bench).fill, (*bench).fillJobs},
	"descriptor": {(*bench).compareDescriptors, (*bench).descriptorJobs},
	"riccati":    {(*bench).compareRiccati, (*bench).riccatiJobs},
	"hard":       {(*bench).hard, (*bench).hardJobs},
}

func main() {
	log.SetFlags(0)
	b := &bench{timed: map[string]outcome{}}
	chosen := flag.String("sections", "peers,scaling,ratios,descriptor,riccati", "any of peers, scaling, ratios, descriptor, riccati, fill, large (needs 20 GB) and hard")
	models := flag.String("models", "", "models in place of those of each section (not ratios): public ones by name,\n"+
		"MAT files by path, generated ones as NAME:SIZE[:PARAMETER=VALUE]")
	peers := flag.String("peers", "cmess,mmess,pymor,scipy", "the peers to run, or none; scipy is the baseline")
	flag.StringVar(&b.setting, "setting", "", "a `setting` to try on one peer in place of the known ones, such as \"wachspress 8 20 lu\"")
	flag.StringVar(&b.commit, "commit", "", "run the sections' solves beside this `commit` of mateq, and no other peer")
	flag.IntVar(&b.threads, "threads", min(2, resources.Threads()), "threads for every solver")
	flag.IntVar(&b.repeat, "repeat", 3, fmt.Sprint("runs to take the median of; none is added after ", repeatBudget))
	flag.DurationVar(&b.limit, "limit", 5*time.Minute, "time limit of one solve")
	flag.StringVar(&b.out, "out", filepath.Join("bench", "out"), "`folder` for the JSON files and the plot")
	flag.Parse()
	b.models, b.peers = split(*models), slices.DeleteFunc(split(*peers), func(p string) bool { return p == "none" })
	if err := b.run(split(*chosen)); err != nil {
		log.Fatal(err)
	}
}

func split(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
}

func (b *bench) validate(chosen []string) error {
	for _, name := range chosen {
		if _, ok := sections[name]; !ok {
			return fmt.Errorf("no section %q", name)
		}
	}
	for _, name := range b.peers {
		if _, ok := peers[name]; !ok {
			return fmt.Errorf("no peer %q", name)
		}
	}
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flag.Arg(0))
	case b.threads < 1 || b.repeat < 1 || b.limit <= 0:
		return errors.New("-threads, -repeat and -limit must be positive")
	case b.setting != "" && b.commit != "":
		return errors.New("-setting is for a peer, and -commit runs none")
	case b.setting != "" && len(b.peers) != 1:
		return errors.New("-setting needs exactly one peer")
	}
	return nil
}

func (b *bench) run(chosen []string) (err error) {
	if err := b.validate(chosen); err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	b.ctx = ctx
	if b.source, err = b.output("go", "list", "-f", "{{.Dir}}", "github.com/mateq/mateq/bench/solve"); err != nil {
		return err
	}
	if b.work, err = os.MkdirTemp("", "mateq-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.work)
	if err := errors.Join(os.MkdirAll(b.out, 0o755), b.buildWorkers()); err != nil {
		return err
	}
	reports := chosen
	if b.commit != "" {
		reports = []string{"commit"}
	}
	for _, name := range reports {
		var r report
		if b.commit != "" {
			r, err = b.compareCommit(chosen)
		} else {
			r, err = sections[name].report(b)
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if err := b.publish(name, r); err != nil {
			return err
		}
	}
	return errors.Join(b.failures...)
}
