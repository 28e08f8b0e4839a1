package resources

import (
	"runtime/metrics"
	"strings"
)

const (
	// threadStack is the address space of a thread that the C library starts.
	threadStack = 8 << 20
	// spareThreads are those of Go's runtime, and those blocked in the system.
	spareThreads = 4
	// heapShare is the part of a heap's address space that it can fill. Go never
	// moves an array nor unmaps one, so freed ones leave gaps.
	heapShare = 0.75
	// roomGrain hides most of the small differences between runs in what is mapped.
	roomGrain = 32 << 20
	// leastMemory is enough to read and solve a small equation, and is always
	// granted: Go has that much of its heap's address space in hand.
	leastMemory = 16 << 20
)

// addressRoom returns what ulimit -v and ulimit -d leave for the heap and for
// threads. Both count all that is mapped, and Go's runtime alone reserves more
// than a gigabyte that it never touches. heap is the part that is the heap's already.
func (s system) addressRoom(heap int64) int64 {
	limits, status := s.read("proc/self/limits"), s.read("proc/self/status")
	room := int64(unlimited)
	for limitName, usedName := range map[string]string{"Max address space": "VmSize:", "Max data size": "VmData:"} {
		limit, usedKiB := numberAfter(limits, limitName), numberAfter(status, usedName)
		if limit != unlimited && usedKiB != unlimited {
			room = min(room, max(0, limit-usedKiB<<10+heap)/roomGrain*roomGrain)
		}
	}
	return room
}

// numberAfter returns the limit that follows a label, in a file of /proc.
func numberAfter(text, label string) int64 {
	_, rest, _ := strings.Cut(text, label)
	number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	return positive(number)
}

// BLASBuffers returns how many buffers OpenBLAS maps at most for a solve: one for
// each of our threads that calls it, and one for each further thread of its own.
func BLASBuffers(threads int) int { return 2*threads - 1 }

// threadSpace is the address space that a number of threads take beside the heap.
func threadSpace(threads, buffer int64) int64 {
	return (2*threads+spareThreads)*threadStack + int64(BLASBuffers(int(threads)))*buffer
}

// divide splits address space between threads and the heap. Memory decides whether
// a solve is possible and threads only how fast, so they get at most a quarter.
func divide(room, cpus, buffer int64) (threads, memory int64) {
	if room == unlimited {
		return cpus, unlimited
	}
	for threads = cpus; threads > 1 && threadSpace(threads, buffer) > room/4; {
		threads--
	}
	return threads, max(leastMemory, int64(heapShare*float64(room-threadSpace(threads, buffer))))
}

// mappedHeap returns the bytes that Go has mapped for its heap, used or not.
func mappedHeap() (bytes int64) {
	const class = "/memory/classes/heap/"
	samples := []metrics.Sample{{Name: class + "objects:bytes"}, {Name: class + "unused:bytes"}, {Name: class + "free:bytes"}, {Name: class + "released:bytes"}}
	metrics.Read(samples)
	for _, sample := range samples {
		bytes += int64(sample.Value.Uint64())
	}
	return bytes
}
