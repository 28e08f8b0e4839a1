// Package kernel holds the inner loops of mateq, in AVX-512, in AVX2 with FMA,
// in NEON and in plain Go, and picks one set at start-up.
//
// Matrices are row-major: a slice and the distance between rows. The exported
// functions check the bounds of dense operands. Index lists are trusted.
package kernel

//go:generate go run -C gen . -pkg kernel -out ../simd_amd64.s -stubs ../simd_amd64.go
//go:generate go run -C gen ./neon -out ../simd_arm64.s -stubs ../simd_arm64.go

import (
	"os"
	"strings"

	"github.com/mateq/mateq/fault"
)

// level is a set of kernels.
type level int

const (
	plain level = iota
	avx2
	avx512
	neon
)

var names = []string{plain: "go", avx2: "avx2", avx512: "avx512", neon: "neon"}

var active, overrideError = choose(os.Getenv("MATEQ_KERNELS"), supported())

// choose returns the offered set that override names. Failing that it returns
// the last, which is the best.
func choose(override string, offered []level) (level, error) {
	best := offered[len(offered)-1]
	if override == "" {
		return best, nil
	}
	var choices []string
	for _, l := range offered {
		if strings.EqualFold(override, names[l]) {
			return l, nil
		}
		choices = append(choices, names[l])
	}
	return best, fault.Errorf(fault.ErrInput, "MATEQ_KERNELS is %q, but this build and processor offer only: %s",
		override, strings.Join(choices, ", "))
}

// Name returns the kernels in use: "avx512", "avx2", "neon" or "go".
func Name() string { return names[active] }

// Check reports a value of MATEQ_KERNELS that could not be honoured.
func Check() error { return overrideError }

// Columns returns the most right-hand sides that one sweep can carry.
func Columns[T Scalar]() int {
	if Parts[T]() == 1 {
		return PanelWidth
	}
	return Lanes() / 2
}

// Lanes returns the float64s that most kernels take at once.
func Lanes() int {
	if active == avx2 {
		return 4
	}
	return 8
}

// matrix returns the first element of an m×n matrix, once its last is known to
// lie in the slice.
func matrix(a []float64, m, n, row int) *float64 {
	_ = a[(m-1)*row+n-1]
	return &a[0]
}
