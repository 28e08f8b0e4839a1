package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Every driver follows one protocol. It is started with the arguments
// MODEL RESULT TOL SETTING…, reads MODEL and prints the line "ready". It solves,
// and prints a line of JSON with the seconds that took. When its standard input
// closes, it writes its factors to RESULT, a MAT file. So the time limit covers
// only the solve, and the peak memory is read in one way for all.
type driver struct {
	program, setting, env []string
	tol                   float64
}

const (
	startLimit   = 2 * time.Minute  // For a driver to load its model.
	repeatBudget = 10 * time.Second // Longer runs vary too little to be worth repeating.
)

// outcome is what is known of a solve. A driver's line of JSON fills part of it.
type outcome struct {
	Solver  string  `json:"solver"`
	Setting string  `json:"setting,omitempty"`
	Seconds float64 `json:"seconds"`
	Over    bool    `json:"over,omitempty"` // It was stopped after Seconds.
	Error   string  `json:"error,omitempty"`
	PeakMB  float64 `json:"peak_mb,omitempty"` // In 10⁶ bytes.
	Steps   int     `json:"steps,omitempty"`

	// From the check.
	Residual float64 `json:"residual,omitempty"`
	Rank     int     `json:"rank,omitempty"`

	// From mateq only.
	Status           string  `json:"status,omitempty"`
	Method           string  `json:"method,omitempty"`
	Factorizations   int     `json:"factorizations,omitempty"`
	Backend          string  `json:"backend,omitempty"`
	BLASCore         string  `json:"blas_core,omitempty"`
	Kernels          string  `json:"kernels,omitempty"`
	EstimatedSpeedup float64 `json:"estimated_speedup,omitempty"`
}

func (o outcome) finished() bool { return !o.Over && o.Error == "" }

func (b *bench) resultPath() string { return filepath.Join(b.work, "result") + ".mat" }

// once runs a driver, and has it write its result if keep is set.
func (b *bench) once(d driver, p problem, limit time.Duration, keep bool) (o outcome) {
	ctx, kill := context.WithCancel(b.ctx)
	defer kill()
	args := slices.Concat(d.program[1:], []string{p.path, b.resultPath(), fmt.Sprint(d.tol)}, d.setting)
	cmd := exec.CommandContext(ctx, d.program[0], args...)
	cmd.Env = append(os.Environ(), d.env...)
	cmd.WaitDelay = time.Second
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if keep {
		os.Remove(b.resultPath()) // Lest an earlier result pass for this one.
	}
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return outcome{Error: err.Error()}
	}

	timer := time.AfterFunc(startLimit, kill)
	var started, reported bool
	for lines := bufio.NewScanner(stdout); !reported && lines.Scan(); {
		if lines.Text() == "ready" {
			started = true
			timer.Reset(limit)
		} else if strings.HasPrefix(lines.Text(), "{") {
			reported = json.Unmarshal(lines.Bytes(), &o) == nil
		}
	}
	expired := !timer.Stop()
	o.PeakMB = peakMB(cmd.Process.Pid)
	if reported && !keep {
		kill()
	}
	stdin.Close()
	err := cmd.Wait()
	switch {
	case started && expired:
		return outcome{Seconds: limit.Seconds(), Over: true}
	case !reported || keep && err != nil:
		return outcome{Error: strings.TrimSpace(fmt.Sprintf("no result (%v): %s", err, &stderr))}
	}
	return o
}

// peakMB returns the most resident memory that a live process has had, or 0 if
// the system does not tell.
func peakMB(pid int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	fmt.Sscan(rest, &kib)
	return kib * 1024 / 1e6
}

// measure returns the median time and the highest peak of several runs, with
// the checked residual of the first.
func (b *bench) measure(d driver, p problem, limit time.Duration) outcome {
	o := b.once(d, p, limit, true)
	if !o.finished() {
		return o
	}
	if err := b.check(p, &o); err != nil {
		o.Error = err.Error()
		return o
	}
	times := []float64{o.Seconds}
	for spent := o.Seconds; len(times) < b.repeat && spent < repeatBudget.Seconds(); {
		again := b.once(d, p, b.limit, false)
		if again.Error != "" {
			return again
		}
		times, spent = append(times, again.Seconds), spent+again.Seconds
		o.PeakMB = max(o.PeakMB, again.PeakMB)
	}
	o.Seconds = median(times)
	return o
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// check has SciPy fill in o from the latest result.
func (b *bench) check(p problem, o *outcome, flags ...string) error {
	if p.discrete {
		flags = append(flags, "--discrete")
	}
	if p.riccati {
		flags = append(flags, "--riccati")
	}
	text, err := b.output(python(), append([]string{b.driverFile("check.py"), p.path, b.resultPath()}, flags...)...)
	if err != nil {
		return err
	}
	return json.Unmarshal([]byte(text), o)
}

func (b *bench) driverFile(name string) string { return filepath.Join(b.source, "drivers", name) }

func (b *bench) output(program string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return strings.TrimSpace(string(out)), nil
}
