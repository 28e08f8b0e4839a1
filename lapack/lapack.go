// Package lapack solves dense Lyapunov and Sylvester equations, and computes the
// dense decompositions that the rest of mateq needs.
//
// NewSchur decomposes a matrix or a pencil once. Lyapunov, LyapunovFactor and
// Sylvester then solve with it for any number of right-hand sides, by the
// methods of Bartels and Stewart and of Hammarling.
//
// Built with cgo and the tag openblas, the package takes the decompositions of all
// but small matrices from OpenBLAS; otherwise it is pure Go. MATEQ_DENSE=openblas or
// MATEQ_DENSE=go in the environment selects one source for every size. The package
// never changes gonum's own backend.
//
// No function modifies its arguments, and all may be called concurrently. Errors
// are of the kinds in package fault. A matrix without entries is the zero
// mat.Dense.
package lapack

import (
	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/parallel"
)

// Options adjusts a call. A nil *Options means the zero value.
type Options struct {
	// Discrete selects the discrete-time form of an equation. The decompositions
	// ignore it.
	Discrete bool

	// Threads bounds the number of threads. Zero means GOMAXPROCS.
	Threads int
}

// Backend names the build: "openblas", along with the processor core that its
// kernels are made for, or "go". Schur.Source tells which code a decomposition used.
func Backend() (name, core string) { return openBLAS{}.name(), openBLASCore() }

// threads says where a call may run.
type threads struct {
	pool    *parallel.Pool
	backend int // The threads that OpenBLAS may start.
}

func (o *Options) threads() threads {
	count := 0
	if o != nil {
		count = o.Threads
	}
	pool := parallel.New(count)
	return threads{pool, pool.Threads()}
}

func (o *Options) discrete() bool { return o != nil && o.Discrete }

func notConverged(what string, n int) error {
	return fault.Errorf(fault.ErrNotConverged, "the %s of a matrix of order %d did not converge", what, n)
}
