//go:build openblas && cgo

package cli

/*
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

static int limited(int resource) {
	struct rlimit limit;
	return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

// As OpenBLAS is loaded, it maps a stack and a buffer for each CPU, and the C
// library maps 64 MB for each thread. Under a limit on the address space that ends
// or hangs the program before main. Only the environment prevents it, so this runs
// before any library starts, and starts the program again with these variables.
static void start_frugally(int argc, char **argv, char **env) {
	static char *const frugal[] = {"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1", "MALLOC_ARENA_MAX=1"};
	enum { count = sizeof frugal / sizeof *frugal, usual_stack = 8 << 20 };
	if (!limited(RLIMIT_AS) && !limited(RLIMIT_DATA)) return;

	size_t size = 0, kept = count, in_place = 0;
	while (env[size]) size++;
	char *changed[count + size + 1];
	memcpy(changed, frugal, sizeof frugal);
	for (size_t i = 0; i < size; i++) {
		size_t k = 0;
		while (k < count && strncmp(env[i], frugal[k], strcspn(frugal[k], "=") + 1) != 0) k++;
		if (k == count) changed[kept++] = env[i];
		else if (strcmp(env[i], frugal[k]) == 0) in_place++;
	}
	changed[kept] = NULL;

	// Every thread gets a stack as large as ulimit -s, unless that is unlimited.
	struct rlimit stack;
	int lowered = getrlimit(RLIMIT_STACK, &stack) == 0 && stack.rlim_cur != RLIM_INFINITY && stack.rlim_cur > usual_stack;
	stack.rlim_cur = usual_stack;
	lowered = lowered && setrlimit(RLIMIT_STACK, &stack) == 0;
	if (in_place < count || lowered) execve((const char *)getauxval(AT_EXECFN), argv, changed);
}

__attribute__((used, section(".preinit_array")))
static void (*const at_start)(int, char **, char **) = start_frugally;

void *blas_memory_alloc(int) __attribute__((weak));
void blas_memory_free(void *) __attribute__((weak));

// OpenBLAS keeps a buffer that has been freed for its next call.
static void map_buffers(int count) {
	if (count == 0 || !blas_memory_alloc || !blas_memory_free) return;
	void *buffer = blas_memory_alloc(0);
	map_buffers(count - 1);
	blas_memory_free(buffer);
}
*/
import "C"

import (
	"fmt"
	"syscall"

	"github.com/mateq/mateq/internal/resources"
)

// mostBuffers stays below the 50 that the smallest builds of OpenBLAS can hold.
const mostBuffers = 32

// reserveBLAS has OpenBLAS map its buffers before the heap can take their room,
// because it retries for ever when it cannot map one.
func reserveBLAS(threads int) error {
	count := min(resources.BLASBuffers(threads), mostBuffers)
	trial, err := syscall.Mmap(-1, 0, count*resources.BLASBuffer, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON|syscall.MAP_NORESERVE)
	if err == nil {
		err = syscall.Munmap(trial)
	}
	if err != nil {
		return fmt.Errorf("%w; the pure Go build needs less", errAddressSpace)
	}
	C.map_buffers(C.int(count))
	return nil
}
