//go:build !linux

package memory

func adviseHuge(uintptr, int) {}
