// Package sparse holds sparse matrices and a direct solver for A + σE.
package sparse
