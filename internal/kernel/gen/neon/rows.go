package main

// maxLanes is the value of kernel.Lanes: a cache line of float64s.
const maxLanes = 8

// gather emits the kernel behind Gather and Copy.
func gather() {
	function("gatherNEON", "(m, n int, dst *float64, dstRow int, src *float64, srcRow int, index *int32)", func() {
		m, n, index := argument("m"), argument("n"), argument("index")
		dst, dstRow, src, srcRow := argument("dst"), stride("dstRow"), argument("src"), stride("srcRow")
		copyRow := func(from gp) {
			to := clone(dst)
			across(clone(n), maxLanes, func(length int) {
				load.next(length, 0, from)
				store.next(length, 0, to)
			})
			emit("ADD %v, %v", dstRow, dst)
		}
		choose(index, 0, 1, func(listed int) {
			while(m, 1, func() {
				if listed == 1 {
					copyRow(nextRow(index, src, srcRow))
					return
				}
				copyRow(clone(src))
				emit("ADD %v, %v", srcRow, src)
			})
		})
	})
}

// sparseMul emits the product of CSR rows with at most maxLanes columns.
func sparseMul() {
	const sums, fromX, factor = 0, maxLanes / 2, maxLanes
	function("sparseMulNEON", "(m, n int, start *int, index *int32, value, x *float64, xRow int, y *float64, yRow int)", func() {
		m, start, index, value := argument("m"), argument("start"), argument("index"), argument("value")
		x, xRow, y, yRow := argument("x"), stride("xRow"), argument("y"), stride("yRow")
		end := fetch("(%v)", start)
		emit("ADD %v<<2, %v", end, index)
		emit("ADD %v<<3, %v", end, value)
		choose(argument("n"), 1, maxLanes, func(n int) {
			while(m, 1, func() {
				count := clone(end)
				emit("MOVD.W 8(%v), %v", start, end)
				emit("SUB %v, %v, %[1]v", count, end)
				zero(sums, vectors(n))
				while(count, 1, func() {
					load.at(n, fromX, nextRow(index, x, xRow), 0)
					load.next(1, factor, value)
					fmla.run(n, sums, fromX, element{factor, 0})
				})
				store.row(n, sums, y, yRow)
			})
		})
	})
}
