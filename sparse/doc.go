// Package sparse holds sparse matrices and a direct solver for A + σE.
//
// A [Pencil] orders and analyses the pattern of A and E once, and then factors
// A + σE for any real or complex σ: as L D Lᵀ if both matrices are symmetric, and
// as L D U otherwise. The method is multifrontal. It first takes the pivots from
// the diagonal. Unless the factors show that this was stable, it measures the
// backward error; where that is not near the rounding unit, it refines each solve
// or factors again with threshold pivoting.
//
// For the first-order form of a second-order system, A = [0 I; −K −D] and
// E = [I 0; 0 M] in any units, it factors only σ²M − σD + K.
package sparse
