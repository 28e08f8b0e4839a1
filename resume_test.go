package mateq_test

import (
	"errors"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/result"
)

func TestResumeGoesOn(t *testing.T) {
	m := generate(t, "convdiff2d", 30)
	eq := mateq.LyapunovEq{A: times(1e100, m.A), B: operand.Times(1e-60, m.B)}
	for _, method := range []mateq.Method{"auto", mateq.RationalKrylov} {
		for _, first := range []mateq.Options{{MaxSteps: 8}, {Tol: 1e-4}} {
			first.Method, first.Resumable = method, true
			part, err := mateq.Lyapunov(t.Context(), eq, &first)
			if part == nil {
				t.Fatal(err)
			}
			least := 1 << 30
			// The same equation, stored another way.
			same := mateq.LyapunovEq{A: mat.DenseCopyOf(eq.A.T()), C: eq.B.T(), Transpose: true}
			same.A = times(1, same.A)
			sol, err := mateq.Lyapunov(t.Context(), same, &mateq.Options{Resume: part, Progress: func(p result.Progress) { least = min(least, p.Steps) }})
			confirm(t, eq, sol, err)
			if least < part.Stats.Steps || sol.Stats.Method != part.Stats.Method {
				t.Errorf("%s went on from step %d, after %d steps of %s", sol.Stats.Method, least, part.Stats.Steps, part.Stats.Method)
			}
		}
	}
}

func TestCheckpointsCanBeResumed(t *testing.T) {
	eq := lyapunov(generate(t, "heat2d-discrete", 30))
	eq.B = operand.Times(1e100, operand.Dense(eq.B))
	var saved *mateq.Solution
	diskFull := errors.New("disk full")
	_, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{CheckpointEvery: time.Nanosecond, Checkpoint: func(sol *mateq.Solution) error {
		if saved = sol; sol.Stats.Steps >= 3 {
			return diskFull
		}
		return nil
	}})
	if !errors.Is(err, diskFull) {
		t.Fatalf("got %v", err)
	}
	sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Resume: saved})
	confirm(t, eq, sol, err)
	if noticed(sol, "afresh") {
		t.Error(sol.Notices)
	}
}

func TestResumeChecksTheEquation(t *testing.T) {
	eq := mateq.LyapunovEq{A: spread(20, -0.9, -0.1), B: ones(20), C: ones(20).T()}
	done, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Resumable: true})
	confirm(t, eq, done, err)
	for _, other := range []mateq.LyapunovEq{
		{A: spread(20, -0.9, -0.2), B: eq.B},
		{A: eq.A, B: operand.Times(0x1p200, ones(20))},
		{A: eq.A, B: eq.B, Discrete: true},
		{A: eq.A, C: eq.C, Transpose: true},
		{A: eq.A, B: eq.B, Sigma: scalar(-1)},
	} {
		sol, err := mateq.Lyapunov(t.Context(), other, &mateq.Options{Resume: done})
		refused(t, sol, err, fault.ErrInput, "another equation")
	}
	for _, earlier := range []*mateq.Solution{done, {Z: done.Z}} {
		sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Resume: earlier})
		confirm(t, eq, sol, err)
		if !noticed(sol, "afresh") {
			t.Errorf("the notices are %q", sol.Notices)
		}
	}
	sol, err := mateq.Lyapunov(t.Context(), eq, &mateq.Options{Resume: &mateq.Solution{Z: ones(7)}})
	refused(t, sol, err, fault.ErrInput, "Z is 7×1 and A is 20×20")
}
