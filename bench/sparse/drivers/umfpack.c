/* UMFPACK with no scaling or refinement. Orderings: amd, metis. Its strategy is the
 * symmetric one, but for the variant "unsymmetric". */
#include "driver.h"
#include <umfpack.h>

static const problem *m;
static double control[UMFPACK_CONTROL], *solution, *work;
static int *int_work;
static void *symbolic, *numeric;

static void analyze(const problem *p, const char *ordering, const char *variant) {
    m = p;
    umfpack_di_defaults(control);
    control[UMFPACK_STRATEGY] = !strcmp(variant, "unsymmetric") ? UMFPACK_STRATEGY_UNSYMMETRIC : UMFPACK_STRATEGY_SYMMETRIC;
    control[UMFPACK_ORDERING] = !strcmp(ordering, "amd") ? UMFPACK_ORDERING_AMD : UMFPACK_ORDERING_METIS;
    control[UMFPACK_SCALE] = UMFPACK_SCALE_NONE;
    control[UMFPACK_IRSTEP] = 0;
    require(umfpack_di_symbolic(p->n, p->n, p->start, p->index, p->value, &symbolic, control, NULL) == UMFPACK_OK,
            "umfpack_di_symbolic");
    solution = allocate((size_t)p->n * p->columns, sizeof(double));
    work = allocate(p->n, sizeof(double));
    int_work = allocate(p->n, sizeof(int));
}

static void factor(void) {
    umfpack_di_free_numeric(&numeric);
    require(umfpack_di_numeric(m->start, m->index, m->value, symbolic, &numeric, control, NULL) == UMFPACK_OK,
            "umfpack_di_numeric");
}

/* UMFPACK has no solve for a block. */
static const double *solve(double *x) {
    for (size_t at = 0; at < (size_t)m->n * m->columns; at += m->n) {
        int status = umfpack_di_wsolve(UMFPACK_A, m->start, m->index, m->value, solution + at, x + at, numeric,
                                       control, NULL, int_work, work);
        require(status == UMFPACK_OK, "umfpack_di_wsolve");
    }
    return solution;
}
