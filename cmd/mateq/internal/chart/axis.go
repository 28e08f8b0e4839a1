package chart

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// Axis describes one axis of a panel.
type Axis struct {
	Label string
	Log   bool
	Whole bool // The values are counts, so the ticks are whole numbers.
	// The values are angles, so the ticks are at multiples of 45 where that gives a few.
	Degrees bool
}

// maxLabels is how many tick labels fit along an axis.
const maxLabels = 9

// An axis ends on a round number beyond its data, which must not overflow.
const tiniest, largest = 1e-300, 1e300

func (a Axis) shows(v float64) bool {
	return math.Abs(v) <= largest && (!a.Log || v >= tiniest)
}

// extent is the range of the values seen so far.
type extent struct {
	lo, hi float64
	seen   bool
}

func (e *extent) include(v float64) {
	if !e.seen {
		*e = extent{v, v, true}
	}
	e.lo, e.hi = min(e.lo, v), max(e.hi, v)
}

func (a Axis) apply(axis *plot.Axis, data extent) {
	if !data.seen {
		data.include(1)
	}
	axis.Label.Text, axis.Label.TextStyle.Font, axis.Tick.Label.Font = a.Label, sans(10), sans(9)
	axis.Label.Padding, axis.Padding = 3, 3
	var ticks []plot.Tick
	if a.Log {
		axis.Scale, ticks = logScale{}, decadeTicks(data)
	} else {
		ticks = a.linearTicks(data)
	}
	axis.Tick.Marker = plot.ConstantTicks(ticks)
	axis.Min, axis.Max = ticks[0].Value, ticks[len(ticks)-1].Value
}

// logScale takes the logarithms one by one, since the ratio of the ends of a
// very long axis would overflow.
type logScale struct{}

func (logScale) Normalize(lo, hi, x float64) float64 {
	return (math.Log(x) - math.Log(lo)) / (math.Log(hi) - math.Log(lo))
}

// decadeTicks covers the data with whole decades, and labels as many as fit.
func decadeTicks(data extent) []plot.Tick {
	const slack = 1e-9 // Keeps an exact power of ten from opening a new decade.
	lo, hi := int(math.Floor(math.Log10(data.lo)+slack)), int(math.Ceil(math.Log10(data.hi)-slack))
	if lo == hi {
		lo, hi = lo-1, hi+1
	}
	stride := (hi - lo + maxLabels - 1) / maxLabels
	var ticks []plot.Tick
	for e := lo; e <= hi; e++ {
		tick := plot.Tick{Value: math.Pow10(e)}
		if e%stride == 0 {
			tick.Label = fmt.Sprintf("1e%d", e)
			if e >= 0 && e <= 2 {
				tick.Label = fmt.Sprint(tick.Value)
			}
		}
		ticks = append(ticks, tick)
		for digit := 2.0; stride == 1 && e < hi && digit < 10; digit++ {
			ticks = append(ticks, plot.Tick{Value: digit * tick.Value})
		}
	}
	return ticks
}

// linearTicks covers the data in steps of 1, 2 or 5 times a power of ten.
func (a Axis) linearTicks(data extent) []plot.Tick {
	const digits = 6 // Of a label; values closer than that count as one.
	if size := max(math.Abs(data.lo), math.Abs(data.hi)); data.hi-data.lo <= max(size*math.Pow10(1-digits), tiniest) {
		room := size / 2
		if a.Whole || size < tiniest {
			room = 1
		}
		data.lo, data.hi = data.lo-room, data.hi+room
	}
	least := (data.hi - data.lo) / maxLabels
	if a.Whole {
		least = max(least, 1)
	}
	step := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < least {
			step *= factor
		}
	}
	if a.Degrees && least > 10 {
		step = 45 * math.Exp2(max(0, math.Ceil(math.Log2(least/45))))
	}
	var ticks []plot.Tick
	for k := int(math.Floor(data.lo / step)); k <= int(math.Ceil(data.hi/step)); k++ {
		v := float64(k) * step
		ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', digits+1, 64)})
	}
	return ticks
}
