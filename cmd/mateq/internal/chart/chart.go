// Package chart draws line plots as PNG, SVG or PDF. Series differ in dashes
// and marks as well as in colour, so a plot stays readable in black and white.
package chart

import (
	"bytes"
	"image/color"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/mateq/mateq/fault"
)

// Panel is one pair of axes. Keep its text to Latin-1, which is all that the
// PDF writer can encode.
type Panel struct {
	Title  string
	X, Y   Axis
	Series []Series
	Levels []Level
}

// Series is a curve or a set of points. Points that the axes cannot show (NaN,
// infinite, or not positive on a log axis) are left out.
type Series struct {
	Name  string
	X, Y  []float64
	Style Style
}

// Style says how a series is drawn.
type Style int

// The styles of a series.
const (
	Line Style = iota
	Marks
	MarkedLine
)

// Level is a horizontal reference line, such as a tolerance.
type Level struct {
	Name string
	Y    float64
}

const (
	width       = 16 * vg.Centimeter // The text width of a printed page.
	panelHeight = 9.5 * vg.Centimeter
	margin      = 3 * vg.Millimeter
	pixelsPerIn = 200
)

// The colours are from Okabe and Ito's palette, which suits colour-blind readers.
var looks = []struct {
	colour color.RGBA
	dashes []vg.Length
	mark   draw.GlyphDrawer
}{
	{color.RGBA{0, 114, 178, 255}, nil, draw.CircleGlyph{}},
	{color.RGBA{213, 94, 0, 255}, []vg.Length{6, 3}, draw.SquareGlyph{}},
	{color.RGBA{0, 158, 115, 255}, []vg.Length{7, 2, 1.5, 2}, draw.PyramidGlyph{}},
	{color.RGBA{0, 0, 0, 255}, []vg.Length{1.5, 2}, draw.CrossGlyph{}},
	{color.RGBA{204, 121, 167, 255}, []vg.Length{12, 3}, draw.RingGlyph{}},
}

// CheckName reports whether a file name ends in a format that Render knows.
func CheckName(name string) error {
	_, err := newCanvas(name, 1)
	return err
}

func newCanvas(name string, height vg.Length) (vg.CanvasWriterTo, error) {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".png":
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(pixelsPerIn))}, nil
	case ".svg":
		return vgsvg.New(width, height), nil
	case ".pdf":
		return vgpdf.New(width, height), nil
	}
	return nil, fault.Errorf(fault.ErrInput, "cannot draw %s: the name of a plot must end in .png, .svg or .pdf", name)
}

// Render draws the panels one above the other, in the format that the file
// name's extension asks for.
func Render(name string, panels ...Panel) ([]byte, error) {
	canvas, err := newCanvas(name, panelHeight*vg.Length(len(panels)))
	if err != nil {
		return nil, err
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())
	for i, panel := range panels {
		below := panelHeight * vg.Length(len(panels)-1-i)
		panel.draw(draw.Crop(page, margin, -2*margin, below+margin, -panelHeight*vg.Length(i)-margin))
	}
	var out bytes.Buffer
	_, err = canvas.WriteTo(&out)
	return out.Bytes(), err
}

func (panel Panel) draw(area draw.Canvas) {
	p := plot.New()
	p.Title.Text, p.Title.Padding, p.Title.TextStyle.Font = panel.Title, 5, sans(11)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 215}, color.Gray{Y: 215}
	p.Add(grid)

	var key legend
	var xs, ys extent
	for i, series := range panel.Series {
		var points plotter.XYs
		for k, y := range series.Y {
			if x := series.X[k]; panel.X.shows(x) && panel.Y.shows(y) {
				points = append(points, plotter.XY{X: x, Y: y})
				xs.include(x)
				ys.include(y)
			}
		}
		if len(points) == 0 {
			continue
		}
		look := looks[i%len(looks)]
		var samples []plot.Thumbnailer
		if series.Style != Marks {
			line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: look.colour, Width: 1.3, Dashes: look.dashes}}
			p.Add(line)
			samples = append(samples, line)
		}
		if series.Style != Line || len(points) == 1 {
			marks := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: look.colour, Radius: markRadius(len(points)), Shape: look.mark}}
			p.Add(marks)
			samples = append(samples, marks)
		}
		key.add(series.Name, samples...)
	}
	panel.X.apply(&p.X, xs)
	for i, level := range panel.Levels {
		if !panel.Y.shows(level.Y) {
			continue
		}
		ys.include(level.Y)
		line := &plotter.Line{
			XYs:       plotter.XYs{{X: p.X.Min, Y: level.Y}, {X: p.X.Max, Y: level.Y}},
			LineStyle: draw.LineStyle{Color: color.Gray{Y: 60}, Width: 1, Dashes: []vg.Length{2 + 6*vg.Length(i), 2}},
		}
		p.Add(line)
		key.add(level.Name, line)
	}
	panel.Y.apply(&p.Y, ys)

	// gonum keeps room above a plot for its vertical label, so that is drawn here.
	label := p.Y.Label.TextStyle
	label.Rotation, label.YAlign, p.Y.Label.Text = math.Pi/2, draw.YTop, ""
	area = key.draw(area)
	inner := draw.Crop(area, 1.6*label.Font.Size, 0, 0, 0)
	data := p.DataCanvas(inner)
	area.FillText(label, vg.Point{X: area.Min.X, Y: data.Center().Y}, panel.Y.Label)
	p.Draw(inner)
}

// markRadius shrinks the marks of a long series, so that they stay apart.
func markRadius(points int) vg.Length {
	return vg.Length(math.Max(1.2, math.Min(3, 18/math.Sqrt(float64(points)))))
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}
