//go:build unix

package kernel

import (
	"math"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// padding fills the gaps between rows. It is a signalling NaN, so it spoils any
// result that reads it, and any arithmetic on it in place changes its bits.
const padding = 0x7ff0_0000_dead_beef

// A case may have this many operands, each of at most this many bytes. The size
// is a multiple of every page size.
const fencedOperands, fencedBytes = 7, 128 << 10

// fence lays each operand of a case against a page that cannot be touched.
type fence struct {
	*rand.Rand
	t        *testing.T
	plots    [][]byte    // Each lies between two such pages.
	used     int         // The number of plots that the case has taken.
	atEnd    bool        // Whether operands touch the page after, or the one before.
	operands [][]float64 // All that the case has made.
}

func newFence(t *testing.T) *fence {
	f, page := &fence{t: t}, os.Getpagesize()
	all, err := unix.Mmap(-1, 0, page+fencedOperands*(fencedBytes+page), unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := unix.Munmap(all); err != nil {
			t.Error(err)
		}
	})
	for i := range fencedOperands {
		plot := all[page+i*(fencedBytes+page):][:fencedBytes]
		if err := unix.Mprotect(plot, unix.PROT_READ|unix.PROT_WRITE); err != nil {
			t.Fatal(err)
		}
		f.plots = append(f.plots, plot)
	}
	return f
}

// place returns a copy of data in the next plot. T must hold no pointers.
func place[T any](f *fence, data []T) []T {
	if len(data) == 0 {
		return nil
	}
	plot := f.plots[f.used]
	f.used++
	size, from := len(data)*int(unsafe.Sizeof(data[0])), 0
	if f.atEnd {
		from = len(plot) - size
	}
	placed := unsafe.Slice((*T)(unsafe.Pointer(&plot[from:][:size][0])), len(data))
	copy(placed, data)
	return placed
}

// blank returns an operand that holds only padding.
func (f *fence) blank(n int) []float64 {
	a := place(f, slices.Repeat([]float64{math.Float64frombits(padding)}, n))
	f.operands = append(f.operands, a)
	return a
}

// matrix returns a random m×n operand that ends with its last entry.
func (f *fence) matrix(m, n, row, col int) []float64 {
	a := f.blank((m-1)*row + (n-1)*col + 1)
	for i := range m {
		for j := range n {
			a[i*row+j*col] = 2*f.Float64() - 1
		}
	}
	return a
}

func (f *fence) vector(n int) []float64 { return f.matrix(1, n, 0, 1) }

// check runs a case with each set of kernels, against the page before and the
// page after. Every operand must end as it does with plain Go, padding included.
func (f *fence) check(name string, run func()) {
	f.t.Helper()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func(before level) {
		if fault := recover(); fault != nil {
			f.t.Fatalf("%s, %s: %v", name, names[active], fault)
		}
		active = before
	}(active)
	outcome := func(l level, atEnd bool) []float64 {
		active = l
		f.Rand, f.used, f.atEnd, f.operands = rand.New(rand.NewPCG(7, 8)), 0, atEnd, nil
		run()
		return slices.Concat(f.operands...)
	}
	want := outcome(plain, true)
	for _, l := range supported()[1:] {
		for _, atEnd := range []bool{false, true} {
			for i, got := range outcome(l, atEnd) {
				untouched := math.Float64bits(got) == padding && math.Float64bits(want[i]) == padding
				if !untouched && !agree(got, want[i]) {
					f.t.Fatalf("%s, %s: entry %d is %g, want %g", name, names[l], i, got, want[i])
				}
			}
		}
	}
}
