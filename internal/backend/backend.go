// Package backend says where the dense decompositions come from: from OpenBLAS,
// in a build that has it, or from our own code.
package backend

import (
	"os"
	"strings"

	"github.com/mateq/mateq/fault"
)

// The sources, as MATEQ_DENSE and the reports name them.
const (
	OpenBLAS = "openblas"
	Go       = "go"
)

// Forced is the source that MATEQ_DENSE asks for. If it is empty, the size of a
// matrix decides. Only tests change it.
var Forced, forcedError = parse(os.Getenv("MATEQ_DENSE"), Linked)

func parse(value string, linked bool) (string, error) {
	switch source := strings.ToLower(value); {
	case source == OpenBLAS && !linked:
		return "", fault.Errorf(fault.ErrInput, "MATEQ_DENSE is %q, but this build has no OpenBLAS; unset it, or build with -tags openblas", value)
	case source == "" || source == OpenBLAS || source == Go:
		return source, nil
	}
	return "", fault.Errorf(fault.ErrInput, "MATEQ_DENSE is %q, but must be %s or %s", value, OpenBLAS, Go)
}

// Check reports a value of MATEQ_DENSE that could not be honoured.
func Check() error { return forcedError }
