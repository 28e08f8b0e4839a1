package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// legend stands in rows under its panel, where it can hide no data.
type legend []legendEntry

type legendEntry struct {
	name    string
	samples []plot.Thumbnailer
}

func (l *legend) add(name string, samples ...plot.Thumbnailer) {
	if name != "" {
		*l = append(*l, legendEntry{name, samples})
	}
}

// draw draws the legend at the foot of the area, and returns what is left.
func (l legend) draw(area draw.Canvas) draw.Canvas {
	const sampleWidth, gap, spacing, rowHeight vg.Length = 26, 4, 14, 14
	style := text.Style{Color: color.Black, Font: sans(9), YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
	size := func(e legendEntry) vg.Length { return sampleWidth + gap + style.Width(e.name) + spacing }

	// The rows fill from the last entry, so that each is drawn above the one before.
	for len(l) > 0 {
		first, used := len(l)-1, size(l[len(l)-1])
		for first > 0 && used+size(l[first-1]) <= area.Size().X {
			first--
			used += size(l[first])
		}
		x, y := area.Center().X-(used-spacing)/2, area.Min.Y
		for _, entry := range l[first:] {
			box := draw.Canvas{Canvas: area.Canvas, Rectangle: vg.Rectangle{
				Min: vg.Point{X: x, Y: y}, Max: vg.Point{X: x + sampleWidth, Y: y + rowHeight},
			}}
			for _, sample := range entry.samples {
				sample.Thumbnail(&box)
			}
			area.FillText(style, vg.Point{X: x + sampleWidth + gap, Y: y + rowHeight/2}, entry.name)
			x += size(entry)
		}
		l, area = l[:first], draw.Crop(area, 0, 0, rowHeight+2, 0)
	}
	return area
}
