package cli

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/chart"
	"github.com/mateq/mateq/reduce"
)

// band is the value of --frequencies. Its zero leaves the choice to the reduced model.
type band [2]float64

func parseBand(text string) (b band, err error) {
	lo, hi, _ := strings.Cut(text, ",")
	for i, end := range []string{lo, hi} {
		if b[i], err = strconv.ParseFloat(strings.TrimSpace(end), 64); err != nil {
			break
		}
	}
	if err != nil || !(0 < b[0] && b[0] < b[1] && b[1] <= math.MaxFloat64) {
		return band{}, errors.New("it must be two positive frequencies, the lower first, such as 0.1,1e4")
	}
	return b, nil
}

// frequencies returns where to compare a reduced model with a full one of so many states.
func (b band) frequencies(small *reduce.Model, states int) []float64 {
	// Each frequency costs a factorization of the full model.
	const few, many, cheapStates = 200, 500, 2000
	count := few
	if states <= cheapStates {
		count = many
	}
	switch {
	case b != band{} && small.Discrete:
		return small.FrequenciesBetween(b[0], min(b[1], math.Pi), count)
	case b != band{}:
		return small.FrequenciesBetween(b[0], b[1], count)
	case len(small.UnstablePoles) > 0:
		return small.Frequencies(count)
	}
	// The error often has its peak at 0, which is sampled but cannot be drawn.
	return slices.Insert(small.Frequencies(count), 0, 0)
}

// compareResponses samples both models, reports the error, and returns the panels of a Bode plot.
func compareResponses(t *task, sys mateq.System, small *reduce.Model, opt reduce.Options, r reduction) ([]chart.Panel, error) {
	defer t.progress.computing("sampling the frequency response")()
	states, _ := sys.A.Dims()
	w := r.band.frequencies(small, states)
	reduced, err := reduce.FrequencyResponse(t.ctx, small.System(), w, &opt)
	if err != nil {
		return nil, err
	}
	opt.Sampled = func(done, all int) {
		t.progress.advance(fmt.Sprintf("frequency %d of %d", done, all), float64(done)/float64(all))
	}
	full, err := reduce.FrequencyResponse(t.ctx, sys, w, &opt)
	if err != nil {
		return nil, err
	}
	distance := full.Distance(reduced)
	worst := slices.Index(distance, slices.Max(distance))
	t.report.Set("sampled_error", distance[worst])
	t.report.Set("sampled_error_frequency", w[worst])
	t.report.Line("error", "at least %.3e, at %.4g %s, the worst of %d frequencies", distance[worst], w[worst], frequencyUnit(sys), len(w))

	axis := chart.Axis{Label: "frequency (" + frequencyUnit(sys) + ")", Log: true}
	both := func(title string, y chart.Axis, ofFull, ofReduced []float64) chart.Panel {
		return chart.Panel{Title: title, X: axis, Y: y, Series: []chart.Series{
			{Name: "full model, " + counted(states, "state"), X: w, Y: ofFull},
			{Name: "reduced model, " + counted(small.Order, "state"), X: w, Y: ofReduced},
		}}
	}
	magnitude, path := chart.Axis{Label: "magnitude (dB)"}, ""
	var panels []chart.Panel
	output, input := worstPath(full, reduced, worst)
	if outputs, inputs := small.D.Dims(); outputs*inputs > 1 {
		panels = append(panels, both("Largest singular value", magnitude, decibels(full.Gain()...), decibels(reduced.Gain()...)))
		path = fmt.Sprintf(" from input %d to output %d, which has the worst error", input+1, output+1)
	}
	gainFull, phaseFull := polar(full, output, input)
	gainReduced, phaseReduced := polar(reduced, output, input)
	// A phase is known only up to whole turns, so the two are made to agree where the gain is highest.
	top := slices.Index(gainFull, slices.Max(gainFull))
	turns := 360 * math.Round((phaseFull[top]-phaseReduced[top])/360)
	for k := range phaseReduced {
		phaseReduced[k] += turns
	}
	miss := chart.Panel{Title: "Error of the reduced model", X: axis, Y: chart.Axis{Label: "absolute error (dB)"},
		Series: []chart.Series{{Name: "error", X: w, Y: decibels(distance...)}}}
	if r.method != irka {
		miss.Levels = []chart.Level{{Name: "error bound", Y: decibels(small.ErrorBound)[0]}}
	}
	return append(panels, both("Magnitude"+path, magnitude, decibels(gainFull...), decibels(gainReduced...)),
		both("Phase"+path, chart.Axis{Label: "phase (degrees)", Degrees: true}, phaseFull, phaseReduced), miss), nil
}

func frequencyUnit(sys mateq.System) string {
	if sys.Discrete {
		return "rad/sample"
	}
	return "rad/s"
}

// worstPath returns the entry in which two responses differ the most, at frequency number k.
func worstPath(a, b *reduce.Response, k int) (output, input int) {
	gap := func(i, j int) float64 { return cmplx.Abs(a.Values[k].At(i, j) - b.Values[k].At(i, j)) }
	outputs, inputs := a.Values[k].Dims()
	for i := range outputs {
		for j := range inputs {
			if gap(i, j) > gap(output, input) {
				output, input = i, j
			}
		}
	}
	return output, input
}

// polar returns the gain of one entry of a response, and its phase in degrees without jumps of whole turns.
func polar(r *reduce.Response, output, input int) (gain, phase []float64) {
	// The phase starts within half a turn of this, so that a double integrator shows as −180°.
	last := -45.0
	for _, h := range r.Values {
		size, angle := cmplx.Polar(h.At(output, input))
		last += math.Remainder(angle*180/math.Pi-last, 360)
		gain, phase = append(gain, size), append(phase, last)
	}
	return gain, phase
}

func decibels(gains ...float64) []float64 {
	levels := make([]float64, len(gains))
	for k, gain := range gains {
		levels[k] = 20 * math.Log10(gain)
	}
	return levels
}
