package shift

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/densepencil"
	"github.com/mateq/mateq/operator"
)

// withSpectrum returns a pencil with these eigenvalues and their conjugates.
func withSpectrum(values ...complex128) operator.Pencil {
	n := 2 * len(values)
	a, e := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i, λ := range values {
		scale := float64(1 + i%3)
		block := a.Slice(2*i, 2*i+2, 2*i, 2*i+2).(*mat.Dense)
		block.Scale(scale, mat.NewDense(2, 2, []float64{real(λ), imag(λ), -imag(λ), real(λ)}))
		e.Set(2*i, 2*i, scale)
		e.Set(2*i+1, 2*i+1, scale)
	}
	return densepencil.New(a, e)
}

// lens returns points on an arc from −1 to −b that rises to the angle α.
func lens(b, α float64, count int) (values []complex128) {
	for i := range count {
		s := float64(i) / float64(count-1)
		values = append(values, -cmplx.Rect(math.Pow(b, s), -α*4*s*(1-s)))
	}
	return values
}

func residualFactor(values, shifts []complex128) float64 {
	return math.Exp(2 * slices.Max(damping(values, shifts)))
}

func TestWachspressClosedForms(t *testing.T) {
	for _, b := range []float64{1, 1.001, 50, 1e14} {
		if got := (region{1, b, 0}).shifts(1, 0); math.Abs(real(got[0])/-math.Sqrt(b)-1) > 1e-10 {
			t.Errorf("b = %g: one shift is %v, not the geometric mean", b, got)
		}
		// Two shifts are the roots of σ² + 2sσ + b.
		s := math.Sqrt(math.Sqrt(b) * (1 + b) / 2)
		large := s + math.Sqrt(s*s-b)
		got := region{1, b, 0}.shifts(2, 0)
		if math.Abs(real(got[0])/-large-1) > 1e-9 || math.Abs(real(got[1])*-large/b-1) > 1e-9 {
			t.Errorf("b = %g: got %v, want %g and %g", b, got, -large, -b/large)
		}
	}
}

func TestWachspressMeetsItsTolerance(t *testing.T) {
	for _, c := range []struct {
		b, α    float64
		complex bool
	}{{1e4, 0, false}, {1e11, 0, false}, {1e3, 0.7, false}, {3, 1.1, true}} {
		values := lens(c.b, c.α, 60)
		shifts, err := Wachspress(t.Context(), withSpectrum(values...), &Options{Tol: 1e-8})
		if err != nil {
			t.Fatal(err)
		}
		// Arnoldi sees the ends of a spectrum, and so too small an angle. A
		// second pass must make up for that.
		if got := residualFactor(values, shifts); c.α == 0 && got > 1e-8 || got*got > 1e-8 || got < 1e-11 {
			t.Errorf("%+v: %d shifts reach %g", c, len(shifts), got)
		}
		if got := residualFactor(values, region{1, c.b, c.α}.shifts(0, 1e-8)); got > 1e-8 || got < 1e-11 {
			t.Errorf("%+v: the shifts of the true region reach %g", c, got)
		}
		if (imag(shifts[0]) != 0) != c.complex {
			t.Errorf("%+v: got %v", c, shifts)
		}
	}
}

func TestPenzlFindsLightlyDampedModes(t *testing.T) {
	values := append(lens(1000, 0, 100), -1+100i, -1+200i, -1+400i)
	shifts, err := Penzl(t.Context(), withSpectrum(values...), &Options{Count: 24})
	if got := residualFactor(values, shifts); err != nil || got > 1e-5 {
		t.Errorf("%v reach %g: %v", shifts, got, err)
	}
}

func TestStrategies(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	tall := withSpectrum(lens(3, 1.3, 12)...)
	for name, strategy := range map[string]func(context.Context, operator.Pencil, *Options) ([]complex128, error){
		"Penzl": Penzl, "Wachspress": Wachspress,
	} {
		for count := 1; count < 8; count++ {
			shifts, err := strategy(t.Context(), tall, &Options{Count: count})
			normal, notices, _ := Normalize(shifts)
			if err != nil || len(shifts) != count || notices != nil || !slices.Equal(normal, shifts) {
				t.Errorf("%s, count %d: got %v, %v", name, count, shifts, err)
			}
		}
		if shifts, err := strategy(t.Context(), withSpectrum(-3, -3), nil); err != nil || cmplx.Abs(shifts[0]+3) > 1e-9 {
			t.Errorf("%s, one eigenvalue: got %v, %v", name, shifts, err)
		}
		refuses := func(ctx context.Context, p operator.Pencil, opt *Options, want error) {
			if _, err := strategy(ctx, p, opt); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", name, err, want)
			}
		}
		refuses(t.Context(), withSpectrum(1, 2), nil, fault.ErrUnstable)
		refuses(t.Context(), withSpectrum(0, -2), nil, fault.ErrUnstable)
		refuses(t.Context(), densepencil.New(mat.NewDense(1, 1, []float64{-1}), mat.NewDense(1, 1, nil)), nil, fault.ErrSingular)
		refuses(t.Context(), tall, &Options{Count: -1}, fault.ErrInput)
		refuses(t.Context(), tall, &Options{Tol: math.NaN()}, fault.ErrInput)
		refuses(cancelled, tall, nil, context.Canceled)
	}
}
