package main

import (
	"errors"
	"strings"
)

// riccatiModels are solved with Q = Cᵀ C and R = I. With C as published, the quadratic term of the
// rail would hardly matter. The shift leaves three poles of fem2d unstable.
var riccatiModels = []string{"rail_79841*1000", "anemometer", "fem2d:300@-64"}

// riccatiSettings takes the place of those of the peers.
var riccatiSettings = map[string]map[string][]string{
	"cmess": {
		"":           {"wachspress 8 20 lu newton-galerkin", "wachspress 8 20 lu newton-once"},
		"anemometer": {"wachspress 4 20 lu newton-galerkin"},
	},
	"mmess": {"": {"gen-ham-opti 6 radi", "projection 6 radi"}},
}

func (b *bench) riccatiJobs() ([]job, error) {
	problems, err := b.chosen(riccatiModels)
	var jobs []job
	for _, p := range problems {
		p.riccati = true
		jobs = append(jobs, job{"riccati", p})
	}
	return jobs, err
}

// compareRiccati times Riccati solves beside the peers, and beside our own transposed Lyapunov
// solve. That needs a stable model, so it takes the one without the shift.
func (b *bench) compareRiccati() (report, error) {
	type row struct {
		comparison
		Lyapunov outcome `json:"lyapunov"`
		Ratio    float64 `json:"time_over_lyapunov"`
	}
	r := newReport("Riccati equations beside the peers",
		"Model", "Solver", "Setting", "Time", "Over mateq", "Peak memory", "Steps", "Rank", "Residual")
	r.Note = "Newton's method, which C-M.E.S.S. uses, needs a stabilizing first feedback for an unstable model, and gets none."
	drivers, peersErr := b.findPeers()
	jobs, err := b.riccatiJobs()
	if err := errors.Join(peersErr, err); err != nil {
		return r, err
	}
	var all []row
	for _, j := range jobs {
		name, _, _ := strings.Cut(j.name, "@")
		stable, err := b.problems(name)
		if _, ok := drivers["cmess"]; ok {
			err = errors.Join(err, writeMatrixMarket(j.problem))
		}
		if err != nil {
			return r, err
		}
		x := row{comparison: comparison{Model: j.name, States: j.states, Ours: b.timeOurs(openBLAS, j.task, b.threads, j.problem)}}
		x.Lyapunov = b.timeOurs(openBLAS, "observability", b.threads, stable[0])
		if x.Ratio = timeRatio(x.Ours, x.Lyapunov); x.Ours.Residual > tolerance {
			const leeway = 1e3 // Where rounding sets the residual, a peer's time counts even if it loses more digits.
			j.attainable = leeway * x.Ours.Residual
		}
		add := func(model, solver, setting string, o outcome, ratio string) {
			r.row(model, solver, setting, o.time(), ratio, o.memory(), o.Steps, o.Rank, o.residual())
		}
		add(j.name, "mateq", "default", x.Ours, "")
		add("", "mateq", "transposed Lyapunov", x.Lyapunov, "1 / "+multiple(x.Ratio))
		for _, key := range b.peers {
			d, ok := drivers[key]
			who := peers[key]
			if who.settings = riccatiSettings[key]; !ok || who.settings == nil {
				continue
			}
			o := b.timePeer(who, d, j.problem)
			speedup := timeRatio(o, x.Ours)
			if x.Peers = append(x.Peers, o); speedup > 0 && (x.Speedup == 0 || speedup < x.Speedup) {
				x.Fastest, x.Speedup = o.Solver, speedup
			}
			add("", o.Solver, o.Setting, o, o.times(speedup))
		}
		all = append(all, x)
	}
	r.Results = all
	return r, nil
}
