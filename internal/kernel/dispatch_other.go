//go:build noasm || !(amd64 || arm64)

package kernel

func supported() []level { return []level{plain} }

func (u *Update) simd() bool                                                { return false }
func dotSIMD(int, *float64, *float64) (float64, bool)                       { return 0, false }
func axpySIMD(int, float64, *float64, *float64) bool                        { return false }
func addProductsSIMD(int, *float64, *float64, *float64) bool                { return false }
func axpyPreciseSIMD(int, float64, *float64, *float64, *float64) bool       { return false }
func rotSIMD(int, *float64, *float64, float64, float64) bool                { return false }
func gatherSIMD(int, int, *float64, int, *float64, int, *int32) bool        { return false }
func substituteSIMD(int, int, *float64, *float64, int) bool                 { return false }
func transposeSIMD(int, int, *float64, *float64, int, *float64, int) bool   { return false }
func extendAddSIMD(*float64, *float64, int, int, []Line, []Chunk) bool      { return false }
func sweepSIMD(bool, int, int, []Panel, []float64, []int32, []float64) bool { return false }
func sparseMulSIMD(int, int, *int, *int32, *float64, *float64, int, *float64, int) bool {
	return false
}
func factorSIMD(int, []float64, []float64, int, []float64, []float64) bool { return false }
