//go:build mpi

package mumps

import (
	"fmt"

	"github.com/mateq/mateq/fault"
)

// status is how a job has ended: MUMPS's INFOG(1) and INFOG(2), on which all ranks agree.
type status struct{ code, detail int }

// failed is false for a warning.
func (s status) failed() bool { return s.code < 0 }

// shortOfWorkspace reports whether an array or a buffer that the analysis has sized
// proved too small, as happens when pivots are delayed.
func (s status) shortOfWorkspace() bool {
	switch s.code {
	case -8, -9, -11, -12, -14, -15, -17, -20:
		return true
	}
	return false
}

// err returns the status as an error of the fitting kind, or nil.
func (s status) err() error {
	codes := fmt.Sprintf("MUMPS error %d, %d", s.code, s.detail)
	switch {
	case !s.failed():
		return nil
	case s.code == -6 || s.code == -10:
		return fault.Errorf(fault.ErrSingular, "the matrix is singular (%s)", codes)
	case s.code == -5 || s.code == -7 || s.code == -13 || s.code == -19 || s.shortOfWorkspace():
		return fault.Errorf(fault.ErrMemory, "not enough memory on one of the ranks (%s); use more nodes, or set a lower memory limit so that fewer factorizations are kept", codes)
	}
	return fmt.Errorf("the sparse solver has failed (%s)", codes)
}
