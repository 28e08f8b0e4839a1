//go:build openblas && cgo

package resources

// BLASBuffer is the address space of one of OpenBLAS's buffers on amd64, where they are largest.
const BLASBuffer = 129 << 20
