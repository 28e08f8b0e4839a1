// Package nearly lets a factorization pass along with the error that rejects it.
package nearly

import (
	"errors"

	"github.com/mateq/mateq/operator"
)

// Singular is the error for a matrix that has been factored, but whose solves may have
// no digit. A caller that refines them in higher precision may use them anyway.
type Singular struct {
	Err           error
	Factorization operator.Factorization
}

func (e *Singular) Error() string { return e.Err.Error() }
func (e *Singular) Unwrap() error { return e.Err }

// Anyway takes the results of a call of Factor, and accepts a nearly singular matrix.
func Anyway(f operator.Factorization, err error) (operator.Factorization, error) {
	if e, ok := errors.AsType[*Singular](err); ok {
		return e.Factorization, nil
	}
	return f, err
}
