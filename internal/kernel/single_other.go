//go:build noasm || !amd64

package kernel

func slicedSIMD(_ []Slice, _ []int32, _ []float32, _, _, _, _, _ *float32, _ float32) bool {
	return false
}
func dot32SIMD(int, *float32, *float32, *float32) bool                       { return false }
func combine32SIMD(int, *float32, *float32, *float32, float32, float32) bool { return false }
func times32SIMD(int, *float32, *float32, *float32, float32) bool            { return false }
func addGathered32SIMD(int, *float32, *float32, *int32) bool                 { return false }
