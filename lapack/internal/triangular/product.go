package triangular

import (
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/parallel"
)

// Products with a triangle go in bands of this width. Narrower bands skip more
// zeros; wider ones multiply faster.
const band = 192

// upperTimes sets c to u·x + beta·c, for an upper Hessenberg u.
func upperTimes(pool *parallel.Pool, c, u, x dense.View, beta float64) {
	n := u.Rows
	for lo := 0; lo < n; lo += band {
		hi, from := min(lo+band, n), max(lo-1, 0)
		dense.Mul(pool, c.Sub(lo, hi, 0, c.Cols), 1, u.Sub(lo, hi, from, n), false, x.Sub(from, n, 0, x.Cols), false, beta)
	}
}

// timesUpperT sets c to x·uᵀ + beta·c, for an upper Hessenberg u that may be
// wider than it is tall.
func timesUpperT(pool *parallel.Pool, c, x, u dense.View, beta float64) {
	for lo := 0; lo < u.Rows; lo += band {
		hi, from := min(lo+band, u.Rows), max(lo-1, 0)
		dense.Mul(pool, c.Sub(0, c.Rows, lo, hi), 1, x.Sub(0, x.Rows, from, u.Cols), false, u.Sub(lo, hi, from, u.Cols), true, beta)
	}
}

// TimesUpper returns x·u, for an upper Hessenberg u.
func TimesUpper(pool *parallel.Pool, x, u dense.View) dense.View {
	n := u.Rows
	c := dense.New(x.Rows, n)
	for lo := 0; lo < n; lo += band {
		hi := min(lo+band, n)
		end := min(hi+1, n)
		dense.Mul(pool, c.Sub(0, c.Rows, lo, hi), 1, x.Sub(0, x.Rows, 0, end), false, u.Sub(0, end, lo, hi), false, 0)
	}
	return c
}
