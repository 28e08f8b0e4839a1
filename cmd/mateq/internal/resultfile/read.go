package resultfile

import (
	"cmp"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/result"
)

// Describes reports whether a file has the variables that mateq adds to a result.
func Describes(file *matfile.File) bool { return file.Has(formatName) }

// Read takes a result from a file, whose name is for messages. One that has
// only factors, as another program would write it, gives a zero Equation and no
// State. A lone nameless matrix is taken for the variable named lone.
func Read(file *matfile.File, name, lone string) (Result, error) {
	d := decoder{file: file, name: name}
	r := Result{Solution: &result.Solution{}}
	if Describes(file) {
		if version := d.count(d.row(formatName, 1)[0]); d.err == nil && version > Version {
			return r, fault.Errorf(fault.ErrInput, "%s has result format %d, and this mateq reads formats up to %d; use a newer mateq", name, version, Version)
		}
		d.describe(&r)
		d.arrays(r.State)
	}
	if r.Equation.Kind == Riccati {
		d.riccati(&r)
		return r, d.err
	}
	for i, field := range factorFields(r.Solution) {
		variable := FactorNames[i]
		if file.Nameless() && variable == lone {
			variable = file.Names()[0]
		}
		*field = d.matrix(variable, 0)
	}
	if d.err == nil && r.Z == nil && r.X == nil && (r.L == nil || r.R == nil) {
		d.err = fault.Errorf(fault.ErrInput, "%s is not a result: it holds no Z, no L and R, and no X", name)
	}
	return r, d.err
}

// HasGain reports whether a file of another program looks like the result of a Riccati
// equation. Beside a model, a K is more likely its stiffness.
func HasGain(file *matfile.File) bool {
	return !file.Has("A") && !file.Has("M") && (file.Has("K") || file.Has("L") && !file.Has("R"))
}

// ReadRiccati is Read for a file of another program, which holds the result of a Riccati
// equation. That is the filter's if the caller says so, or if its only gain is L. A lone
// nameless matrix is X if it is square, and else the gain if it is wide or the filter's.
func ReadRiccati(file *matfile.File, name string, filter bool) (Result, error) {
	d := decoder{file: file, name: name}
	r := Result{Solution: &result.Solution{}, Equation: Equation{Kind: Riccati, Transpose: filter || file.Has("L") && !file.Has("K")}}
	if !file.Nameless() {
		d.riccati(&r)
		return r, d.err
	}
	m := d.matrix(file.Names()[0], 0)
	if d.err != nil {
		return r, d.err
	}
	switch rows, cols := m.Dims(); {
	case rows == cols:
		r.X = m
	case rows < cols || filter:
		r.Gain = m
	default:
		r.Z = m
	}
	return r, nil
}

func (d *decoder) riccati(r *Result) {
	r.Z, r.D, r.X, r.Gain = d.matrix("Z", 0), d.matrix("D", 0), d.matrix("X", 0), d.matrix(r.Equation.gainName(), 0)
	if d.err == nil && r.Z == nil && r.X == nil && r.Gain == nil {
		d.err = fault.Errorf(fault.ErrInput, "%s is not a result: it holds no Z, no X and no %s", d.name, r.Equation.gainName())
	}
}

// Description reads what a file says of its result, without the factors and the
// arrays of the state. It gives a zero Result for a file that says nothing.
func Description(path string) (Result, error) {
	file, err := matfile.Read(path)
	if err != nil || !Describes(file) {
		return Result{}, err
	}
	d, r := decoder{file: file, name: path}, Result{Solution: &result.Solution{}}
	if d.describe(&r); d.err != nil {
		return Result{}, d.err
	}
	return r, nil
}

