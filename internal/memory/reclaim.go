package memory

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// markedPerFreshByte is how much memory with pointers a collection marks in a small
// part of the time that a fresh byte takes.
const markedPerFreshByte = 0.25

// Reclaim collects garbage now, so that about the given number of bytes that are no
// longer used can be allocated again in place of fresh pages. It does nothing in a
// host program, or where the heap would make that the slower way.
func Reclaim(bytes int64) {
	if collectionPays(bytes) {
		runtime.GC()
	}
}

// Shrink is Reclaim before an array that is too large for the room that garbage leaves. It gives
// that room back to the system.
func Shrink(bytes int64) {
	if collectionPays(bytes) {
		debug.FreeOSMemory()
	}
}

func collectionPays(bytes int64) bool {
	if !owned.Load() {
		return false
	}
	scan := []metrics.Sample{{Name: "/gc/scan/total:bytes"}}
	metrics.Read(scan)
	return scan[0].Value.Kind() == metrics.KindUint64 && float64(scan[0].Value.Uint64()) < markedPerFreshByte*float64(bytes)
}
