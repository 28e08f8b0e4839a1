/* CHOLMOD. Orderings: amd, metis, nesdis. Variants: supernodal, simplicial, and
 * count, which prints the entries of L for the graph and stops. */
#include "driver.h"
#include <cholmod.h>

static cholmod_common common;
static cholmod_sparse *matrix;
static cholmod_factor *factors;
static cholmod_dense block, *solution, *work_y, *work_e;

static void analyze(const problem *p, const char *ordering, const char *variant) {
    cholmod_start(&common);
    common.nmethods = 1;
    common.method[0].ordering = !strcmp(ordering, "amd")     ? CHOLMOD_AMD
                                : !strcmp(ordering, "metis") ? CHOLMOD_METIS
                                                             : CHOLMOD_NESDIS;
    common.supernodal = !strcmp(variant, "supernodal") ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
    cholmod_sparse whole = {.nrow = p->n, .ncol = p->n, .nzmax = p->start[p->n], .p = p->start, .i = p->index,
                            .x = p->value, .itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE,
                            .sorted = 1, .packed = 1};
    if (!strcmp(variant, "count")) {
        whole.p = p->graph_start, whole.i = p->graph_index, whole.nzmax = p->graph_start[p->n];
        whole.xtype = CHOLMOD_PATTERN, whole.stype = 1;
        require(cholmod_analyze(&whole, &common) != NULL, "cholmod_analyze");
        printf("%.0f\n", common.lnz);
        exit(0);
    }
    /* Each variant gets the triangle that it permutes with one transposition. */
    matrix = cholmod_copy(&whole, common.supernodal == CHOLMOD_SUPERNODAL ? 1 : -1, 1, &common);
    factors = cholmod_analyze(matrix, &common);
    require(factors != NULL, "cholmod_analyze");
    block = (cholmod_dense){.nrow = p->n, .ncol = p->columns, .nzmax = (size_t)p->n * p->columns, .d = p->n,
                            .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE};
}

static void factor(void) {
    require(cholmod_factorize(matrix, factors, &common) && common.status == CHOLMOD_OK, "cholmod_factorize");
}

static const double *solve(double *x) {
    block.x = x;
    require(cholmod_solve2(CHOLMOD_A, factors, &block, NULL, &solution, NULL, &work_y, &work_e, &common),
            "cholmod_solve2");
    return solution->x;
}
