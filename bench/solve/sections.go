package main

import (
	"errors"
	"fmt"
	"log"
	"path/filepath"

	"github.com/mateq/mateq/result"
)

// comparison is one model's row of the main table.
type comparison struct {
	Model  string    `json:"model"`
	States int       `json:"states"`
	Ours   outcome   `json:"mateq"`
	Peers  []outcome `json:"peers"`

	// Speedup is over the fastest peer but the baseline. If that peer ran out of
	// time, it is a lower bound.
	Fastest         string  `json:"fastest_peer,omitempty"`
	Speedup         float64 `json:"speedup,omitempty"`
	BaselineSpeedup float64 `json:"baseline_speedup,omitempty"`
}

func (b *bench) comparePeers() (report, error) {
	r, all, err := b.besidePeers("Lyapunov equations beside the peers", mainModels, b.peers)
	if err != nil {
		return r, err
	}
	return r, plotTimes(all, b.threads, filepath.Join(b.out, "peers.png"))
}

func (b *bench) besidePeers(title string, models, names []string) (report, []comparison, error) {
	drivers, peersErr := b.findPeers()
	problems, err := b.chosen(models)
	if err := errors.Join(peersErr, err); err != nil {
		return report{}, nil, err
	}
	r := newReport(title, "Model", "Solver", "Setting", "Time", "Over mateq", "Peak memory", "Steps", "Rank", "Residual")
	var all []comparison
	for _, p := range problems {
		if p.discrete {
			return r, nil, fmt.Errorf("%s: the peers are driven in continuous time only", p.name)
		}
		if _, ok := drivers["cmess"]; ok {
			if err := writeMatrixMarket(p); err != nil {
				return r, nil, err
			}
		}
		c := comparison{Model: p.name, States: p.states, Ours: b.timeOurs(openBLAS, "lyapunov", b.threads, p)}
		r.row(p.name, "mateq", "default", c.Ours.time(), "", c.Ours.memory(), c.Ours.Steps, c.Ours.Rank, c.Ours.residual())
		for _, name := range names {
			d, ok := drivers[name]
			if !ok {
				continue
			}
			o := b.timePeer(peers[name], d, p)
			c.Peers = append(c.Peers, o)
			speedup := timeRatio(o, c.Ours)
			if name == baseline {
				c.BaselineSpeedup = speedup
			} else if speedup > 0 && (c.Speedup == 0 || speedup < c.Speedup) {
				c.Fastest, c.Speedup = o.Solver, speedup
			}
			r.row("", o.Solver, o.Setting, o.time(), o.times(speedup), o.memory(), o.Steps, o.Rank, o.residual())
		}
		all = append(all, c)
	}
	r.Results = all
	return r, all, nil
}

// timeRatio returns 0 where there is no ratio, and a lower bound if o ran out of time.
func timeRatio(o, unit outcome) float64 {
	if o.Error != "" || !unit.finished() || unit.Status == string(result.NotConverged) {
		return 0
	}
	return o.Seconds / unit.Seconds
}

func (b *bench) scaling() (report, error) {
	type row struct {
		Model         string          `json:"model"`
		Default       outcome         `json:"default"`
		OneThread     outcome         `json:"one_thread"`
		PureGo        outcome         `json:"pure_go"`
		ThreadSpeedup float64         `json:"thread_speedup"`
		Ceiling       float64         `json:"matrix_product_speedup"`
		PureGoRatio   float64         `json:"pure_go_ratio"`
		Estimates     map[int]float64 `json:"estimated_speedup_by_cores"`
		LeastRank     int             `json:"least_rank"`
	}
	r := newReport("Threads, builds and rank", "Model", "Time", "One thread", "Speed-up", "Ceiling", "16 cores (estimate)",
		"64 cores (estimate)", "Pure Go", "Over OpenBLAS", "Rank", "Least rank")
	r.Note = "The ceiling is what the threads gain on independent matrix products, just before. " +
		"The estimates are speed-ups over one thread, from the measured task graph; they ignore memory bandwidth. " +
		"The least rank is that of the shortest truncated SVD of a more accurate solution that meets the tolerance."
	problems, err := b.chosen(mainModels)
	var rows []row
	for _, p := range problems {
		x := row{
			Model:     p.name,
			Ceiling:   flopRate(b.threads) / flopRate(1),
			Default:   b.timeOurs(openBLAS, "lyapunov", b.threads, p),
			OneThread: b.timeOurs(openBLAS, "lyapunov", 1, p),
			PureGo:    b.timeOurs(pureGo, "lyapunov", b.threads, p),
			Estimates: map[int]float64{},
			LeastRank: b.leastRank(p),
		}
		x.ThreadSpeedup, x.PureGoRatio = timeRatio(x.OneThread, x.Default), timeRatio(x.PureGo, x.Default)
		for _, cores := range []int{16, 64} {
			x.Estimates[cores] = b.estimate(p, cores, x.OneThread)
		}
		r.row(p.name, x.Default.time(), x.OneThread.time(), x.OneThread.times(x.ThreadSpeedup), multiple(x.Ceiling), multiple(x.Estimates[16]),
			multiple(x.Estimates[64]), x.PureGo.time(), x.PureGo.times(x.PureGoRatio), x.Default.Rank, x.LeastRank)
		rows = append(rows, x)
	}
	r.Results = rows
	return r, err
}

