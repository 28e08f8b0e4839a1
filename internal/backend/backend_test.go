package backend

import (
	"errors"
	"testing"

	"github.com/mateq/mateq/fault"
)

func TestParse(t *testing.T) {
	for _, c := range []struct {
		value, want     string
		linked, refused bool
	}{
		{value: "", linked: true},
		{value: "go", want: Go},
		{value: "OpenBLAS", linked: true, want: OpenBLAS},
		{value: "openblas", refused: true},
		{value: "mkl", linked: true, refused: true},
	} {
		got, err := parse(c.value, c.linked)
		if got != c.want || errors.Is(err, fault.ErrInput) != c.refused {
			t.Errorf("%+v: got %q, error %v", c, got, err)
		}
	}
}
