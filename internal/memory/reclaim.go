package memory

import (
	"runtime"
	"runtime/metrics"
)

// cheapScan is the most memory with pointers that a collection can mark in about a
// millisecond or two.
const cheapScan = 16 << 20

// Reclaim collects garbage now, so that large arrays that are no longer used can
// be allocated again in place of fresh pages. It does nothing in a program whose
// heap would make that slow.
func Reclaim() {
	scan := []metrics.Sample{{Name: "/gc/scan/total:bytes"}}
	if metrics.Read(scan); scan[0].Value.Kind() == metrics.KindUint64 && scan[0].Value.Uint64() < cheapScan {
		runtime.GC()
	}
}
