package cli

import (
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/cmd/mateq/internal/chart"
)

// convergencePanels shows the residual's history, and the shifts if there are any.
func convergencePanels(sol *mateq.Solution, tol float64) []chart.Panel {
	history := chart.Series{Name: "during the iteration", Style: chart.MarkedLine}
	for _, p := range sol.Stats.History {
		history.X, history.Y = append(history.X, float64(p.Steps)), append(history.Y, p.Residual)
	}
	final := chart.Series{Name: fmt.Sprintf("result, rank %d", sol.Rank), Style: chart.Marks, X: []float64{float64(sol.Stats.Steps)}, Y: []float64{sol.Residual}}
	panels := []chart.Panel{{
		Title:  fmt.Sprintf("Residual (%s, %s)", sol.Stats.Method, sol.Status),
		X:      chart.Axis{Label: "step", Whole: true},
		Y:      chart.Axis{Label: "relative residual", Log: true},
		Series: []chart.Series{history, final},
		Levels: []chart.Level{{Name: "tolerance", Y: tol}},
	}}
	if len(sol.Stats.Shifts) > 0 {
		panels = append(panels, shiftPanel("step", sol.Stats.Shifts, sol.Stats.RightShifts))
	}
	return panels
}

// shiftPanel shows real shifts in their order, and others in the complex plane.
func shiftPanel(order string, left, right []complex128) chart.Panel {
	panel := chart.Panel{Title: "Shifts", X: chart.Axis{Label: order, Whole: true}, Y: chart.Axis{Label: "minus the shift", Log: true}}
	inPlane := slices.ContainsFunc(slices.Concat(left, right), func(σ complex128) bool { return imag(σ) != 0 && !cmplx.IsInf(σ) })
	if inPlane {
		panel.X, panel.Y = chart.Axis{Label: "minus the real part", Log: true}, chart.Axis{Label: "imaginary part"}
	}
	if slices.Equal(left, right) {
		right = nil
	}
	for side, shifts := range [][]complex128{left, right} {
		series := chart.Series{Style: chart.Marks}
		if len(right) > 0 {
			series.Name = []string{"left side", "right side"}[side]
		}
		for k, σ := range shifts {
			x, y := float64(k+1), -real(σ)
			if inPlane && slices.Contains(shifts[:k], σ) {
				continue
			} else if inPlane {
				x, y = -real(σ), imag(σ)
			}
			series.X, series.Y = append(series.X, x), append(series.Y, y)
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}
