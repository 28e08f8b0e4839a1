//go:build noasm || !amd64

package kernel

func clearSmallSIMD(int, *float64, int, int) bool                      { return false }
func addSmallSIMD(uint64, *float64, int, int, *float64, int, int) bool { return false }
func eliminateSmallSIMD(int, int, *float64, int, int, *float64, *float64) (_, _ float64, done bool) {
	return 0, 0, false
}
