package kernel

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
