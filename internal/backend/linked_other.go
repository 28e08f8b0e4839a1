//go:build !openblas || !cgo

package backend

// Linked reports whether this build has OpenBLAS.
const Linked = false
