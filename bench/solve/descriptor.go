package main

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/sparse"
)

// descriptorModels have a singular E. A name may end in "@" and the multiple of E to take from A.
var descriptorModels = []string{"bips98_606@0.05", "navier_stokes_100", "stokes2d:100"}

// compareDescriptors is comparePeers for those models. Of the peers, only M-M.E.S.S. is driven for them.
func (b *bench) compareDescriptors() (report, error) {
	r, _, err := b.besidePeers("Descriptor systems beside M-M.E.S.S.", descriptorModels, []string{"mmess"})
	return r, err
}

func (b *bench) descriptorJobs() ([]job, error) { return b.surveyJobs(descriptorModels) }

// sorted returns a model with the differential unknowns and equations first, and their number as the
// variable "differential", which is how M-M.E.S.S. needs it. Any other model stays as it is.
func sorted(variables []matfile.Variable) ([]matfile.Variable, error) {
	at := slices.IndexFunc(variables, func(v matfile.Variable) bool { return v.Name == "E" })
	if at < 0 {
		return variables, nil
	}
	e := sparse.FromMatrix(variables[at].Matrix)
	n, _ := e.Dims()
	place, count := make([]int, n), 0
	for _, differential := range []bool{true, false} {
		for i := range n {
			if e.At(i, i) != 0 == differential {
				place[i], count = count, count+1
			}
		}
		if count == n && differential {
			return variables, nil
		} else if differential {
			variables = append(variables, matfile.Variable{Name: "differential", Matrix: mat.NewDense(1, 1, []float64{float64(count)})})
		}
	}
	var errs []error
	for k, v := range variables {
		rows, cols := v.Matrix.Dims()
		var is, js []int
		var values []float64
		sparse.FromMatrix(v.Matrix).DoNonZero(func(i, j int, x float64) {
			if rows == n {
				i = place[i]
			}
			if cols == n {
				j = place[j]
			}
			is, js, values = append(is, i), append(js, j), append(values, x)
		})
		m, err := sparse.FromTriplets(rows, cols, is, js, values)
		variables[k].Matrix, errs = m, append(errs, err)
	}
	return variables, errors.Join(errs...)
}
