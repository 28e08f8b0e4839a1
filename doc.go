// Package mateq solves Lyapunov, Sylvester and Riccati equations, from a few states to
// millions, and chooses the method itself.
//
// Matrices are any mat.Matrix; give large ones as *sparse.CSR. They are never
// modified. A factored right-hand side gives the solution as low-rank factors,
// and a full one gives it as a dense matrix.
//
// An A, or the B of a Sylvester equation, that is also an operator.Pencil brings
// its own E, and no entry of it is read. Leave E nil then. With an E that differs
// from the pencil's, A counts as a plain matrix.
//
// The residual of a solution is always ‖left side‖₂ / ‖right-hand side‖₂ of the
// matrices that are returned, and its ErrorEstimate is of ‖X̃ − X‖₂ / ‖X‖₂. The
// status rests on both. Where float64 allows no better and the error is small, it
// is result.RoundingLimited and the solve is a success.
//
// Errors are of the kinds in package fault. A solve that does not converge, or
// whose context is cancelled, returns its best solution so far, if it has one,
// along with the error. Messages count rows and columns from 1.
//
// # The choice of method
//
// With no Method in the Options, an equation goes to
//   - the dense method, if it has a full Y, at most about 300 states (200 with an
//     E), or a right-hand side with more than one column to 16 states;
//   - a sparse solve for each eigenvalue of the small side, reported as
//     "sparse-dense", if it is a Sylvester equation with one large side and one
//     of at most 8 states, or of up to 500 with a full Y;
//   - ADI otherwise.
//
// If ADI fails before it reaches the caller's MaxSteps, one of the other two takes
// over where the sizes allow, with a notice. The dense method does so up to about
// 5,000 states (3,000 with an E), memory permitting. ADI in turn takes over from a
// dense solve that lacks the precision. The better of two results is returned.
//
// The iterations solve a discrete equation through the pencil (A − E, (A + E)/2),
// which has the same residual. The dense method solves it as it stands.
//
// # Scale
//
// Matrices of extreme size, and rows and columns of uneven size, are scaled by
// powers of two, which is exact. A solution that float64 cannot hold is a fault.ErrOverflow.
package mateq
