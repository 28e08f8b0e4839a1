// Package fault defines the kinds of error that every mateq package returns.
//
// Test for a kind with errors.Is, and get the details with errors.As. A
// cancelled call returns an error that wraps the context's own.
package fault

import (
	"errors"
	"fmt"
)

var (
	// ErrInput marks a malformed file, matrix or option.
	ErrInput = errors.New("bad input")
	// ErrSingular marks a singular matrix, or an equation that has no unique
	// solution.
	ErrSingular = errors.New("singular")
	// ErrUnstable marks an unstable system where a stable one is needed.
	ErrUnstable = errors.New("unstable")
	// ErrOverflow marks a solution that float64 cannot represent.
	ErrOverflow = errors.New("overflow")
	// ErrNotConverged marks an iteration that stopped short of its tolerance.
	// Its best result is returned along with the error.
	ErrNotConverged = errors.New("not converged")
	// ErrMemory marks a problem that does not fit in the memory allowed.
	ErrMemory = errors.New("not enough memory")
)

// Errorf formats an error of the given kind. Unlike wrapping with %w, it keeps
// the kind's own text out of the message.
func Errorf(kind error, format string, args ...any) error {
	return &marked{kind, fmt.Errorf(format, args...)}
}

type marked struct{ kind, cause error }

func (e *marked) Error() string   { return e.cause.Error() }
func (e *marked) Unwrap() []error { return []error{e.kind, e.cause} }

// UnstableError names an eigenvalue outside the stable region. It is an
// ErrUnstable.
type UnstableError struct {
	Eigenvalue complex128
	Discrete   bool   // The stable region is the unit disc, not the left half-plane.
	Advice     string // What to do about it; may be empty.
}

func (e *UnstableError) Error() string {
	where := "is not in the open left half-plane"
	if e.Discrete {
		where = "is not inside the unit circle"
	}
	text := fmt.Sprintf("the system is unstable: its eigenvalue %s %s", number(e.Eigenvalue), where)
	if e.Advice != "" {
		text += "; " + e.Advice
	}
	return text
}

// Unwrap returns ErrUnstable.
func (e *UnstableError) Unwrap() error { return ErrUnstable }

// CollisionError names an eigenvalue from each side of an equation that
// together make it singular. It is an ErrSingular.
type CollisionError struct {
	Left, Right complex128
	Discrete    bool // Their product is 1; otherwise their sum is 0.
}

func (e *CollisionError) Error() string {
	how := "sum to 0"
	if e.Discrete {
		how = "multiply to 1"
	}
	return fmt.Sprintf("the equation has no unique solution: the eigenvalues %s and %s %s",
		number(e.Left), number(e.Right), how)
}

// Unwrap returns ErrSingular.
func (e *CollisionError) Unwrap() error { return ErrSingular }

// MemoryError estimates the memory that a solve needs. It is an ErrMemory.
type MemoryError struct {
	Needed, Limit int64 // In bytes.
}

func (e *MemoryError) Error() string {
	const mb = 1 << 20
	return fmt.Sprintf("not enough memory: the solve needs about %d MB and the limit is %d MB",
		(e.Needed+mb-1)/mb, e.Limit/mb)
}

// Unwrap returns ErrMemory.
func (e *MemoryError) Unwrap() error { return ErrMemory }

func number(z complex128) string {
	if imag(z) == 0 {
		return fmt.Sprintf("%.6g", real(z))
	}
	return fmt.Sprintf("%.6g%+.6gi", real(z), imag(z))
}
