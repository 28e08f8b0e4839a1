//go:build !linux && !darwin && !windows

package resources

func machineMemory() int64 { return 0 }
