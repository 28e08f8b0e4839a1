/* Sequential MUMPS, with no scaling, pivoting or refinement. Orderings: amd, amf,
 * pord, scotch, metis. The variant "pivoting" is for an indefinite matrix, and
 * "pairs" also orders its 2×2 pivots ahead. */
#include "driver.h"
#include <dmumps_c.h>
#include <metis.h>

/* The manual counts from 1. */
#define ICNTL(i) mumps.icntl[(i)-1]
#define CNTL(i) mumps.cntl[(i)-1]

enum { START = -1, ANALYZE = 1, FACTOR = 2, SOLVE = 3, COMM_WORLD = -987654 };
enum { AMD, GIVEN, AMF, SCOTCH, PORD };

static DMUMPS_STRUC_C mumps;

static void run(int job) {
    mumps.job = job;
    dmumps_c(&mumps);
    char what[64];
    snprintf(what, sizeof what, "MUMPS job %d (error %d)", job, mumps.infog[0]);
    require(mumps.infog[0] >= 0, what);
}

/* Debian builds MUMPS without METIS, so it is handed that order. */
static int *metis_places(const problem *p) {
    int n = p->n, *order = allocate(n, sizeof(int)), *place = allocate(n, sizeof(int));
    require(METIS_NodeND(&n, p->graph_start, p->graph_index, NULL, NULL, order, place) == METIS_OK, "METIS_NodeND");
    for (int i = 0; i < n; i++)
        place[i]++;
    return place;
}

static void analyze(const problem *p, const char *ordering, const char *variant) {
    mumps.par = 1, mumps.sym = p->symmetric * (*variant ? 2 : 1), mumps.comm_fortran = COMM_WORLD;
    run(START);
    ICNTL(1) = ICNTL(2) = ICNTL(3) = ICNTL(4) = 0; /* Silence. */
    ICNTL(6) = ICNTL(8) = 0;                       /* No matching and no scaling. */
    CNTL(1) = 0;                                   /* Any diagonal pivot will do. */
    ICNTL(27) = p->columns;                        /* Solve for all columns at once. */
    if (*variant)
        CNTL(1) = 1e-3, ICNTL(12) = 1, ICNTL(14) = 100; /* With room for delayed pivots. */
    if (!strcmp(variant, "pairs"))
        ICNTL(6) = 5, ICNTL(8) = -2, ICNTL(12) = 2;
    ICNTL(7) = !strcmp(ordering, "amd")      ? AMD
               : !strcmp(ordering, "amf")    ? AMF
               : !strcmp(ordering, "scotch") ? SCOTCH
               : !strcmp(ordering, "pord")   ? PORD
                                             : GIVEN;
    if (ICNTL(7) == GIVEN)
        mumps.perm_in = metis_places(p);

    mumps.n = mumps.lrhs = p->n, mumps.nrhs = p->columns, mumps.nnz = 0;
    mumps.irn = allocate(p->start[p->n], sizeof(int));
    mumps.jcn = allocate(p->start[p->n], sizeof(int));
    mumps.a = allocate(p->start[p->n], sizeof(double));
    for (int j = 0; j < p->n; j++) {
        for (int k = p->start[j]; k < p->start[j + 1]; k++) {
            if (p->symmetric && p->index[k] < j)
                continue;
            mumps.irn[mumps.nnz] = p->index[k] + 1, mumps.jcn[mumps.nnz] = j + 1;
            mumps.a[mumps.nnz++] = p->value[k];
        }
    }
    run(ANALYZE);
}

static void factor(void) { run(FACTOR); }

static const double *solve(double *x) {
    mumps.rhs = x;
    run(SOLVE);
    return x;
}
