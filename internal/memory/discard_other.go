//go:build !linux

package memory

// CanDiscard says whether Discard frees anything.
const CanDiscard = false

// Discard does nothing on this system.
func Discard([]float64) {}
