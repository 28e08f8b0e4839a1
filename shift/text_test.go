package shift

import (
	"bytes"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mateq/mateq/fault"
)

var typed = map[string][]complex128{
	"-1+2i\n-1-2i\n":                     {-1 + 2i, -1 - 2i},
	"-1+2j, -3":                          {-1 + 2i, -3},
	"[-1 + 2i; -1 - 2i; -4]":             {-1 + 2i, -1 - 2i, -4},
	"-1 +2i":                             {-1 + 2i},
	"-1 -2+3i":                           {-1, -2 + 3i},
	"[(-1+2j), (-1-2j)]":                 {-1 + 2i, -1 - 2i},
	"[-1.+2.j -3.+0.j]":                  {-1 + 2i, -3},
	"(-1,2)\n(-1, -2e-1)":                {-1 + 2i, -1 - 0.2i},
	"-1+i -1-I -2 + 3*i -2.0 - 3.0im":    {-1 + 1i, -1 - 1i, -2 + 3i, -2 - 3i},
	"# re im\r\n-1 2\r\n-1\t-2 % pair\r": {-1 + 2i, -1 - 2i},
	"-1,0\n\n-2,0":                       {-1, -2},
	"-1 -2":                              {-1, -2},
	"-1 -2\n-3":                          {-1, -2, -3},
	"\ufeff−1.5D+3":                      {-1500},
	"\xff\xfe-\x001\x00\r\x00-\x002\x00": {-1, -2},
	"-1e-3-2E+2i":                        {-1e-3 - 200i},
}

func TestReadWhatPeopleType(t *testing.T) {
	for text, want := range typed {
		if got, err := Read(strings.NewReader(text)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty", "# nothing\n": "empty", "-1\n-2\npenzl": "line 3", "-1+2": "line 1", "-1e999": "line 1",
		"-1 - 2": "line 1", "MATLAB 5.0\x00": "line 1", strings.Repeat("-1\n", maxTextBytes): "longer",
		"%%MatrixMarket matrix array real general\n2 1\n-1\n-2": "Matrix Market",
	} {
		if _, err := Read(strings.NewReader(text)); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func checkRoundTrip(t *testing.T, shifts []complex128) {
	t.Helper()
	var text bytes.Buffer
	if err := Write(&text, shifts); err != nil {
		t.Fatal(err)
	}
	got, err := Read(&text)
	if err != nil || !slices.EqualFunc(got, shifts, func(a, b complex128) bool {
		return math.Float64bits(real(a)) == math.Float64bits(real(b)) && math.Float64bits(imag(a)) == math.Float64bits(imag(b))
	}) {
		t.Fatalf("wrote %v, read %v, %v", shifts, got, err)
	}
}

func TestRoundTripToTheBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	shifts := []complex128{-1, complex(-1, math.Copysign(0, -1)), complex(-5e-324, math.MaxFloat64)}
	for len(shifts) < 500 {
		if σ := complex(math.Float64frombits(rng.Uint64()), math.Float64frombits(rng.Uint64())); !cmplx.IsNaN(σ) {
			shifts = append(shifts, σ, complex(real(σ), 0))
		}
	}
	checkRoundTrip(t, shifts)
	checkRoundTrip(t, []complex128{-1, -2})
}

func FuzzRead(f *testing.F) {
	for text := range typed {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		shifts, err := Read(strings.NewReader(text))
		if err == nil {
			shifts, _, err = Normalize(shifts)
		}
		if err != nil {
			if !errors.Is(err, fault.ErrInput) {
				t.Fatalf("%v is not an input error", err)
			}
			return
		}
		checkRoundTrip(t, shifts)
		if again, notices, err := Normalize(shifts); err != nil || notices != nil || !slices.Equal(again, shifts) {
			t.Fatalf("%v became %v, %v, %v", shifts, again, notices, err)
		}
	})
}

func TestNormalize(t *testing.T) {
	for _, c := range []struct {
		list, want []complex128
		notices    int
	}{
		{[]complex128{-1, -2 - 1i, -2 + 1i}, []complex128{-1, -2 - 1i, -2 + 1i}, 0},
		{[]complex128{-2 + 1i, -1, -2.000001 - 1i}, []complex128{-2 + 1i, -2 - 1i, -1}, 0},
		{[]complex128{-2 + 1i, -2 + 1i, -2 - 1i}, []complex128{-2 + 1i, -2 - 1i, -2 + 1i, -2 - 1i}, 1},
		{[]complex128{3, 2 + 1i}, []complex128{-3, -2 + 1i, -2 - 1i}, 2},
		{[]complex128{-3 + 1e-17i}, []complex128{-3}, 0},
	} {
		before := slices.Clone(c.list)
		got, notices, err := Normalize(c.list)
		if err != nil || !slices.Equal(got, c.want) || len(notices) != c.notices || !slices.Equal(before, c.list) {
			t.Errorf("%v: got %v, %q, %v", before, got, notices, err)
		}
	}
	for _, list := range [][]complex128{nil, {-1, 0}, {2i}, {cmplx.NaN()}, {cmplx.Inf()}} {
		if _, _, err := Normalize(list); !errors.Is(err, fault.ErrInput) {
			t.Errorf("%v: got %v", list, err)
		}
	}
}
