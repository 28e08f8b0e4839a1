/* What the peers' drivers share. Each is run as
 *
 *     DRIVER PROBLEM SOLUTION REPEAT BUDGET ORDERING [VARIANT]
 *
 * It analyses once, factors and solves REPEAT times or until BUDGET seconds are
 * spent, writes the solution, and prints the best times as JSON. */
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* M X = B. M is stored whole, by columns, and is positive definite if it is
 * symmetric with no zero on its diagonal. The graph is that of M + Mᵀ without its diagonal. */
typedef struct {
    int n, columns, symmetric;
    int *start, *index, *graph_start, *graph_index;
    double *value, *b;
} problem;

/* A driver defines these. When solve is called, x holds a copy of B. */
static void analyze(const problem *p, const char *ordering, const char *variant);
static void factor(void);
static const double *solve(double *x);

static void require(int ok, const char *what) {
    if (!ok) {
        fprintf(stderr, "%s failed\n", what);
        exit(1);
    }
}

static void *allocate(size_t count, size_t size) {
    void *block = calloc(count + 1, size);
    require(block != NULL, "an allocation");
    return block;
}

static void *read_array(FILE *f, size_t count, size_t size) {
    void *array = allocate(count, size);
    require(fread(array, size, count, f) == count, "reading the problem");
    return array;
}

static problem read_problem(const char *path) {
    FILE *f = fopen(path, "rb");
    require(f != NULL, "opening the problem");
    const int *head = read_array(f, 3, sizeof(int));
    problem p = {.n = head[0], .columns = head[1], .symmetric = head[2]};
    p.start = read_array(f, p.n + 1, sizeof(int));
    p.index = read_array(f, p.start[p.n], sizeof(int));
    p.graph_start = read_array(f, p.n + 1, sizeof(int));
    p.graph_index = read_array(f, p.graph_start[p.n], sizeof(int));
    p.value = read_array(f, p.start[p.n], sizeof(double));
    p.b = read_array(f, (size_t)p.n * p.columns, sizeof(double));
    fclose(f);
    return p;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

/* The first runs touch fresh pages, so three are made unless they are very long. */
static int again(int runs, int repeat, double spent, double budget) {
    return runs == 0 || (runs < repeat && spent < (runs < 3 ? 10 : 1) * budget);
}

int main(int argc, char **argv) {
    require(argc >= 6, "reading the arguments");
    /* mateq reuses its storage, so spare the peers fresh pages too. */
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
    problem p = read_problem(argv[1]);
    const int repeat = atoi(argv[3]);
    const double budget = atof(argv[4]);
    const size_t size = (size_t)p.n * p.columns;
    analyze(&p, argv[5], argc > 6 ? argv[6] : "");

    double factoring = INFINITY, solving = INFINITY, begin = now();
    for (int run = 0; again(run, repeat, now() - begin, budget); run++) {
        double start = now();
        factor();
        factoring = fmin(factoring, now() - start);
    }
    double *work = allocate(size, sizeof(double));
    const double *x = NULL;
    begin = now();
    for (int run = 0; again(run, repeat, now() - begin, budget); run++) {
        memcpy(work, p.b, size * sizeof(double));
        double start = now();
        x = solve(work);
        solving = fmin(solving, now() - start);
    }

    FILE *out = fopen(argv[2], "wb");
    require(out && fwrite(x, sizeof(double), size, out) == size && fclose(out) == 0, "writing the solution");
    printf("{\"factor_seconds\": %.9f, \"solve_seconds\": %.9f}\n", factoring, solving);
    return 0;
}
