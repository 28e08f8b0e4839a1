package main

// A pass over two vectors takes this many float64s of each at a time. Its loads
// limit it to under two FMAs a cycle, which eight independent sums can sustain.
const passLength = 16

// The registers of a pass: the runs of x and of y, a third run, and two scalars.
const (
	runX = iota * passLength / 2
	runY
	runZ
	scalars
)

// pass loads x and y piece by piece. body must advance both.
func pass(body func(length int, x, y gp)) {
	x, y := argument("x"), argument("y")
	across(argument("n"), passLength, func(length int) {
		load.at(length, runX, x, 0)
		load.at(length, runY, y, 0)
		body(length, x, y)
	})
}

// multiplyRuns adds the products of the two runs to the third, and advances.
func multiplyRuns(length int, x, y gp) {
	for i := range vectors(length) {
		emit("VFMLA V%d.D2, V%d.D2, V%d.D2", runX+i, runY+i, runZ+i)
	}
	emit("ADD $%d, %v", 8*length, x)
	emit("ADD $%d, %v", 8*length, y)
}

func dot() {
	function("dotNEON", "(n int, x, y *float64) float64", func() {
		zero(runZ, vectors(passLength))
		pass(multiplyRuns)
		for half := vectors(passLength) / 2; half > 0; half /= 2 {
			for i := range half {
				addLanes(runZ+i, runZ+i, runZ+half+i)
			}
		}
		sumLanes(runZ)
		emit("FMOVD F%d, %s", runZ, slot("ret"))
	})
}

func axpy() {
	function("axpyNEON", "(n int, alpha float64, x, y *float64)", func() {
		alpha := scalarArgument("alpha", scalars)
		pass(func(length int, x, y gp) {
			fmla.run(length, runY, runX, alpha)
			store.next(length, runY, y)
			emit("ADD $%d, %v", 8*length, x)
		})
	})
}

func addProducts() {
	function("addProductsNEON", "(n int, x, y, z *float64)", func() {
		z := argument("z")
		pass(func(length int, x, y gp) {
			load.at(length, runZ, z, 0)
			multiplyRuns(length, x, y)
			store.next(length, runZ, z)
		})
	})
}

func rot() {
	function("rotNEON", "(n int, x, y *float64, c, s float64)", func() {
		c, s := scalarArgument("c", scalars), scalarArgument("s", scalars+1)
		pass(func(length int, x, y gp) {
			fmul.run(length, runZ, runX, c)
			fmla.run(length, runZ, runY, s)
			fmul.run(length, runY, runY, c)
			fmls.run(length, runY, runX, s)
			store.next(length, runZ, x)
			store.next(length, runY, y)
		})
	})
}
