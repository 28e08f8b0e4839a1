package kernel

import "math"

// Dot returns Σ x[i]·y[i] over the length of x.
func Dot(x, y []float64) float64 {
	if len(x) == 0 {
		return 0
	}
	y = y[:len(x)]
	sum, done := dotSIMD(len(x), &x[0], &y[0])
	if !done {
		for i, v := range x {
			sum += v * y[i]
		}
	}
	return sum
}

// Axpy adds alpha·x to y, over the length of x.
func Axpy(alpha float64, x, y []float64) {
	y = y[:len(x)]
	if len(x) == 0 || axpySIMD(len(x), alpha, &x[0], &y[0]) {
		return
	}
	for i, v := range x {
		y[i] += alpha * v
	}
}

// AddProducts adds x[i]·y[i] to each z[i], over the length of x.
func AddProducts(x, y, z []float64) {
	y, z = y[:len(x)], z[:len(x)]
	if len(x) == 0 || addProductsSIMD(len(x), &x[0], &y[0], &z[0]) {
		return
	}
	for i, v := range x {
		z[i] += v * y[i]
	}
}

// Rot sets (x, y) to (c·x + s·y, c·y − s·x), over the length of x.
func Rot(x, y []float64, c, s float64) {
	y = y[:len(x)]
	if len(x) == 0 || rotSIMD(len(x), &x[0], &y[0], c, s) {
		return
	}
	for i, v := range x {
		x[i], y[i] = c*v+s*y[i], c*y[i]-s*v
	}
}

// AddPrecise returns hi + alpha·v, and what rounding has cut off. A fused multiply-add gives the
// error of the product, and Knuth's two-sum that of the sum.
func AddPrecise(hi, alpha, v float64) (sum, lost float64) {
	product := float64(alpha * v) // The conversion keeps the compiler from fusing it with the sum.
	sum = hi + product
	part := sum - hi
	return sum, (hi - (sum - part)) + (product - part) + math.FMA(alpha, v, -product)
}

// AxpyPrecise adds alpha·x to the unevaluated sums hi + lo, over the length of x.
func AxpyPrecise(alpha float64, x, hi, lo []float64) {
	hi, lo = hi[:len(x)], lo[:len(x)]
	if len(x) == 0 || axpyPreciseSIMD(len(x), alpha, &x[0], &hi[0], &lo[0]) {
		return
	}
	for k, v := range x {
		sum, lost := AddPrecise(hi[k], alpha, v)
		hi[k], lo[k] = sum, lo[k]+lost
	}
}
