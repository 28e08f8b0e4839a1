//go:build mpi

package mumps

import (
	"math"
	"math/cmplx"

	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/sparse"
)

// entries lists the places where A or E has an entry, counted from 1 as in Fortran.
// Of a symmetric pair it lists the lower triangle.
type entries struct {
	n             int
	symmetric     bool
	rows, columns []int32
	a, e          []float64
}

func newEntries(a, e *sparse.CSR, symmetric bool) *entries {
	n, _ := a.Dims()
	size := 0
	eachPlace(a, e, symmetric, func(int, int32, float64, float64) { size++ })
	l := &entries{n, symmetric, make([]int32, 0, size), make([]int32, 0, size), make([]float64, 0, size), make([]float64, 0, size)}
	eachPlace(a, e, symmetric, func(i int, j int32, a, e float64) {
		l.rows, l.columns = append(l.rows, int32(i)+1), append(l.columns, j+1)
		l.a, l.e = append(l.a, a), append(l.e, e)
	})
	return l
}

// eachPlace merges the rows of a and e. It passes over stored zeros, which the
// ordering has not made room for.
func eachPlace(a, e *sparse.CSR, lower bool, visit func(i int, j int32, a, e float64)) {
	aStart, aIndex, aValue := a.Raw()
	eStart, eIndex, eValue := e.Raw()
	for i := range len(aStart) - 1 {
		k, l := aStart[i], eStart[i]
		for k < aStart[i+1] || l < eStart[i+1] {
			j := int32(math.MaxInt32)
			if k < aStart[i+1] {
				j = aIndex[k]
			}
			if l < eStart[i+1] {
				j = min(j, eIndex[l])
			}
			var inA, inE float64
			if k < aStart[i+1] && aIndex[k] == j {
				inA, k = aValue[k], k+1
			}
			if l < eStart[i+1] && eIndex[l] == j {
				inE, l = eValue[l], l+1
			}
			if (inA != 0 || inE != 0) && (!lower || int(j) <= i) {
				visit(i, j, inA, inE)
			}
		}
	}
}

// shifted is the matrix αA + σE.
type shifted struct {
	*entries
	α     float64
	σ     complex128
	parts int // The numbers that make up a scalar: 1, or 2 if σ is complex.
}

// at returns A + σE, or E if σ is infinite.
func (l *entries) at(σ complex128) shifted {
	if cmplx.IsInf(σ) {
		return shifted{l, 0, 1, 1}
	}
	return shifted{l, 1, σ, arnoldi.Steps(σ)}
}

func (m shifted) value(k int) complex128 {
	return complex(m.α*m.a[k]+real(m.σ)*m.e[k], imag(m.σ)*m.e[k])
}

func (m shifted) values() []float64 {
	values := m.newVector(len(m.a))
	for k := range m.a {
		values.set(k, m.value(k))
	}
	return values.data
}

// each visits all entries of the matrix or of its transpose, counted from 0. size is
// that of the two terms, before they cancel.
func (m shifted) each(trans bool, visit func(i, j int, value complex128, size float64)) {
	sizeOfσ := cmplx.Abs(m.σ)
	for k := range m.a {
		i, j := int(m.rows[k])-1, int(m.columns[k])-1
		if trans {
			i, j = j, i
		}
		value, size := m.value(k), m.α*math.Abs(m.a[k])+sizeOfσ*math.Abs(m.e[k])
		visit(i, j, value, size)
		if m.symmetric && i != j {
			visit(j, i, value, size)
		}
	}
}

// vector holds real or complex scalars as MUMPS takes them.
type vector struct {
	data  []float64
	parts int
}

func (m shifted) newVector(length int) vector {
	return vector{make([]float64, m.parts*length), m.parts}
}

func (v vector) len() int { return len(v.data) / v.parts }

func (v vector) at(i int) complex128 {
	if v.parts == 1 {
		return complex(v.data[i], 0)
	}
	return complex(v.data[2*i], v.data[2*i+1])
}

func (v vector) set(i int, z complex128) {
	v.data[v.parts*i] = real(z)
	if v.parts == 2 {
		v.data[2*i+1] = imag(z)
	}
}