// estimate returns the speed-up over a run on one thread. A plan for many cores
// may do more work than the plan for one, and that counts against it.
func (b *bench) estimate(p problem, cores int, oneThread outcome) float64 {
	trace := b.once(b.worker(openBLAS, "trace", cores, p), p, b.limit, false)
	if !trace.finished() {
		log.Printf("%s: no estimate for %d cores: %s %s", p.name, cores, trace.time(), trace.Error)
	}
	return trace.EstimatedSpeedup * timeRatio(oneThread, trace)
}

// leastRank returns 0 if it finds none.
func (b *bench) leastRank(p problem) int {
	d := b.worker(openBLAS, "lyapunov", b.threads, p)
	d.tol = tolerance / 100
	o := b.once(d, p, b.limit, true)
	if !o.finished() {
		log.Printf("%s: no least rank: %s %s", p.name, o.time(), o.Error)
	} else if err := b.check(p, &o, "--least-rank", fmt.Sprint(tolerance)); err != nil {
		log.Printf("%s: no least rank: %v", p.name, err)
	}
	return o.Rank
}

func (b *bench) ratios() (report, error) {
	type row struct {
		Task           string  `json:"task"`
		Model          string  `json:"model"`
		Run            outcome `json:"mateq"`
		AgainstSeconds float64 `json:"against_seconds"`
		Ratio          float64 `json:"ratio"`
	}
	r := newReport("Larger jobs against Lyapunov solves", "Job", "Model", "Time", "Lyapunov solves", "Ratio", "Peak memory", "Residual")
	titles := map[string]string{"gramians": "both Gramians", "truncation": "balanced truncation to order 50", "sylvester": "Sylvester"}
	jobs, jobsErr := b.largerJobs()
	sides, sidesErr := b.problems(leftSide, rightSide)
	if err := errors.Join(jobsErr, sidesErr); err != nil {
		return r, err
	}
	var rows []row
	for _, j := range jobs {
		against := []problem{j.problem}
		if j.task == "sylvester" {
			against = sides
		}
		o := b.timeOurs(openBLAS, j.task, b.threads, j.problem)
		var sum outcome
		for _, q := range against {
			part := b.timeOurs(openBLAS, "lyapunov", b.threads, q)
			sum.Seconds, sum.Over, sum.Error = sum.Seconds+part.Seconds, sum.Over || part.Over, sum.Error+part.Error
		}
		rows = append(rows, row{j.task, j.name, o, sum.Seconds, timeRatio(o, sum)})
		r.row(titles[j.task], j.name, o.time(), sum.time(), o.times(timeRatio(o, sum)), o.memory(), o.residual())
	}
	r.Results = rows
	return r, nil
}

func (b *bench) large() (report, error) { return b.survey("Large models", b.largeJobs) }

func (b *bench) fill() (report, error) { return b.survey("Models that fill in", b.fillJobs) }

func (b *bench) hard() (report, error) { return b.survey("Hard models", b.hardJobs) }

// survey runs each job with mateq alone.
func (b *bench) survey(title string, list func() ([]job, error)) (report, error) {
	type row struct {
		Model  string  `json:"model"`
		States int     `json:"states"`
		Task   string  `json:"task"`
		Run    outcome `json:"mateq"`
	}
	r := newReport(title, "Model", "States", "Task", "Time", "Peak memory", "Status", "Method", "Steps", "Factorizations", "Rank", "Residual")
	jobs, err := list()
	var rows []row
	for _, j := range jobs {
		o := b.timeOurs(openBLAS, j.task, b.threads, j.problem)
		rows = append(rows, row{j.name, j.states, j.task, o})
		r.row(j.name, j.states, j.task, o.time(), o.memory(), o.Status, o.Method, o.Steps, o.Factorizations, o.Rank, o.residual())
	}
	r.Results = rows
	return r, err
}
