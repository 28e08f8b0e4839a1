// Package reduce analyses and reduces linear time-invariant systems
//
//	E x′ = A x + B u,  y = C x + D u,
//
// small or large, in continuous or discrete time. Their transfer function is
// H(s) = C (sE − A)⁻¹ B + D.
//
// HankelValues tells how small a model can be. BalancedTruncation makes one with
// a bound on its worst error, and IRKA one whose H2 error is locally the least.
// FrequencyResponse compares either with the original, and Distance gives the true
// errors. Norm gives the H2 and H∞ norms. The Gramians themselves come from
// mateq.Gramians.
//
// E may be singular. Except for FrequencyResponse the system must be stable, unless
// Options.KeepUnstable is set. Errors are of the kinds in package fault. A result
// that comes with a fault.ErrNotConverged is the best that was found.
package reduce
