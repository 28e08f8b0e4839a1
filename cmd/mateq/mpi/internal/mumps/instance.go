//go:build mpi

package mumps

/*
#cgo LDFLAGS: -ldmumps -lzmumps
#include <dmumps_c.h>
#include <stdlib.h>
#include <zmumps_c.h>

typedef struct {
	int is_complex;
	union { DMUMPS_STRUC_C d; ZMUMPS_STRUC_C z; };
} instance;

#define GET(m, field) ((m)->is_complex ? (m)->z.field : (m)->d.field)
#define SET(m, field, value) ((m)->is_complex ? (void)((m)->z.field = (value)) : (void)((m)->d.field = (value)))

static MUMPS_INT *icntl(instance *m) { return GET(m, icntl); }
static MUMPS_INT *info(instance *m) { return GET(m, info); }
static MUMPS_INT *infog(instance *m) { return GET(m, infog); }
static double flops(instance *m) { return GET(m, rinfog)[0]; }

static void run(instance *m, int job) {
	SET(m, job, job);
	if (m->is_complex) zmumps_c(&m->z);
	else dmumps_c(&m->d);
}

// Rank 0 works too, and a symmetric matrix need not be definite.
static void prepare(instance *m, int is_complex, int symmetric, int communicator) {
	m->is_complex = is_complex;
	SET(m, par, 1);
	SET(m, sym, symmetric ? 2 : 0);
	SET(m, comm_fortran, communicator);
}

static void set_matrix(instance *m, int n, int64_t entries, void *rows, void *columns, void *values, void *places) {
	SET(m, n, n);
	SET(m, nnz, entries);
	SET(m, irn, rows);
	SET(m, jcn, columns);
	SET(m, a, values);
	SET(m, perm_in, places);
}

static void set_right_side(instance *m, int columns, void *values) {
	SET(m, nrhs, columns);
	SET(m, lrhs, GET(m, n));
	SET(m, rhs, values);
}

void openblas_set_num_threads(int) __attribute__((weak));

static void set_threads(int count) {
	if (openblas_set_num_threads) openblas_set_num_threads(count);
}
*/
import "C"

import (
	"unsafe"

	"github.com/mateq/mateq/cmd/mateq/mpi/internal/team"
)

// job is a value of MUMPS's JOB.
type job int

const (
	jobStart   job = -1
	jobEnd     job = -2
	jobAnalyse job = 1
	jobFactor  job = 2
	jobSolve   job = 3
)

// The entries of ICNTL, as MUMPS's manual numbers them.
const (
	errorStream      = 1
	warningStream    = 2
	statisticsStream = 3
	printLevel       = 4
	matching         = 6
	ordering         = 7
	scaling          = 8
	plainSolve       = 9 // 1 solves with the matrix, and all else with its transpose.
	extraWorkspace   = 14
)

// Their values.
const (
	noMatching      = 0
	productMatching = 5 // The diagonal gets the largest product.
	givenOrder      = 1
	minimumDegree   = 6 // The variant that copes with dense rows.
	// Unlike the scalings of the analysis, this one is made anew for each shift.
	iterativeScaling = 7
)

// The entries of INFO, which tell of one rank, and of INFOG, which tell of all.
const (
	infoIntegers  = 7  // The estimated length of the array of integers.
	infoScalars   = 8  // That of the array for the factors and the fronts.
	infoMegabytes = 15 // The estimate for all that a factorization needs.

	infogCode    = 1
	infogDetail  = 2
	infogEntries = 20 // The estimated entries of the factors.
)

// million is MUMPS's megabyte, and the unit of its negative counts.
const million = 1_000_000

// instance is one rank's part of a MUMPS instance, which holds one analysis and at
// most one factorization. Every rank must call its methods, in the same order.
type instance struct{ c *C.instance }

// kind is what an instance is started for.
type kind struct {
	complex, symmetric bool
	ordered            bool // The order of elimination is given.
}

