package main

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

var (
	ourColor  = color.RGBA{R: 0xd5, G: 0x5e, A: 0xff}
	peerColor = color.RGBA{R: 0x8a, G: 0x9b, B: 0xad, A: 0xff}
)

// plotTimes draws a bar for each solver and model to a PNG file. The
// bars of a model are scaled to its longest, and are labelled with their times.
func plotTimes(comparisons []comparison, threads int, path string) error {
	const labelRoom = 0.3 // Beyond the longest bar.
	p := plot.New()
	p.Title.Text = fmt.Sprintf("Time to solve a Lyapunov equation to %g on %d threads (each model to its own scale)", tolerance, threads)
	p.HideX()
	var ticks plot.ConstantTicks
	var labels plotter.XYLabels
	y := 0.0
	label := func(x float64, s string) {
		labels.XYs, labels.Labels = append(labels.XYs, plotter.XY{X: x, Y: y}), append(labels.Labels, s)
	}
	for _, c := range comparisons {
		runs := slices.DeleteFunc(append([]outcome{c.Ours}, c.Peers...), func(o outcome) bool { return o.Error != "" })
		longest := 0.0
		for _, o := range runs {
			longest = max(longest, o.Seconds)
		}
		label(0, fmt.Sprintf("%s, %d states", c.Model, c.States))
		for _, o := range runs {
			y--
			bar, err := plotter.NewBarChart(plotter.Values{o.Seconds / longest}, vg.Points(11))
			if err != nil {
				return err
			}
			bar.Horizontal, bar.XMin, bar.Color, bar.LineStyle.Width = true, y, ourColor, 0
			figure := o.time()
			if o.Solver != c.Ours.Solver {
				bar.Color, figure = peerColor, fmt.Sprintf("%s (%s)", figure, o.times(timeRatio(o, c.Ours)))
			}
			p.Add(bar)
			label(o.Seconds/longest+0.01, figure)
			ticks = append(ticks, plot.Tick{Value: y, Label: o.Solver})
		}
		y -= 1.5
	}
	if len(ticks) == 0 {
		return nil
	}
	written, err := plotter.NewLabels(labels)
	if err != nil {
		return err
	}
	for i := range written.TextStyle {
		written.TextStyle[i].YAlign = text.YCenter
	}
	written.Offset.Y = 1.5 // Centres the letters rather than the line.
	p.Add(written)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, 1+labelRoom, y+0.8, 1
	p.Y.Tick.Marker, p.Y.Tick.Length, p.Y.Width = ticks, 0, 0
	const margin = 10
	canvas := vgimg.NewWith(vgimg.UseWH(7*vg.Inch, vg.Points(50-15*y)), vgimg.UseDPI(160))
	p.Draw(draw.Crop(draw.New(canvas), margin, -margin, margin, -margin))
	var image bytes.Buffer
	_, err = vgimg.PngCanvas{Canvas: canvas}.WriteTo(&image)
	return errors.Join(err, os.WriteFile(path, image.Bytes(), 0o644))
}
