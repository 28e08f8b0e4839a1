//go:build !(linux && openblas && cgo)

package cli

func reserveBLAS(int) error { return nil }
