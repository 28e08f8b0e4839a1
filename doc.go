// Package mateq solves Lyapunov and Sylvester equations, from a few states to
// millions, and chooses the method itself.
//
// Matrices are any mat.Matrix; give large ones as *sparse.CSR. They are never
// modified. A factored right-hand side gives the solution as low-rank factors,
// and a full one gives it as a dense matrix.
//
// The residual of a solution is always ‖left side‖₂ / ‖right-hand side‖₂ of the
// matrices that are returned. Where rounding forbids the tolerance, the status
// is result.RoundingLimited and the solve is a success.
//
// Errors are of the kinds in package fault. A solve that does not converge, or
// whose context is cancelled, returns its best solution so far, if it has one,
// along with the error. Messages count rows and columns from 1.
package mateq
