package main

import (
	"time"

	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/parallel"
)

// flopRate returns the Gflop/s of independent matrix products that fit the cache.
// It shows what the threads can give at this moment: the cores of a virtual machine
// may be hardware threads of one real core, and not always the same ones.
func flopRate(threads int) float64 {
	const n, products = 144, 3000
	start := time.Now()
	parallel.New(threads).For(threads, func(int) {
		a, c := make([]float64, n*n), make([]float64, n*n)
		for range products {
			kernel.Gemm(nil, false, false, n, n, n, 1, a, n, a, n, 0, c, n)
		}
	})
	return 2 * n * n * n * products * float64(threads) / float64(time.Since(start).Nanoseconds())
}