// Shifts reads a table of shifts as ShiftTable makes it, or one column or row of
// real ones: the variable "shifts", a result's own, or the file's only matrix.
func Shifts(file *matfile.File, name string) ([]complex128, error) {
	d := decoder{file: file, name: name}
	candidates := []string{"shifts", shiftsName}
	if names := file.Names(); len(names) == 1 {
		candidates = names
	}
	for _, variable := range candidates {
		if m := d.matrix(variable, 1); m != nil {
			if rows, cols := m.Dims(); cols == 2 {
				return d.shifts(variable), d.err
			} else if rows == 1 || cols == 1 {
				var shifts []complex128
				for k := range rows * cols {
					shifts = append(shifts, complex(m.At(k/cols, k%cols), 0))
				}
				return shifts, nil
			}
		}
	}
	return nil, cmp.Or(d.err, fault.Errorf(fault.ErrInput, "%s holds no shifts: they are a vector, or two columns of real and imaginary parts", name))
}

// decoder keeps its first error, and returns zeros from then on.
type decoder struct {
	file *matfile.File
	name string
	err  error
}

func (d *decoder) damaged(what string) {
	if d.err == nil {
		d.err = fault.Errorf(fault.ErrInput, "%s is damaged: %s", d.name, what)
	}
}

func (d *decoder) describe(r *Result) {
	eq, stats := d.row(equationName, 4), d.row(statsName, 5)
	r.Equation = Equation{Kind(d.count(eq[0])), eq[1] != 0, eq[2] != 0, d.count(eq[3])}
	if r.Equation.Kind < Lyapunov || r.Equation.Kind > Riccati {
		d.damaged(equationName + " names no equation")
	}
	r.Rank, r.Residual, r.Tol = d.count(stats[0]), stats[1], stats[2]
	r.Status = result.Status(d.text(statusName))
	r.Stats = result.Stats{
		Method: d.text(methodName), Steps: d.count(stats[3]), Factorizations: d.count(stats[4]),
		Shifts: d.shifts(shiftsName), RightShifts: d.shifts(rightShiftsName),
	}
	for _, p := range d.rows(historyName, 3) {
		r.Stats.History = append(r.Stats.History, result.Progress{Steps: d.count(p[0]), Factorizations: d.count(p[1]), Residual: p[2]})
	}
	if d.file.Has(fingerprintName) {
		r.State = &result.State{Fingerprint: d.text(fingerprintName), Arrays: map[string]*mat.Dense{}}
	}
}

// arrays fills in the state, if the file has one.
func (d *decoder) arrays(state *result.State) {
	for _, variable := range d.file.Names() {
		if key, ok := strings.CutPrefix(variable, statePrefix); ok && state != nil {
			state.Arrays[key] = d.matrix(variable, 0)
		}
	}
}

// matrix returns a variable that has at least the given columns, or nil if absent.
func (d *decoder) matrix(variable string, cols int) *mat.Dense {
	if d.err != nil || !d.file.Has(variable) {
		return nil
	}
	var m *mat.Dense
	if m, d.err = d.file.Dense(variable); d.err != nil {
		return nil
	}
	if _, have := m.Dims(); have < cols {
		d.damaged(variable + " is too short")
		return nil
	}
	return m
}

func (d *decoder) rows(variable string, cols int) (rows [][]float64) {
	if m := d.matrix(variable, cols); m != nil {
		for i := range m.RawMatrix().Rows {
			rows = append(rows, m.RawRowView(i))
		}
	}
	return rows
}

// row returns a variable that must be there.
func (d *decoder) row(variable string, length int) []float64 {
	if rows := d.rows(variable, length); rows != nil {
		return rows[0]
	}
	d.damaged(variable + " is missing")
	return make([]float64, length)
}

func (d *decoder) count(v float64) int {
	if !(v >= 0 && v <= math.MaxInt32) || v != math.Trunc(v) {
		d.damaged("a count in it is not a whole number")
		return 0
	}
	return int(v)
}

func (d *decoder) text(variable string) string {
	var text []byte
	for _, row := range d.rows(variable, 1) {
		for _, code := range row {
			text = append(text, byte(d.count(code)))
		}
	}
	return string(text)
}

func (d *decoder) shifts(variable string) (shifts []complex128) {
	for _, parts := range d.rows(variable, 2) {
		shifts = append(shifts, complex(parts[0], parts[1]))
	}
	return shifts
}
