// Package result defines what every solver returns and reports.
package result

import (
	"time"

	"gonum.org/v1/gonum/mat"
)

// Status says how a solve ended.
type Status string

const (
	// Converged means that the residual meets the tolerance, and that the error
	// estimate is at most 10⁴ times that.
	Converged Status = "converged"
	// RoundingLimited means that float64 allows no better, and that the error
	// estimate is at most 10⁻³. It is a success.
	RoundingLimited Status = "rounding-limited"
	// NotConverged means that the solution meets neither of those.
	NotConverged Status = "not-converged"
	// Interrupted means that the solve was cancelled or is still under way.
	Interrupted Status = "interrupted"
)

// Solution is the solution X of a matrix equation, in one of four forms:
// Z Zᵀ, Z D Zᵀ, L Rᵀ, or X itself. The fields of the other forms are nil.
type Solution struct {
	Z, D *mat.Dense
	L, R *mat.Dense
	X    *mat.Dense

	// Rank is the number of columns of Z, L or X. A mat.Dense cannot be empty,
	// so the factors of X = 0 have one column of zeros and rank 0.
	Rank int

	// Residual is ‖left side‖₂ / ‖right-hand side‖₂ of the matrices above.
	Residual float64
	Status   Status
	Stats    Stats

	// Notices tell of anything that the caller should know but that is no error.
	Notices []string

	// State is set if the solve was asked to be resumable.
	State *State

	// ErrorEstimate estimates ‖X̃ − X‖₂ / ‖X‖₂, for the equation as it is stored.
	ErrorEstimate float64

	// Gain is the K of a Riccati equation, or the L of its filter. If only that was
	// asked for, no form of X is set.
	Gain *mat.Dense
}

// Stats describes the work behind a solution.
type Stats struct {
	Method         string // "adi", "radi", "rational-krylov", "extended-krylov", "dense" or "sparse-dense".
	Steps          int    // A conjugate pair of shifts counts as two.
	Factorizations int
	Elapsed        time.Duration

	// Shifts holds the σ of A + σE for each step. RightShifts holds those of
	// B + σF in a Sylvester equation.
	Shifts, RightShifts []complex128

	// History holds the progress reports, in order.
	History []Progress

	// Schur names the code behind the Schur form of a dense solve, "openblas" or
	// "go": that of the larger side, if there are two. Other methods leave it empty.
	Schur string

	// Index is that of a descriptor system, and 0 if E is not singular.
	Index int
}

// Progress is the state of an iteration after a step.
type Progress struct {
	Steps          int
	Factorizations int
	Residual       float64 // The iteration's own estimate, before compression.
}

// State is what a solver needs, beside a solution's factors and statistics, to
// go on from where it stopped. Store it whole; its arrays are private to the
// method that wrote them.
type State struct {
	// Fingerprint identifies the equation. The root package sets and checks it.
	Fingerprint string
	Arrays      map[string]*mat.Dense
}
