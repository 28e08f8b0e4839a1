package kernel

// Update is the product C += Alpha·A·B, in the form that the assembly takes. It
// does no blocking: B should fit the second-level cache.
type Update struct {
	M, N, K int
	Alpha   float64

	A          []float64 // A(i, k) is A[i·ARow + k·ACol].
	ARow, ACol int

	// B is row-major if BTile is 0. Otherwise it is cut into tiles of TileWidth
	// columns, each row-major and BTile after the one before.
	B           []float64
	BRow, BTile int

	C    []float64
	CRow int

	// Skew lets row i leave out up to its first i·Skew columns, which saves half
	// of a triangular update. It needs a row-major B.
	Skew int

	Overwrite bool // Take C to be zero, whatever it holds.
}

// TileWidth returns the number of columns that the product kernel takes at
// once. It divides 24.
func TileWidth() int {
	if active == avx2 || active == neon {
		return 8
	}
	return 24
}

func (u *Update) tileStep() int {
	if u.BTile == 0 {
		return TileWidth()
	}
	return u.BTile
}

// Run carries out the update. K must be positive.
func (u *Update) Run() {
	if u.M <= 0 || u.N <= 0 {
		return
	}
	_ = u.A[(u.M-1)*u.ARow+(u.K-1)*u.ACol]
	_ = u.C[(u.M-1)*u.CRow+u.N-1]
	if u.BTile == 0 {
		_ = u.B[(u.K-1)*u.BRow+u.N-1]
	} else {
		_ = u.B[(u.K-1)*u.BRow+(u.N-1)/TileWidth()*u.BTile+(u.N-1)%TileWidth()]
	}
	if !u.simd() {
		u.plain()
	}
}

// plain works on blocks of 2×4, which fit the registers of any processor.
func (u *Update) plain() {
	width, step := TileWidth(), u.tileStep()
	for i := 0; i < u.M; i += 2 {
		height := min(2, u.M-i)
		a0, a1 := u.A[i*u.ARow:], u.A[(i+height-1)*u.ARow:]
		for j := (i * u.Skew) &^ 3; j < u.N; j += 4 {
			b, w := u.B[j/width*step+j%width:], min(4, u.N-j)
			var sums [2][4]float64
			if w == 4 {
				sums = block2x4(u.K, a0, a1, u.ACol, b, u.BRow)
			} else {
				for k := range u.K {
					for c, v := range b[k*u.BRow:][:w] {
						sums[0][c] += a0[k*u.ACol] * v
						sums[1][c] += a1[k*u.ACol] * v
					}
				}
			}
			for r := range height {
				row := u.C[(i+r)*u.CRow+j:][:w]
				if u.Overwrite {
					clear(row)
				}
				for c := range row {
					row[c] += u.Alpha * sums[r][c]
				}
			}
		}
	}
}

func block2x4(depth int, a0, a1 []float64, aCol int, b []float64, bRow int) [2][4]float64 {
	var s0, s1, s2, s3, t0, t1, t2, t3 float64
	for k := range depth {
		x, y, v := a0[k*aCol], a1[k*aCol], (*[4]float64)(b[k*bRow:])
		s0, s1, s2, s3 = s0+x*v[0], s1+x*v[1], s2+x*v[2], s3+x*v[3]
		t0, t1, t2, t3 = t0+y*v[0], t1+y*v[1], t2+y*v[2], t3+y*v[3]
	}
	return [2][4]float64{{s0, s1, s2, s3}, {t0, t1, t2, t3}}
}

// Pack copies the k×n matrix b, or the transpose of an n×k one, into tiles that
// lie tile apart.
func Pack(k, n int, dst []float64, tile int, b []float64, bRow int, trans bool) {
	width := TileWidth()
	for j, to := 0, 0; j < n; j, to = j+width, to+tile {
		if w := min(width, n-j); trans {
			Transpose(w, k, nil, dst[to:], width, b[j*bRow:], bRow)
		} else {
			Copy(k, w, dst[to:], width, b[j:], bRow)
		}
	}
}
