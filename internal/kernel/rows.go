package kernel

// Copy copies an m×n matrix.
func Copy(m, n int, dst []float64, dstRow int, src []float64, srcRow int) {
	if m == 0 || n == 0 {
		return
	}
	if n == dstRow && n == srcRow {
		copy(dst[:m*n], src[:m*n])
		return
	}
	if n == 1 {
		for i := range m {
			dst[i*dstRow] = src[i*srcRow]
		}
		return
	}
	if gatherSIMD(m, n, matrix(dst, m, n, dstRow), dstRow, matrix(src, m, n, srcRow), srcRow, nil) {
		return
	}
	for i := range m {
		copy(dst[i*dstRow:][:n], src[i*srcRow:])
	}
}

// Gather sets the first n entries of row i of dst to those of row index[i] of src.
func Gather(index []int32, n int, dst []float64, dstRow int, src []float64, srcRow int) {
	if len(index) == 0 || n == 0 {
		return
	}
	if n == 1 && dstRow == 1 && srcRow == 1 {
		dst = dst[:len(index)]
		for i, from := range index {
			dst[i] = src[from]
		}
		return
	}
	if n == 1 {
		for i, from := range index {
			dst[i*dstRow] = src[int(from)*srcRow]
		}
		return
	}
	if gatherSIMD(len(index), n, matrix(dst, len(index), n, dstRow), dstRow, &src[0], srcRow, &index[0]) {
		return
	}
	for i, from := range index {
		copy(dst[i*dstRow:][:n], src[int(from)*srcRow:])
	}
}

// SparseMul sets y to S x, where S has the CSR rows that start delimits and x
// has n columns.
func SparseMul(start []int, index []int32, value []float64, n int, x []float64, xRow int, y []float64, yRow int) {
	m := len(start) - 1
	const columns = 8 // That the assembly takes at once.
	for j := 0; j < n && m > 0; j += columns {
		w := min(columns, n-j)
		if start[0] < start[m] && sparseMulSIMD(m, w, &start[0], &index[0], &value[0], &x[j], xRow, matrix(y[j:], m, w, yRow), yRow) {
			continue
		}
		for i := range m {
			sum := y[i*yRow+j:][:w]
			clear(sum)
			for k := start[i]; k < start[i+1]; k++ {
				for c, v := range x[int(index[k])*xRow+j:][:w] {
					sum[c] += value[k] * v
				}
			}
		}
	}
}

var ones = []float64{1, 1, 1, 1, 1, 1, 1, 1}

// Transpose sets dst(j, i) to scale[i]·src(i, j) for an m×n src. A nil scale
// stands for ones.
func Transpose(m, n int, scale, dst []float64, dstRow int, src []float64, srcRow int) {
	for i := 0; i < m && n > 0; i += Lanes() {
		w, factors, from, to := min(Lanes(), m-i), ones, src[i*srcRow:], dst[i:]
		if scale != nil {
			factors = scale[i : i+w]
		}
		if transposeSIMD(w, n, &factors[0], matrix(from, w, n, srcRow), srcRow, matrix(to, n, w, dstRow), dstRow) {
			continue
		}
		for r, factor := range factors[:w] {
			for j, v := range from[r*srcRow:][:n] {
				to[j*dstRow+r] = factor * v
			}
		}
	}
}
