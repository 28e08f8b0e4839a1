package main

import (
	"log"
	"os"
	"path/filepath"
	"slices"
)

// older is the build of the commit to compare with.
const older = "older"

// buildOlder builds the worker of another commit. That commit's own worker is used,
// since it knows the internal packages of its time; the protocol is the same.
func (b *bench) buildOlder() error {
	root, archive, tree := filepath.Join(b.source, "..", ".."), filepath.Join(b.work, "older.tar"), filepath.Join(b.work, "tree")
	if _, err := b.output("git", "-C", root, "archive", "--output", archive, "--end-of-options", b.commit); err != nil {
		return err
	}
	if err := os.Mkdir(tree, 0o755); err != nil {
		return err
	}
	if _, err := b.output("tar", "-xf", archive, "-C", tree); err != nil {
		return err
	}
	return b.buildWorker(filepath.Join(tree, "bench", "solve"), older)
}

// change is how a job has changed since the older commit. Each ratio is now over then.
type change struct {
	Model       string  `json:"model"`
	Task        string  `json:"task"`
	Now         outcome `json:"mateq"`
	Then        outcome `json:"older"`
	TimeRatio   float64 `json:"time_ratio,omitempty"`
	BestRatio   float64 `json:"best_time_ratio,omitempty"`
	MemoryRatio float64 `json:"memory_ratio,omitempty"`
}

// compareCommit runs the jobs of the chosen sections with both builds.
func (b *bench) compareCommit(chosen []string) (report, error) {
	r := newReport("Beside commit "+b.commit,
		"Model", "Task", "Time", "Then", "Ratio", "Of the best", "Peak memory", "Then", "Ratio", "Steps", "Then", "Residual")
	r.Note = "Times and peaks are medians of runs in turn, and each ratio is now over then. " +
		"The ratio of the best times suffers less from other load on the machine."
	var changes []change
	for _, name := range chosen {
		jobs, err := sections[name].jobs(b)
		if err != nil {
			return r, err
		}
		for _, j := range jobs {
			if slices.ContainsFunc(changes, func(c change) bool { return c.Model == j.name && c.Task == j.task }) {
				continue
			}
			c := b.inTurn(b.worker(openBLAS, j.task, b.threads, j.problem), b.worker(older, j.task, b.threads, j.problem), j)
			log.Printf("%s: %s: %s, then %s %s", j.name, j.task, c.Now.time(), c.Then.time(), c.Then.Error)
			b.record(j.name+": "+j.task, &c.Now)
			r.row(j.name, j.task, c.Now.time(), c.Then.time(), multiple(c.TimeRatio), multiple(c.BestRatio),
				c.Now.memory(), c.Then.memory(), multiple(c.MemoryRatio), c.Now.Steps, c.Then.Steps, c.Now.residual())
			changes = append(changes, c)
		}
	}
	r.Results = changes
	return r, nil
}

// inTurn runs two drivers by turns, so that a drift of the machine meets both
// alike. They also take turns to go first. The first result of now is checked.
func (b *bench) inTurn(now, then driver, j job) change {
	c := change{Model: j.name, Task: j.task}
	drivers, latest := [2]driver{now, then}, [2]*outcome{&c.Now, &c.Then}
	var seconds, peaks [2][]float64
	for round, spent := 0, 0.0; round < b.repeat && spent < 2*repeatBudget.Seconds(); round++ {
		for _, i := range []int{round % 2, 1 - round%2} {
			*latest[i] = b.once(drivers[i], j.problem, b.limit, round == 0 && i == 0)
			seconds[i], peaks[i] = append(seconds[i], latest[i].Seconds), append(peaks[i], latest[i].PeakMB)
			spent += latest[i].Seconds
		}
		if !c.Now.finished() || !c.Then.finished() {
			return c
		}
	}
	if err := b.check(j.problem, &c.Now); err != nil {
		c.Now.Error = err.Error()
		return c
	}
	for i, o := range latest {
		o.Seconds, o.PeakMB = median(seconds[i]), median(peaks[i])
	}
	c.TimeRatio, c.BestRatio = c.Now.Seconds/c.Then.Seconds, slices.Min(seconds[0])/slices.Min(seconds[1])
	if c.Then.PeakMB > 0 {
		c.MemoryRatio = c.Now.PeakMB / c.Then.PeakMB
	}
	return c
}
