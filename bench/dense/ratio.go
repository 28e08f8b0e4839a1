package main

import (
	"fmt"
	"slices"
)

// The order at which the targets hold. The process itself outweighs the matrices
// of a much smaller problem, so memory is compared only from half this order on.
const targetOrder = 2000

// ratio compares mateq with a peer, or with itself.
type ratio struct {
	N       int     `json:"n"`
	Name    string  `json:"name"`
	Value   float64 `json:"value"`
	AtLeast float64 `json:"at_least,omitempty"`
	AtMost  float64 `json:"at_most,omitempty"`
}

func (r ratio) String() string {
	text := fmt.Sprintf("%5d  %-34s %6.2f", r.N, r.Name, r.Value)
	switch {
	case r.AtLeast > 0:
		text += fmt.Sprintf("  target: at least %g", r.AtLeast)
	case r.AtMost > 0:
		text += fmt.Sprintf("  target: at most %g", r.AtMost)
	}
	if r.Value < r.AtLeast || r.AtMost > 0 && r.Value > r.AtMost {
		text += ", MISSED"
	}
	return text
}

// ratios returns the ratios that the timings of one size allow.
func ratios(timings []timing) (list []ratio) {
	n := timings[0].N
	// best is the zero timing unless all the solvers ran.
	best := func(task string, solvers ...string) (fastest timing) {
		found := 0
		for _, t := range timings {
			if t.Task == task && slices.Contains(solvers, t.Solver) {
				if found++; found == 1 || t.Seconds < fastest.Seconds {
					fastest = t
				}
			}
		}
		if found < len(solvers) {
			return timing{}
		}
		return fastest
	}
	add := func(name string, numerator, denominator, atLeast, atMost float64) {
		if n != targetOrder {
			atLeast, atMost = 0, 0
		}
		if numerator > 0 && denominator > 0 {
			list = append(list, ratio{n, name, numerator / denominator, atLeast, atMost})
		}
	}
	ours := best(lyapunov, own)
	add("lyapunov_time_over_schur", ours.Seconds, best(schur, own).Seconds, 0, 1.35)
	add("schur_time_over_mateq_go", best(schur, own).Seconds, best(schur, ownGo).Seconds, 0, 0)
	add("lyapunov_time_over_mateq_go", ours.Seconds, best(lyapunov, ownGo).Seconds, 0, 0)
	add("lyapunov_speedup_over_best_peer", best(lyapunov, scipy, slicot).Seconds, ours.Seconds, 2, 0)
	add("factor_speedup_over_slicot", best(factor, slicot).Seconds, best(factor, own).Seconds, 2, 0)
	add("go_lyapunov_speedup_over_best_peer", best(lyapunov, scipy, slicot).Seconds, best(lyapunov, ownGo).Seconds, 2, 0)
	add("go_factor_speedup_over_slicot", best(factor, slicot).Seconds, best(factor, ownGo).Seconds, 2, 0)
	add("sylvester_speedup_over_scipy", best(sylvester, scipy).Seconds, best(sylvester, own).Seconds, 4, 0)
	add("sylvester_speedup_over_slicot", best(sylvester, slicot).Seconds, best(sylvester, own).Seconds, 0, 0)
	if 2*n >= targetOrder {
		add("lyapunov_peak_in_matrices", float64(ours.PeakBytes), 8*float64(n)*float64(n), 0, 10)
	}
	return list
}
