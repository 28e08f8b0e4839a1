// Package engine is what all iterations share: their settings, the cache of
// factorizations, the loop with its progress reports, limits and checkpoints, and
// the verdict on a solution. An iteration adds only its Method.
package engine

import (
	"reflect"
	"sync"
	"time"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/result"
)

// DefaultTol is the relative residual that a solve aims for unless told otherwise.
const DefaultTol = 1e-10

// Settings holds the fields of the public packages' Options, under the same
// names. Here a MaxMemory of 0 is no limit, and a CheckpointEvery of 0 is each step.
type Settings struct {
	Tol       float64
	MaxSteps  int
	Threads   int
	MaxMemory int64

	Shifts, RightShifts  []complex128
	Projection, Extended bool
	Uncompressed         bool

	Progress        func(result.Progress)
	Resumable       bool
	Resume          *result.Solution
	Checkpoint      func(*result.Solution) error
	CheckpointEvery time.Duration
}

// As returns the struct To, with each field that it shares with *from by name and
// type set to that field's value. A nil from gives the zero value. Each public package has
// promised Options of its own, and this keeps them from being copied by hand.
func As[To, From any](from *From) *To {
	to := new(To)
	if from == nil {
		return to
	}
	source, target := reflect.ValueOf(from).Elem(), reflect.ValueOf(to).Elem()
	for _, at := range sharedFields(source.Type(), target.Type()) {
		target.Field(at[1]).Set(source.Field(at[0]))
	}
	return to
}

// shared remembers the answers of sharedFields, whose search takes as long as a tiny solve.
var shared sync.Map

// sharedFields returns the indices in both structs of the fields that have the same name and type.
func sharedFields(from, to reflect.Type) (pairs [][2]int) {
	if known, ok := shared.Load([2]reflect.Type{from, to}); ok {
		return known.([][2]int)
	}
	for field := range from.Fields() {
		if same, ok := to.FieldByName(field.Name); ok && same.Type == field.Type {
			pairs = append(pairs, [2]int{field.Index[0], same.Index[0]})
		}
	}
	shared.Store([2]reflect.Type{from, to}, pairs)
	return pairs
}

// Check returns an error for settings that no method takes. The tolerance must lie
// below maxTol.
func (s *Settings) Check(maxTol float64) error {
	bad := func(format string, args ...any) error { return fault.Errorf(fault.ErrInput, format, args...) }
	switch {
	case !(s.Tol >= 0 && s.Tol < maxTol):
		return bad("the tolerance is %g; it must lie between 0 and %g", s.Tol, maxTol)
	case s.MaxSteps < 0:
		return bad("the limit on steps is %d; it must not be negative", s.MaxSteps)
	case s.Threads < 0:
		return bad("the number of threads is %d; it must not be negative", s.Threads)
	case s.MaxMemory < 0:
		return bad("the memory limit is %d bytes; it must not be negative", s.MaxMemory)
	case s.CheckpointEvery < 0:
		return bad("the time between checkpoints is %v; it must be positive", s.CheckpointEvery)
	case len(s.Shifts) == 0 && len(s.RightShifts) > 0:
		return bad("there are shifts for the right side but none for the left")
	}
	return nil
}
