//go:build !noasm

package kernel

import (
	"runtime"
	"slices"
	"testing"

	"github.com/klauspost/cpuid/v2"
)

func TestNEONIsOfferedUnlessDenied(t *testing.T) {
	detected := cpuid.CPU
	t.Cleanup(func() { cpuid.CPU = detected })
	offered := func() bool { return slices.Contains(supported(), neon) }
	if !offered() {
		t.Error("NEON is not offered on this processor")
	}
	cpuid.CPU = cpuid.CPUInfo{}
	if !offered() {
		t.Error("NEON is not offered when cpuid reports nothing")
	}
	cpuid.CPU.Enable(cpuid.FP)
	if got, want := offered(), runtime.GOOS != "linux"; got != want {
		t.Errorf("with features listed but not NEON, offered is %t", got)
	}
}
