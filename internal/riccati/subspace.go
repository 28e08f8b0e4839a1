package riccati

import (
	"context"

	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/stability"
	"github.com/mateq/mateq/lapack"
)

// extendedPencil returns the pencil of order 2n whose stable deflating subspace is spanned
// by [I; X E]. It comes from Van Dooren's pencil in the state, the costate and the input,
//
//	[ A    0   B]     [E  0   0]        [ A   0   B]     [E   0   0]
//	[−Q  −Aᵀ  −N] − λ [0  Eᵀ  0]   or   [−Q   Eᵀ −N] − λ [0   Aᵀ  0]
//	[ Nᵀ  Bᵀ   R]     [0  0   0]        [ Nᵀ  0   R]     [0  −Bᵀ  0],
//
// by turning its rows so that the input drops out. No matrix is inverted.
func (eq *Equation) extendedPencil() (left, right matrix) {
	n, m := eq.B.Rows, eq.B.Cols
	var none matrix
	e, heights, widths := eq.fullE(), []int{n, n, m}, []int{n, n}
	at, et, bt, nt := eq.A.Transposed(), e.Transposed(), eq.B.Transposed(), eq.N.Transposed()
	if eq.Discrete {
		left = blocks(heights, widths, eq.A, none, times(-1, eq.Q), et, nt, none)
		right = blocks(heights, widths, e, none, none, at, none, times(-1, bt))
	} else {
		left = blocks(heights, widths, eq.A, none, times(-1, eq.Q), times(-1, at), nt, bt)
		right = blocks(heights, widths, e, none, none, et, none, none)
	}
	// Columns of zeros make the thin factorization a full one.
	q, _ := blocks(heights, []int{m, 2 * n}, eq.B, none, times(-1, eq.N), none, eq.R, none).QR(eq.Pool, true)
	rest := q.Sub(0, 2*n+m, m, 2*n+m)
	return eq.tmul(rest, left), eq.tmul(rest, right)
}

// bySubspace solves by an ordered QZ form of the extended pencil.
func (eq *Equation) bySubspace(ctx context.Context) (matrix, error) {
	if err := ctx.Err(); err != nil {
		return matrix{}, err
	}
	n := eq.A.Rows
	left, right := eq.extendedPencil()
	stable := func(λ complex128) bool { return stability.Growth(λ, eq.Discrete) < 0 }
	_, basis, err := lapack.Subspaces(left.Dense(), right.Dense(), stable, false, eq.lapack())
	if err != nil || dense.Width(basis) != n {
		return matrix{}, errNoStart
	}
	states, costates := dense.Of(basis).Sub(0, n, 0, n), dense.Of(basis).Sub(n, 2*n, 0, n)
	x, err := eq.solve(eq.mul(eq.fullE(), states).Transposed(), costates.Transposed())
	if err == nil {
		x.Pairs(0.5, 0.5)
	}
	return x, err
}
