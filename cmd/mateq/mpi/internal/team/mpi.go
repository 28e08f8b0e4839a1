//go:build mpi

package team

/*
#cgo pkg-config: mpi-c
#include <mpi.h>
#include <stdint.h>
#include <time.h>

// The team's messages have communicators of their own, apart from any library's.
// MPI's errors stay fatal, which ends every rank.
static MPI_Comm all, node;
static MPI_Request broadcast;

// join returns whether any thread may call MPI.
static int join(int *rank, int *size, int *node_size) {
	int level;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &level);
	MPI_Comm_dup(MPI_COMM_WORLD, &all);
	MPI_Comm_split_type(all, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
	MPI_Comm_rank(all, rank);
	MPI_Comm_size(all, size);
	MPI_Comm_size(node, node_size);
	return level == MPI_THREAD_MULTIPLE;
}

static int fortran_world(void) { return MPI_Comm_c2f(MPI_COMM_WORLD); }

static void start_broadcast(void *data, int bytes) { MPI_Ibcast(data, bytes, MPI_BYTE, 0, all, &broadcast); }

static int broadcast_done(void) {
	int done;
	MPI_Test(&broadcast, &done, MPI_STATUS_IGNORE);
	return done;
}

static void send_note(int rank, int tag, int number) { MPI_Send(&number, 1, MPI_INT, rank, tag, all); }

static int receive_note(int tag, int *number) {
	int found;
	MPI_Iprobe(MPI_ANY_SOURCE, tag, all, &found, MPI_STATUS_IGNORE);
	if (found) MPI_Recv(number, 1, MPI_INT, MPI_ANY_SOURCE, tag, all, MPI_STATUS_IGNORE);
	return found;
}

static void unite_on_node(void *bits, int bytes) { MPI_Allreduce(MPI_IN_PLACE, bits, bytes, MPI_BYTE, MPI_BOR, node); }

static int64_t largest_node_sum(int64_t value) {
	MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, node);
	MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_MAX, all);
	return value;
}

// Unlike Go's timers, this keeps pauses of microseconds short.
static void pause_for(long nanoseconds) { nanosleep(&(struct timespec){0, nanoseconds}, NULL); }
*/
import "C"

import (
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// MPI is called from the main thread, whose stack is also the largest.
func init() { runtime.LockOSThread() }

// Place is a rank's place in its team.
type Place struct {
	Rank, Size int
	NodeSize   int // The ranks on its node.
	CPUs       int // Its share of those that the ranks on its node may run on.

	anyThread bool // MPI may be called from any thread.
}

func join() Place {
	var rank, size, nodeSize C.int
	anyThread := C.join(&rank, &size, &nodeSize) != 0
	var cpus unix.CPUSet
	_ = unix.SchedGetaffinity(0, &cpus) // If it fails, the rank counts on one CPU.
	C.unite_on_node(unsafe.Pointer(&cpus), C.int(unsafe.Sizeof(cpus)))
	return Place{int(rank), int(size), int(nodeSize), max(1, cpus.Count()/int(nodeSize)), anyThread}
}

func leave() { C.MPI_Finalize() }

// FortranWorld returns the communicator of all ranks, as Fortran knows it.
func FortranWorld() int { return int(C.fortran_world()) }

// LargestNodeSum adds up the values of the ranks on each node, and returns the
// largest sum. Every rank must call it.
func LargestNodeSum(value int64) int64 { return int64(C.largest_node_sum(C.int64_t(value))) }

// broadcast gives rank 0's value, which holds no pointers, to all ranks. MPI's own
// waits spin, which would take the CPUs from rank 0's threads. This one sleeps, and
// calls meanwhile between its pauses.
func broadcast[T any](value *T, meanwhile func()) {
	const (
		// A pause lasts this fraction of the wait so far, and adds as little to it.
		pauseDivisor = 16
		longestPause = 10 * time.Millisecond
	)
	var pinner runtime.Pinner
	defer pinner.Unpin()
	pinner.Pin(value)
	C.start_broadcast(unsafe.Pointer(value), C.int(unsafe.Sizeof(*value)))
	for began := time.Now(); C.broadcast_done() == 0; meanwhile() {
		C.pause_for(C.long(min(time.Since(began)/pauseDivisor, longestPause)))
	}
}

// note is a kind of message that holds one number, and may come at any time.
type note int

const (
	signalNote note = iota // To rank 0: a signal that has been caught.
	exitNote               // From rank 0: the code to exit with at once.
)

func (n note) send(rank, number int) { C.send_note(C.int(rank), C.int(n), C.int(number)) }

func (n note) receive() (number int, found bool) {
	var got C.int
	found = C.receive_note(C.int(n), &got) != 0
	return int(got), found
}
