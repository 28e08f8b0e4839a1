package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/lapack"
)

// row is one object of sparse.json.
type row struct {
	subject
	Columns       int              `json:"columns"`
	FactorSpeedup float64          `json:"factor_speedup"`
	SolveSpeedup  float64          `json:"solve_speedup"`
	Entries       map[string]int64 `json:"entries"` // Of L, by ordering.
	Mateq         timing           `json:"mateq"`
	Peers         []timing         `json:"peers"`
}

type timing struct {
	Solver        string  `json:"solver"`
	Setting       string  `json:"setting"`
	Factor        float64 `json:"factor_seconds"`
	Solve         float64 `json:"solve_seconds"`
	BackwardError float64 `json:"backward_error"`
}

func (t timing) String() string {
	return fmt.Sprintf("%s %s: factor %.1f ms, solve %.2f ms, backward error %.0e",
		t.Solver, t.Setting, 1e3*t.Factor, 1e3*t.Solve, t.BackwardError)
}

func (s subject) String() string {
	if s.Size == 0 {
		return s.Model
	}
	return fmt.Sprintf("%s, size %d", s.Model, s.Size)
}

func fastest(timings []timing) (factor, solve timing) {
	return slices.MinFunc(timings, func(a, b timing) int { return cmp.Compare(a.Factor, b.Factor) }),
		slices.MinFunc(timings, func(a, b timing) int { return cmp.Compare(a.Solve, b.Solve) })
}

func publish(rows []row, out string) error {
	_, core := lapack.Backend()
	fmt.Printf("\nOne thread. mateq's kernels: %s. The peers' OpenBLAS core: %s.\n\n",
		kernel.Name(), cmp.Or(core, "unknown without -tags openblas"))
	fmt.Println("| Model | Step | mateq, ms | Fastest peer | Its ms | Speedup | Floor |\n|---|---|--:|---|--:|--:|--:|")
	for _, r := range rows {
		line := func(step string, ours float64, peer timing, theirs, floor float64) {
			verdict := ""
			if theirs < floor*ours {
				verdict = " (missed)"
			}
			fmt.Printf("| %v | %s | %.2f | %s, %s | %.2f | %.2f× | %g×%s |\n",
				r.subject, step, 1e3*ours, peer.Solver, peer.Setting, 1e3*theirs, theirs/ours, floor, verdict)
		}
		factor, solve := fastest(r.Peers)
		line("factor", r.Mateq.Factor, factor, factor.Factor, r.FactorFloor)
		line(fmt.Sprintf("solve, n×%d", r.Columns), r.Mateq.Solve, solve, solve.Solve, r.SolveFloor)
	}
	fmt.Print("\nEntries of L, in millions:\n\n")
	fmt.Println("| Model | Automatic | Minimum degree | AMD | Nested dissection | METIS |\n|---|--:|--:|--:|--:|--:|")
	for _, r := range rows {
		fmt.Printf("| %v |", r.subject)
		for _, ordering := range []string{"auto", "minimum_degree", "amd", "nested_dissection", "metis"} {
			fmt.Printf(" %.2f |", float64(r.Entries[ordering])/1e6)
		}
		fmt.Println()
	}
	text, err := json.MarshalIndent(rows, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(out, "sparse.json"), append(text, '\n'), 0o644)
}
