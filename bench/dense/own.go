package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/lapack"
)

// ownDriver is mateq's side of the protocol of runDriver.
func ownDriver(args []string) error {
	var (
		task            string
		n, inputs, runs int
		budget          float64
	)
	_, err := fmt.Sscan(strings.Join(args, " "), &task, &n, &inputs, &runs, &budget)
	if err != nil {
		return err
	}
	read := func(name string, cols int) *mat.Dense {
		v, readErr := readMatrix(name, n, cols)
		err = errors.Join(err, readErr)
		return v.Dense()
	}
	var b, rhs *mat.Dense
	a := read("A", n)
	switch task {
	case factor:
		rhs = read("U", inputs)
	case lyapunov:
		rhs = read("Y", n)
	case sylvester:
		b, rhs = read("B", n), read("Y", n)
	case continuous, discrete:
		b, rhs = read("U", inputs), read("Y", n)
	}
	if err != nil {
		return err
	}
	var x *mat.Dense
	var source string
	best, peak := time.Duration(1<<62), 0
	for start := time.Now(); runs > 0 || time.Since(start).Seconds() < budget; runs-- {
		begin := time.Now()
		if x, source, err = solve(task, a, b, rhs); err != nil {
			return err
		}
		if best = min(best, time.Since(begin)); peak == 0 {
			peak = peakKilobytes()
		}
	}
	fmt.Println(best.Seconds(), peak, source)
	if task == schur {
		return nil
	}
	return writeMatrix("X", dense.Of(x))
}

func solve(task string, a, b, rhs *mat.Dense) (x *mat.Dense, source string, err error) {
	if isRiccati(task) {
		return solveRiccati(task, a, b, rhs)
	}
	ctx := context.Background()
	var left, right *lapack.Schur
	if task == sylvester {
		left, right, err = lapack.NewSchurPair(ctx, a, nil, b, nil, nil)
	} else {
		left, err = lapack.NewSchur(ctx, a, nil, nil)
	}
	switch {
	case err != nil:
		return nil, "", err
	case task == lyapunov:
		x, _, err = lapack.Lyapunov(ctx, left, rhs, nil)
	case task == factor:
		x, _, err = lapack.LyapunovFactor(ctx, left, rhs, nil)
	case task == sylvester:
		x, _, err = lapack.Sylvester(ctx, left, right, rhs, nil)
	}
	return x, left.Source(), err
}

// peakKilobytes returns the most memory that the process has had, or 0 if the
// system does not tell.
func peakKilobytes() (peak int) {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(rest, &peak)
	return peak
}
