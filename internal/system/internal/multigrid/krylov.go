package multigrid

import (
	"math"
	"math/cmplx"

	"github.com/mateq/mateq/internal/kernel"
)

// perVectorRow is the rough seconds on one core for a row of a pass over three vectors.
const perVectorRow = 0.5e-9

// restart is the most directions that an iteration keeps. More gain little beside multigrid.
const restart = 8

// parts is a real vector, or the two parts of a complex one.
type parts [][]float32

// add adds α·x to the rows lo..hi−1 of y.
func (y parts) add(lo, hi int, α complex128, x parts) {
	for k := range y {
		kernel.Combine32(y[k][lo:hi], 1, y[k][lo:], float32(real(α)), x[k][lo:])
		if len(y) == 2 {
			kernel.Combine32(y[k][lo:hi], 1, y[k][lo:], float32(imag(α)*float64(2*k-1)), x[1-k][lo:])
		}
	}
}

// dot returns xᴴy over some rows.
func (x parts) dot(lo, hi int, y parts) complex128 {
	dot := func(j, k int) float64 { return kernel.Dot32(x[j][lo:hi], y[k][lo:]) }
	if len(x) == 1 {
		return complex(dot(0, 0), 0)
	}
	return complex(dot(0, 0)+dot(1, 1), dot(0, 1)-dot(1, 0))
}

// krylov iterates in float32 on (M + δE) x = r, where M is the matrix of its cycle.
type krylov struct {
	*cycle
	e     *packed
	δ     complex128
	width int // 2 if δ is complex, and otherwise 1.

	vectors [][]float32  // Made as they are needed.
	partial []complex128 // The sums of the tasks.
	// goOn is asked after each iteration, with the share of the residual that is left.
	goOn func(left float64) bool
}

// vector returns the work vector of the given number. The first two are x and r.
func (k *krylov) vector(number int) parts {
	const fewest = 4 // Any iteration needs these.
	if lacking := max(fewest, number+1)*k.width - len(k.vectors); lacking > 0 {
		k.vectors = append(k.vectors, vectors(k.pool, lacking, k.stages[0].padded)...)
	}
	return k.vectors[number*k.width:][:k.width]
}

// sums returns a function for the tasks of a pass to find their count sums with, and one that
// adds those up, in an order that timing cannot change.
func (k *krylov) sums(count int) (own func(lo int) []complex128, total func() []complex128) {
	size := count * ((k.stages[0].padded + taskRows - 1) / taskRows)
	k.partial = append(k.partial[:0], make([]complex128, size)...)
	return func(lo int) []complex128 { return k.partial[lo/taskRows*count:][:count] }, func() []complex128 {
		sums := make([]complex128, count)
		for i, v := range k.partial {
			sums[i%count] += v
		}
		return sums
	}
}

// sweep runs body on all rows, and counts it as so many passes over three vectors.
func (k *krylov) sweep(passes int, body func(lo, hi int)) {
	k.spent += float64(passes*k.width*k.stages[0].n) * perVectorRow
	k.pool.Ranges(k.stages[0].padded, taskRows, body)
}

// multiply returns the pass that sets y to (M + δE) x, and calls then on each stretch of rows that is final. It
// overwrites the spare vector unless δ is zero.
func (k *krylov) multiply(y, x, spare parts, then pass) pass {
	s := &k.stages[0]
	products := k.width
	if k.δ != 0 && k.e.Value != nil {
		products *= 2
	}
	k.spent += float64(products) * s.cost
	return func(lo, hi int) {
		for part := range x {
			s.m.Apply(lo, hi, y[part], x[part], nil, nil, 0)
			if k.δ != 0 && k.e.Value != nil {
				k.e.Apply(lo, hi, spare[part], x[part], nil, nil, 0)
			} else if k.δ != 0 {
				kernel.Times32(spare[part][lo:hi], 1, k.e.Sum[lo:], x[part][lo:])
			}
		}
		if k.δ != 0 {
			y.add(lo, hi, k.δ, spare)
		}
		then(lo, hi)
	}
}

// conjugateGradients solves a definite system, whose r has the given length. It reports
// false if the matrix or the cycle proves not to be definite.
func (k *krylov) conjugateGradients(length float64) bool {
	x, r, p, z := k.vector(0), k.vector(1), k.vector(2), k.vector(3)
	for before, first := 0.0, true; ; first = false {
		own, total := k.sums(1)
		k.apply(0, z[0], r[0], func(lo, hi int) { own(lo)[0] = r.dot(lo, hi, z) })
		ρ := real(total()[0])
		turn := func(lo, hi int) { kernel.Combine32(p[0][lo:hi], 1, z[0][lo:], float32(ρ/before), p[0][lo:]) }
		if first {
			p, z, turn = z, p, nothing
		}
		k.run(&k.stages[0], turn, k.multiply(z, p, nil, func(lo, hi int) { own(lo)[0] = p.dot(lo, hi, z) }))
		curvature := real(total()[0])
		if before = ρ; !(ρ > 0 && curvature > 0) {
			return false
		}
		α := complex(ρ/curvature, 0)
		k.sweep(3, func(lo, hi int) {
			x.add(lo, hi, α, p)
			r.add(lo, hi, -α, z)
			own(lo)[0] = r.dot(lo, hi, r)
		})
		if !k.goOn(math.Sqrt(real(total()[0])) / length) {
			return true
		}
	}
}

// conjugateResiduals solves any system by the generalized conjugate residual method, with
// restarts. Its residual is updated as x is, so it stays true when orthogonality is lost.
func (k *krylov) conjugateResiduals(length float64) {
	x, r, spare := k.vector(0), k.vector(1), k.vector(2)
	for more := true; more; {
		// The images q are orthogonal. That of z[j] is q[j] + Σ along[j][i] q[i].
		var z, q []parts
		var along [][]complex128
		var squares, steps []complex128
		for j := 0; j < restart && more; j++ {
			z, q = append(z, k.vector(3+2*j)), append(q, k.vector(4+2*j))
			for part := range r {
				k.apply(0, z[j][part], r[part], nothing)
			}
			own, total := k.sums(j)
			k.run(&k.stages[0], k.multiply(q[j], z[j], spare, func(lo, hi int) {
				for i := range j {
					own(lo)[i] = q[i].dot(lo, hi, q[j])
				}
			}))
			h := total()
			for i := range h {
				h[i] /= squares[i]
			}
			own, total = k.sums(2)
			k.sweep(1+2*j/3, func(lo, hi int) {
				for i := range j {
					q[j].add(lo, hi, -h[i], q[i])
				}
				own(lo)[0], own(lo)[1] = q[j].dot(lo, hi, q[j]), q[j].dot(lo, hi, r)
			})
			sums := total()
			step := sums[1] / sums[0]
			if cmplx.IsNaN(step) || cmplx.IsInf(step) {
				more = false
				break
			}
			along, squares, steps = append(along, h), append(squares, sums[0]), append(steps, step)
			own, total = k.sums(1)
			k.sweep(1, func(lo, hi int) {
				r.add(lo, hi, -step, q[j])
				own(lo)[0] = r.dot(lo, hi, r)
			})
			more = k.goOn(math.Sqrt(real(total()[0])) / length)
		}
		for j := len(steps) - 1; j > 0; j-- {
			for i, h := range along[j] {
				steps[i] -= h * steps[j]
			}
		}
		k.sweep(1+len(steps)/3, func(lo, hi int) {
			for j, step := range steps {
				x.add(lo, hi, step, z[j])
			}
		})
	}
}
