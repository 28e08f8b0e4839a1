package report

import (
	"math"
	"testing"
)

func TestBothForms(t *testing.T) {
	var r Report
	r.Set("status", nil)
	r.Set("residual", math.NaN())
	r.Set("rows", []Object{Object{}.With("values", []float64{1e-300, math.Inf(-1)})})
	r.Text("status", `a "b"`)
	r.Line("rank", "%d", 3)
	r.Notice("once", "once")
	r.Body = Table([][]string{{"σ", "value", ""}, {"10", "1", "mark"}})

	const wantJSON = `{"status":"a \"b\"","residual":null,"rows":[{"values":[1e-300,null]}],"notices":["once"]}` + "\n"
	if got, err := r.JSON(); err != nil || string(got) != wantJSON {
		t.Errorf("got %s (%v), want %s", got, err, wantJSON)
	}
	const wantText = "status  a \"b\"\nrank    3\nnotice  once\n\nσ   value\n10  1      mark\n"
	if got := r.String(); got != wantText {
		t.Errorf("got\n%swant\n%s", got, wantText)
	}
}
