package reduce_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/model"
	"github.com/mateq/mateq/reduce"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Load a model, reduce it, and plot both responses with the error.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "reduce")
	check(err)
	defer os.RemoveAll(dir)

	// Penzl's model stands in for a file of your own.
	file := filepath.Join(dir, "fom.mat")
	fom, err := model.Generate("fom", 0, nil)
	check(err)
	check(matfile.Write(file, fom.Variables()))

	m, err := model.Load(file)
	check(err)
	sys := mateq.System{A: m.A, E: m.E, B: m.B, C: m.C, D: m.D}
	small, err := reduce.BalancedTruncation(ctx, sys, &reduce.Options{Order: 12})
	check(err)

	w := small.Frequencies(200)
	full, err := reduce.FrequencyResponse(ctx, sys, w, nil)
	check(err)
	reduced, err := reduce.FrequencyResponse(ctx, small.System(), w, nil)
	check(err)
	miss := full.Distance(reduced)

	curve := func(y []float64) plotter.XYs {
		points := make(plotter.XYs, len(w))
		for i := range points {
			points[i] = plotter.XY{X: w[i], Y: y[i]}
		}
		return points
	}
	p := plot.New()
	p.X.Label.Text, p.X.Scale, p.X.Tick.Marker = "frequency (rad/s)", plot.LogScale{}, plot.LogTicks{Prec: -1}
	p.Y.Label.Text, p.Y.Scale, p.Y.Tick.Marker = "gain", plot.LogScale{}, plot.LogTicks{Prec: -1}
	p.Legend.Top = true
	check(plotutil.AddLines(p, "full", curve(full.Gain()), "reduced", curve(reduced.Gain()), "error", curve(miss)))
	check(p.Save(16*vg.Centimeter, 10*vg.Centimeter, filepath.Join(dir, "response.png")))

	fmt.Printf("%d states, stable: %v\n", small.Order, small.Stable)
	fmt.Printf("error bound %.1e, kept: %v\n", small.ErrorBound, slices.Max(miss) <= small.ErrorBound)
	// Output:
	// 12 states, stable: true
	// error bound 9.0e-03, kept: true
}
