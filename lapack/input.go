package lapack

import (
	"math"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/scaling"
)

const (
	// A matrix whose largest entry is within 2^±safeExponent needs no scaling:
	// the products of several such entries are far from the ends of the range.
	safeExponent = 40
	// The exponent of a zero matrix, which is below that of any other.
	zeroExponent = -1 << 13
)

// scaled is a private copy of an argument, which equals View·2^exp. Powers of two
// scale without rounding. The exponent is even, so it has an exact square root.
type scaled struct {
	dense.View
	exp int
}

// absent reports whether m is nil, or a nil pointer.
func absent(m mat.Matrix) bool {
	v := reflect.ValueOf(m)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}

// load copies, checks and scales the argument with the given name.
func load(name string, m mat.Matrix) (scaled, error) {
	if absent(m) {
		return scaled{}, fault.Errorf(fault.ErrInput, "%s is missing", name)
	}
	v := dense.New(m.Dims())
	if v.Empty() {
		return scaled{View: v}, nil
	}
	if doer, ok := m.(mat.NonZeroDoer); ok {
		doer.DoNonZero(v.Set)
	} else {
		v.Dense().Copy(m)
	}
	most := v.MaxAbs()
	if most == 0 {
		return scaled{v, zeroExponent}, nil
	}
	if err := dense.CheckFinite(name, m, most); err != nil {
		return scaled{}, err
	}
	exp := dense.Exponent(most, safeExponent)
	v.Ldexp(-exp)
	return scaled{v, exp}, nil
}

func loadSquare(name string, m mat.Matrix) (scaled, error) {
	a, err := load(name, m)
	if err == nil && a.Rows != a.Cols {
		err = fault.Errorf(fault.ErrInput, "%s must be square, but is %d×%d", name, a.Rows, a.Cols)
	}
	return a, err
}

// pencil is the pair (a, e), where e is the zero View if it is the identity.
type pencil struct {
	a, e  scaled
	eName string
}

func loadPencil(aName string, a mat.Matrix, eName string, e mat.Matrix) (p pencil, err error) {
	p.eName = eName
	if p.a, err = loadSquare(aName, a); err != nil || absent(e) {
		return p, err
	}
	if p.e, err = load(eName, e); err != nil {
		return p, err
	}
	n := p.a.Rows
	if p.e.Rows != n || p.e.Cols != n {
		return p, fault.Errorf(fault.ErrInput, "%s must be %d×%d like %s, but is %d×%d", eName, n, n, aName, p.e.Rows, p.e.Cols)
	}
	if p.e.exp == 0 && isIdentity(p.e.View) {
		p.e = scaled{}
	}
	return p, nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func isIdentity(v dense.View) bool {
	for i := range v.Rows {
		for j, x := range v.Row(i) {
			if i == j && x != 1 || i != j && x != 0 {
				return false
			}
		}
	}
	return true
}

// unscale multiplies v by 2^exp. The error names v if it does not fit a float64.
func unscale(name string, v dense.View, exp int) error {
	most := v.MaxAbs()
	if !finite(most) {
		return fault.Errorf(fault.ErrOverflow, "%s overflows float64", name)
	}
	if !finite(math.Ldexp(most, exp)) {
		return fault.Errorf(fault.ErrOverflow, "%s overflows float64: its largest entry is about 1e%.0f",
			name, math.Log10(most)+float64(exp)*math.Log10(2))
	}
	v.Ldexp(exp)
	return nil
}

// equals reports whether the square matrix s is t, or else its transpose.
func (s scaled) equals(t scaled, transposed bool) bool {
	if s.Rows != t.Rows || s.exp != t.exp {
		return false
	}
	for i := range s.Rows {
		for j, x := range s.Row(i) {
			if transposed && x != t.At(j, i) || !transposed && x != t.At(i, j) {
				return false
			}
		}
	}
	return true
}

// balance scales the rows and columns of p by powers of two, and returns them, or nil
// if that is needless.
func (p *pencil) balance() (rows, cols []float64) {
	const harmlessSpread = 16 // It costs a decomposition little more than a digit.
	rows, cols = scaling.Balance(nil, p.a.Rows, scaling.Dense(p.a.View), scaling.Dense(p.e.View), harmlessSpread)
	for _, m := range []*scaled{&p.a, &p.e} {
		if rows == nil || m.Empty() || m.exp == zeroExponent {
			continue
		}
		for i, factor := range rows {
			for j := range m.Row(i) {
				m.Row(i)[j] *= factor * cols[j]
			}
		}
		exp := dense.Exponent(m.MaxAbs(), safeExponent)
		m.Ldexp(-exp)
		m.exp += exp
	}
	return rows, cols
}
