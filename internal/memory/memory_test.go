package memory

import (
	"runtime"
	"slices"
	"testing"
	"unsafe"
)

func TestArraysAreAlignedAndApart(t *testing.T) {
	if builderBuffer < 0 {
		t.Error("strings.Builder has changed, so large arrays are cleared, and slow to touch")
	}
	var kept [][]float64
	for _, n := range []int{1, 7, 500, 513, 100_000, 7, 100_000} {
		a := Raw(n)
		if len(a) != n || uintptr(unsafe.Pointer(&a[0]))%cacheLine != 0 {
			t.Fatalf("Raw(%d) has %d numbers at %p", n, len(a), a)
		}
		for i := range a {
			a[i] = float64(len(kept) + 1)
		}
		kept = append(kept, a)
		runtime.GC()
		if slices.Max(Aligned(n)) != 0 {
			t.Errorf("Aligned(%d) is not zero", n)
		}
	}
	for k, a := range kept {
		if slices.Min(a) != float64(k+1) || slices.Max(a) != float64(k+1) {
			t.Errorf("array %d was overwritten", k)
		}
	}
}

func TestOnlyAnOwnerCollects(t *testing.T) {
	forced := func() uint32 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		Reclaim(1 << 40)
		runtime.ReadMemStats(&after)
		return after.NumForcedGC - before.NumForcedGC
	}
	inHost := forced()
	Own()
	defer owned.Store(false)
	if inProgram := forced(); inHost != 0 || inProgram != 1 {
		t.Errorf("%d collections in a host and %d in the program, want 0 and 1", inHost, inProgram)
	}
}
