package operand

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/descriptor"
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
	c.Max = MaxAbs(c.Matrix)
	if c.Max <= math.MaxFloat64 {
		return c, nil
	}
	if stored, _ := Untranspose(c.Matrix); IsImplicit(stored) {
		return c, fault.Errorf(fault.ErrInput, "a product with the operator's %s is not finite", name)
	}
	return c, dense.CheckFinite(name, Sparse(c.Matrix), c.Max)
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
// It is 0 for ordinary sizes, of which a solver may multiply a dozen unharmed.
func (c Checked) Exponent() int {
	const ordinary = 64
	return dense.Exponent(c.Max, ordinary)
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
	// Split is set once a singular E has been analysed.
	Split *descriptor.Split
}

// NewPair checks the matrices of a pencil. An a that is an operator.Pencil brings
// its own E.
func NewPair(aName string, a mat.Matrix, eName string, e mat.Matrix) (p Pair, err error) {
	if known, ok := e.(descriptor.Known); ok {
		e, p.Split = known.Matrix, known.Split
	}
	a, e = implicitPair(a, e)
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
func (p Pair) Divided(a, e int) Pair {
	return Pair{p.A.Divided(a), p.E.Divided(e), p.Split.Divided(a, e)}
}

// T returns the pencil (Aᵀ, Eᵀ).
func (p Pair) T() Pair { return Pair{p.A.T(), p.E.T(), p.Split.T()} }

// KnownE returns E for a further call of the library with the same A, which then need not
// analyse the pair again.
func (p Pair) KnownE() mat.Matrix {
	if p.Split == nil {
		return p.E.Matrix
	}
	return descriptor.Known{Matrix: p.E.Matrix, Split: p.Split}
}

// Symmetrized returns the symmetric part of a square c, which may differ from the
// whole only by the rounding of whatever computed it.
func (c Checked) Symmetrized() (Checked, error) {
	const rounding = 1e-12
	m := dense.Of(c.Block()).Clone()
	for i := range m.Rows {
		for j := range i {
			if math.Abs(m.At(i, j)-m.At(j, i)) > rounding*c.Max {
				return c, fault.Errorf(fault.ErrInput, "the matrix %[1]s must be symmetric, but %[1]s(%[2]d,%[3]d) is %[4]g and %[1]s(%[3]d,%[2]d) is %[5]g",
					c.Name, i+1, j+1, m.At(i, j), m.At(j, i))
			}
		}
	}
	m.Pairs(0.5, 0.5)
	c.Matrix = m.Dense()
	return c, nil
}

// CheckBlock returns an error unless m is a finite matrix of the given size.
func CheckBlock(name string, m *mat.Dense, rows, cols int) error {
	c, err := Required(name, m)
	switch {
	case err != nil:
		return err
	case c.Rows != rows || c.Cols != cols || m.IsEmpty():
		return fault.Errorf(fault.ErrInput, "%s has %d rows and %d columns, but must be %d×%d", name, c.Rows, c.Cols, rows, max(1, cols))
	}
	return nil
}
