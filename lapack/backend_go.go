//go:build !openblas || !cgo

package lapack

// openBLAS is never chosen in this build.
type openBLAS = pureGo

func openBLASCore() string { return "" }
