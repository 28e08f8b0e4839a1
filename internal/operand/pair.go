package operand

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

// Checked is a finite operand with its name. Its Matrix is nil if it is absent.
type Checked struct {
	Name       string
	Matrix     mat.Matrix
	Rows, Cols int
	Max        float64 // The largest magnitude of an entry.
}

// Optional checks a matrix that may be absent.
func Optional(name string, m mat.Matrix) (Checked, error) {
	c := Checked{Name: name, Matrix: From(m)}
	if c.Matrix != nil {
		c.Rows, c.Cols = c.Matrix.Dims()
	}
	var err error
	c.Max, err = Finite(name, c.Matrix)
	return c, err
}

// Required checks a matrix that must be there.
func Required(name string, m mat.Matrix) (Checked, error) {
	if Absent(m) {
		return Checked{}, fault.Errorf(fault.ErrInput, "the matrix %s is missing", name)
	}
	return Optional(name, m)
}

// Mismatch returns the error for a c whose size does not fit other's. The rule
// completes "c must …".
func (c Checked) Mismatch(other Checked, rule string) error {
	return fault.Errorf(fault.ErrInput, "the sizes do not fit: %s is %d×%d and %s is %d×%d; %s must %s",
		c.Name, c.Rows, c.Cols, other.Name, other.Rows, other.Cols, c.Name, rule)
}

// Exponent returns the power of two to divide c by to bring its entries near 1.
// It is even, so that two factors can share it, and is 0 for ordinary sizes, of
// which a solver may multiply a dozen unharmed.
func (c Checked) Exponent() int {
	const ordinary = 64
	if _, exp := math.Frexp(c.Max); exp < -ordinary || exp > ordinary {
		return exp &^ 1
	}
	return 0
}

// Divided returns c / 2^exp.
func (c Checked) Divided(exp int) Checked {
	c.Matrix, c.Max = Scaled(c.Matrix, -exp), math.Ldexp(c.Max, -exp)
	return c
}

// T returns the transpose of c.
func (c Checked) T() Checked {
	c.Matrix, c.Rows, c.Cols = T(c.Matrix), c.Cols, c.Rows
	return c
}

// Block returns c as a dense matrix, or nil if it is absent. A dimension of 0
// becomes one row or column of zeros.
func (c Checked) Block() *mat.Dense {
	if c.Matrix != nil && (c.Rows == 0 || c.Cols == 0) {
		return mat.NewDense(max(1, c.Rows), max(1, c.Cols), nil)
	}
	return Dense(c.Matrix)
}

// Pair is a checked pencil: A is square, and E is absent or of the same size.
type Pair struct {
	A, E Checked
}

// NewPair checks the matrices of a pencil.
func NewPair(aName string, a mat.Matrix, eName string, e mat.Matrix) (p Pair, err error) {
	if p.A, err = Required(aName, a); err != nil {
		return p, err
	}
	if p.A.Rows != p.A.Cols {
		return p, fault.Errorf(fault.ErrInput, "%s is %d×%d; it must be square", aName, p.A.Rows, p.A.Cols)
	}
	if p.E, err = Optional(eName, e); err != nil {
		return p, err
	}
	if p.E.Matrix != nil && (p.E.Rows != p.A.Rows || p.E.Cols != p.A.Cols) {
		return p, p.E.Mismatch(p.A, "have the size of "+aName)
	}
	return p, nil
}

// Dim returns the order of A.
func (p Pair) Dim() int { return p.A.Rows }

// Tall checks a matrix with a row for each state, such as B.
func (p Pair) Tall(name string, m mat.Matrix) (Checked, error) {
	c, err := Required(name, m)
	if err == nil && c.Rows != p.Dim() {
		err = c.Mismatch(p.A, "have as many rows as "+p.A.Name)
	}
	return c, err
}

// Wide checks a matrix with a column for each state, such as C, and returns its
// transpose.
func (p Pair) Wide(name string, m mat.Matrix) (Checked, error) {
	c, err := Required(name, m)
	if err == nil && c.Cols != p.Dim() {
		err = c.Mismatch(p.A, "have as many columns as "+p.A.Name)
	}
	return c.T(), err
}

// Exponents returns the powers of two that A and E are to be divided by. They
// are equal for a discrete system, whose eigenvalues must stay.
func (p Pair) Exponents(discrete bool) (a, e int) {
	a, e = p.A.Exponent(), p.E.Exponent()
	if discrete {
		return e, e
	}
	return a, e
}

// Divided returns the pencil (A / 2^a, E / 2^e), where e is 0 for an absent E.
func (p Pair) Divided(a, e int) Pair { return Pair{p.A.Divided(a), p.E.Divided(e)} }

// T returns the pencil (Aᵀ, Eᵀ).
func (p Pair) T() Pair { return Pair{p.A.T(), p.E.T()} }
