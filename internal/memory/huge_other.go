//go:build !linux

package memory

func adviseHuge([]float64) {}
