//go:build !noasm && (amd64 || arm64)

package kernel

import "unsafe"

type sweep = func(panel *int, count int, value *float64, index *int32, x *float64)

// The sweeps, by the float64s in an entry and in a row of x. Both architectures
// give them these names.
var (
	forwards = [3][9]sweep{
		1: {1: forward1, 2: forward2, 4: forward4, 8: forward8},
		2: {2: forwardComplex2, 4: forwardComplex4, 8: forwardComplex8},
	}
	backwards = [3][9]sweep{
		1: {1: backward1, 2: backward2, 4: backward4, 8: backward8},
		2: {2: backwardComplex2, 4: backwardComplex4, 8: backwardComplex8},
	}
)

func sweepSIMD(backward bool, parts, lanes int, panels []Panel, value []float64, index []int32, x []float64) bool {
	if active == plain {
		return false
	}
	both := [2]sweep{forwards[parts][lanes], backwards[parts][lanes]}
	if lanes > Lanes() {
		both = pairedSweeps
	}
	run, from := both[0], 0
	if backward {
		run, from = both[1], len(panels)-1
	}
	run(&panels[from].Value, len(panels), &value[0], unsafe.SliceData(index), &x[0])
	return true
}
