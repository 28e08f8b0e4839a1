/* Times one SLICOT solver for bench/dense; see runDriver there for the protocol.
 *
 * The files are row-major, so Fortran sees every matrix transposed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

void sb03md_(const char *dico, const char *job, const char *fact, const char *trana, int *n, double *a, int *lda,
             double *u, int *ldu, double *c, int *ldc, double *scale, double *sep, double *ferr, double *wr, double *wi,
             int *iwork, double *work, int *lwork, int *info, size_t, size_t, size_t, size_t);
void sb03od_(const char *dico, const char *fact, const char *trans, int *n, int *m, double *a, int *lda, double *q,
             int *ldq, double *b, int *ldb, double *scale, double *wr, double *wi, double *work, int *lwork, int *info,
             size_t, size_t, size_t);
void sb04md_(int *n, int *m, double *a, int *lda, double *b, int *ldb, double *c, int *ldc, double *z, int *ldz,
             int *iwork, double *work, int *lwork, int *info);
void sb02md_(const char *dico, const char *hinv, const char *uplo, const char *scal, const char *sort, int *n, double *a,
             int *lda, double *g, int *ldg, double *q, int *ldq, double *rcond, double *wr, double *wi, double *s,
             int *lds, double *u, int *ldu, int *iwork, double *work, int *lwork, int *bwork, int *info, size_t, size_t,
             size_t, size_t, size_t);

static void require(int ok, const char *what) {
    if (!ok) {
        fprintf(stderr, "slicot driver: %s failed\n", what);
        exit(1);
    }
}

static double *doubles(size_t count) {
    double *x = calloc(count, sizeof *x);
    require(x != NULL, "an allocation");
    return x;
}

static void load(const char *name, double *x, size_t count) {
    FILE *f = fopen(name, "rb");
    require(f && fread(x, sizeof *x, count, f) == count && fclose(f) == 0, name);
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static long peak_kilobytes(void) {
    long peak = 0;
    char line[256];
    FILE *f = fopen("/proc/self/status", "r");
    while (f && fgets(line, sizeof line, f))
        sscanf(line, "VmHWM: %ld", &peak);
    if (f)
        fclose(f);
    return peak;
}

/* riccati times SB02MD, which is SLICOT's fastest: it takes the Schur form of a matrix, where SB02OD takes that of a
 * pencil. It overwrites x with the solution. */
static double riccati(int discrete, int n, int inputs, double *a, double *x, int *info) {
    int twice = 2 * n, lwork = 4 * n * n + 512 * n + 8192, *flags = (int *)doubles(4 * n);
    size_t size = (size_t)n * n;
    double *b = doubles((size_t)n * inputs), *g = doubles(size), *s = doubles(4 * size), *u = doubles(4 * size);
    double *values = doubles(4 * n), *work = doubles(lwork), rcond;
    load("U", b, (size_t)n * inputs);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            double entry = a[i * n + j];
            a[i * n + j] = a[j * n + i], a[j * n + i] = entry;
            for (int k = 0; k < inputs; k++)
                g[i * n + j] += b[i * inputs + k] * b[j * inputs + k];
        }
    double begin = now();
    sb02md_(discrete ? "D" : "C", "I", "U", "N", "S", &n, a, &n, g, &n, x, &n, &rcond, values, values + twice, s, &twice,
            u, &twice, flags, work, &lwork, flags + twice, info, 1, 1, 1, 1, 1);
    double seconds = now() - begin;
    free(flags), free(b), free(g), free(s), free(u), free(values), free(work);
    return seconds;
}

int main(int argc, char **argv) {
    require(argc == 6, "reading the arguments");
    int factor = !strcmp(argv[1], "factor"), sylvester = !strcmp(argv[1], "sylvester");
    int quadratic = !strncmp(argv[1], "riccati", 7), discrete = !strcmp(argv[1], "riccati-d");
    int n = atoi(argv[2]), inputs = atoi(argv[3]), runs = atoi(argv[4]);
    double budget = atof(argv[5]);

    /* The workspace is ample for the blocked LAPACK routines. */
    size_t size = (size_t)n * n;
    int lwork = 2 * n * n + 256 * n + 8192, info = 0, *iwork = (int *)doubles(4 * n);
    double *a = doubles(size), *b = doubles(size), *x = doubles(size), *q = doubles(size);
    double *wr = doubles(n), *wi = doubles(n), *work = doubles(lwork);
    double best = 1e300, scale = 1, unused;
    long peak = 0;
    for (double start = now(); runs > 0 || now() - start < budget; runs--) {
        load("A", a, size);
        if (sylvester)
            load("B", b, size);
        if (factor) {
            load("U", b, (size_t)n * inputs);
            for (int i = 0; i < n; i++)
                memcpy(x + (size_t)i * n, b + (size_t)i * inputs, inputs * sizeof *x);
        } else {
            load("Y", x, size);
        }
        double begin = now(), seconds = 0;
        if (quadratic)
            seconds = riccati(discrete, n, inputs, a, x, &info);
        else if (factor)
            sb03od_("C", "N", "N", &n, &inputs, a, &n, q, &n, x, &n, &scale, wr, wi, work, &lwork, &info, 1, 1, 1);
        else if (sylvester)
            sb04md_(&n, &n, b, &n, a, &n, x, &n, q, &n, iwork, work, &lwork, &info);
        else
            sb03md_("C", "X", "N", "N", &n, a, &n, q, &n, x, &n, &scale, &unused, &unused, wr, wi, iwork, work, &lwork,
                    &info, 1, 1, 1, 1);
        seconds = quadratic ? seconds : now() - begin;
        require(info == 0, "the solver");
        best = seconds < best ? seconds : best;
        peak = peak ? peak : peak_kilobytes();
    }

    /* Of the linear equations, only the factor's has the same sign as ours. It fills one triangle. */
    for (size_t i = 0; i < size && !quadratic; i++)
        x[i] = !factor ? -x[i] / scale : i % n <= i / n ? x[i] / scale : 0;
    FILE *f = fopen("X", "wb");
    require(f && fwrite(x, sizeof *x, size, f) == size && fclose(f) == 0, "writing X");
    printf("%.9g %ld\n", best, peak);
    return 0;
}