func startInstance(k kind) instance {
	m := instance{(*C.instance)(C.malloc(C.sizeof_instance))}
	*m.c = C.instance{}
	C.prepare(m.c, flag(k.complex), flag(k.symmetric), C.int(team.FortranWorld()))
	m.run(jobStart)
	for _, output := range []int{errorStream, warningStream, statisticsStream, printLevel} {
		m.set(output, 0)
	}
	m.set(scaling, iterativeScaling)
	if k.ordered {
		m.set(matching, noMatching)
		m.set(ordering, givenOrder)
	} else {
		m.set(matching, productMatching)
		m.set(ordering, minimumDegree)
	}
	return m
}

func (m instance) end() {
	m.run(jobEnd)
	C.free(unsafe.Pointer(m.c))
}

func (m instance) run(j job) status {
	C.run(m.c, C.int(j))
	return status{int(*entry(C.infog(m.c), infogCode)), int(*entry(C.infog(m.c), infogDetail))}
}

// operands is what rank 0 gives to a job. The others give nothing.
type operands struct {
	n             int
	rows, columns []int32
	places        []int32
	values        []float64 // A complex number takes two.

	width int
	block []float64 // The right-hand sides by columns, and then the solutions.
}

// runOn runs a job on copies of the operands in C's memory. A network may remember
// the pages that it has sent from, and would not learn when Go moves or drops them.
func (m instance) runOn(j job, o operands) status {
	if o.block != nil {
		block := toC(o.block)
		defer C.free(block)
		C.set_right_side(m.c, C.int(o.width), block)
		defer C.set_right_side(m.c, 0, nil)
		defer copy(o.block, unsafe.Slice((*float64)(block), len(o.block)))
	}
	if o.rows != nil {
		rows, columns, values, places := toC(o.rows), toC(o.columns), toC(o.values), toC(o.places)
		for _, array := range []unsafe.Pointer{rows, columns, values, places} {
			defer C.free(array)
		}
		C.set_matrix(m.c, C.int(o.n), C.int64_t(len(o.rows)), rows, columns, values, places)
		defer C.set_matrix(m.c, C.int(o.n), C.int64_t(len(o.rows)), nil, nil, nil, nil)
	}
	return m.run(j)
}

func (m instance) set(control, value int) { *entry(C.icntl(m.c), control) = C.MUMPS_INT(value) }

// estimate is what an analysis foresees for a real factorization. The bytes are those
// of all ranks on the node that needs the most.
type estimate struct {
	flops, entries       float64
	keptBytes, peakBytes int64
}

func (m instance) estimate() estimate {
	own := func(i int) int64 { return count(*entry(C.info(m.c), i)) }
	return estimate{
		flops:     float64(C.flops(m.c)),
		entries:   float64(count(*entry(C.infog(m.c), infogEntries))),
		keptBytes: team.LargestNodeSum(8*own(infoScalars) + 4*own(infoIntegers)),
		peakBytes: team.LargestNodeSum(million * own(infoMegabytes)),
	}
}

// setThreads says how many threads the BLAS may use, if it is OpenBLAS.
func setThreads(threads int) { C.set_threads(C.int(threads)) }

// entry returns an entry of a Fortran array, counted from 1.
func entry(array *C.MUMPS_INT, i int) *C.MUMPS_INT { return &unsafe.Slice(array, i)[i-1] }

func count(reported C.MUMPS_INT) int64 {
	if reported < 0 {
		return -million * int64(reported)
	}
	return int64(reported)
}

func flag(set bool) C.int {
	if set {
		return 1
	}
	return 0
}

// toC returns a copy for C.free, or nil for an empty slice.
func toC[T int32 | float64](x []T) unsafe.Pointer {
	if len(x) == 0 {
		return nil
	}
	array := C.malloc(C.size_t(len(x)) * C.size_t(unsafe.Sizeof(x[0])))
	copy(unsafe.Slice((*T)(array), len(x)), x)
	return array
}
