package cli

import (
	"math"
	"testing"
	"time"

	"github.com/mateq/mateq/result"
)

// The runs are made up, after the pattern of real ones.
func TestForecastFollowsTheTime(t *testing.T) {
	const factorization = time.Second
	for name, c := range map[string]struct {
		step       time.Duration
		factorsAt  func(step int) bool
		decadesFor func(step int) float64
	}{
		"two costly factorizations": {15 * time.Millisecond, func(k int) bool { return k == 1 || k == 11 }, func(k int) float64 {
			return map[bool]float64{true: 0.045, false: 0.35}[k <= 10]
		}},
		"a factorization for each step": {15 * time.Millisecond, func(int) bool { return true }, func(int) float64 { return 0.4 }},
		"many cheap steps":              {50 * time.Millisecond, func(k int) bool { return k == 1 }, func(int) float64 { return 0.02 }},
	} {
		var f forecast
		var now time.Duration
		var times, fractions []float64
		for p := (result.Progress{Steps: 1, Residual: 1}); p.Residual > 1e-10; p.Steps++ {
			if c.factorsAt(p.Steps) {
				p.Factorizations++
				now += factorization
			}
			now += c.step
			p.Residual *= math.Pow(10, -c.decadesFor(p.Steps))
			f.note(p, 1e-10, now)
			times, fractions = append(times, now.Seconds()), append(fractions, f.fraction(now))
		}
		for k := 1; k < len(times); k++ {
			if want := times[k] / now.Seconds(); !(math.Abs(fractions[k]-want) < 0.3) {
				t.Errorf("%s: the bar is at %.2f after %.2f of the time", name, fractions[k], want)
			}
		}
	}
}
