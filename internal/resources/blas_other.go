//go:build !(openblas && cgo)

package resources

// BLASBuffer is nothing in a build without OpenBLAS.
const BLASBuffer = 0
