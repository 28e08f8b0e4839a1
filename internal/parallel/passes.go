package parallel

// Collect is Ranges for a body with a result. It returns them in order.
func Collect[T any](p *Pool, n, size int, body func(lo, hi int) T) []T {
	results := make([]T, (n+size-1)/size)
	p.Ranges(n, size, func(lo, hi int) { results[lo/size] = body(lo, hi) })
	return results
}

// Accumulate replaces each entry by the sum of all up to it.
func Accumulate[T int | int32](p *Pool, a []T) {
	const piece = 1 << 16
	sums := Collect(p, len(a), piece, func(lo, hi int) (sum T) {
		for i, v := range a[lo:hi] {
			sum += v
			a[lo+i] = sum
		}
		return sum
	})
	for k := 1; k < len(sums); k++ {
		sums[k] += sums[k-1]
	}
	p.Ranges(len(a)-min(len(a), piece), piece, func(lo, hi int) {
		before, part := sums[lo/piece], a[piece+lo:piece+hi]
		for i := range part {
			part[i] += before
		}
	})
}
