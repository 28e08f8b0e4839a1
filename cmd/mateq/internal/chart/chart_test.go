package chart

import (
	"bytes"
	"errors"
	"image/png"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mateq/mateq/fault"
)

var decay = Panel{
	Title:  "Decay",
	X:      Axis{Label: "step", Whole: true},
	Y:      Axis{Label: "residual", Log: true},
	Series: []Series{{Name: "estimate", X: []float64{1, 2, 3, 4, 5}, Y: []float64{1, 0, math.NaN(), math.Inf(1), 1e-8}, Style: MarkedLine}},
	Levels: []Level{{"tolerance", 1e-10}},
}

func TestFormats(t *testing.T) {
	svg, err := Render("a.svg", decay)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{">Decay<", ">step<", ">residual<", ">estimate<", ">tolerance<", ">1e-10<"} {
		if !bytes.Contains(svg, []byte(want)) {
			t.Errorf("the SVG lacks %s", want)
		}
	}
	if pdf, err := Render("a.PDF", decay); err != nil || !bytes.HasPrefix(pdf, []byte("%PDF")) {
		t.Errorf("no PDF: %v", err)
	}
	data, err := Render("a.png", decay, decay)
	if err != nil {
		t.Fatal(err)
	}
	if size, err := png.DecodeConfig(bytes.NewReader(data)); err != nil || size.Height <= size.Width {
		t.Errorf("two panels make a %d×%d PNG: %v", size.Width, size.Height, err)
	}
	if err := CheckName("a.gif"); !errors.Is(err, fault.ErrInput) {
		t.Errorf("a.gif: %v", err)
	}
}

func TestAnyValuesCanBeDrawn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(0, 3).Draw(t, "n")
		values := rapid.SliceOfN(rapid.Float64(), n, n)
		panel := Panel{
			X:      Axis{Log: rapid.Bool().Draw(t, "log x")},
			Y:      Axis{Log: rapid.Bool().Draw(t, "log y")},
			Series: []Series{{X: values.Draw(t, "x"), Y: values.Draw(t, "y")}},
		}
		svg, err := Render("a.svg", panel)
		if err != nil || bytes.Contains(svg, []byte("NaN")) {
			t.Fatalf("error %v in\n%s", err, svg)
		}
	})
}
