// Driver of C-M.E.S.S.'s low-rank ADI, and of its Newton method for Riccati equations. See bench/solve/run.go.
// Arguments: MODEL RESULT TOL SHIFTS COUNT ARNOLDI SOLVER [newton[-galerkin][-once]], where MODEL.A.mtx, MODEL.B.mtx
// and maybe MODEL.E.mtx and MODEL.C.mtx hold the matrices.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <mess/mess.h>

#define MUST(call)                                  \
    do {                                            \
        if (call) {                                 \
            fprintf(stderr, "failed: %s\n", #call); \
            exit(1);                                \
        }                                           \
    } while (0)

// read_matrix returns NULL if there is no such file.
static mess_matrix read_matrix(const char *model, const char *name, mess_storage_t storage) {
    char path[4096];
    snprintf(path, sizeof path, "%s.%s.mtx", model, name);
    if (access(path, F_OK)) return NULL;
    mess_matrix m;
    MUST(mess_matrix_init(&m));
    MUST(mess_matrix_read_formated(path, m, storage));
    return m;
}

// write_factor writes a version 4 MAT file with the variable Z.
static void write_factor(const char *path, mess_matrix z) {
    int32_t header[] = {0, z->rows, z->cols, 0, sizeof "Z"};
    FILE *f = fopen(path, "wb");
    MUST(!f);
    fwrite(header, sizeof header, 1, f);
    fwrite("Z", sizeof "Z", 1, f);
    for (size_t j = 0; j < (size_t)z->cols; j++) fwrite(z->values + j * z->ld, sizeof(double), z->rows, f);
    MUST(ferror(f) || fclose(f));
}

static mess_parameter_t strategy(const char *name) {
    if (!strcmp(name, "minmax")) return MESS_LRCFADI_PARA_MINMAX;
    if (!strcmp(name, "minmax-real")) return MESS_LRCFADI_PARA_MINMAX_REAL;
    if (!strcmp(name, "wachspress")) return MESS_LRCFADI_PARA_WACHSPRESS;
    if (!strcmp(name, "adaptive")) return MESS_LRCFADI_PARA_ADAPTIVE_V;
    fprintf(stderr, "no such shifts: %s\n", name);
    exit(2);
}

int main(int argc, char **argv) {
    if (argc != 8 && argc != 9) {
        fprintf(stderr, "usage: %s MODEL RESULT TOL SHIFTS COUNT ARNOLDI lu|umfpack [newton[-galerkin][-once]]\n", argv[0]);
        return 2;
    }
    mess_init();
    mess_matrix a = read_matrix(argv[1], "A", MESS_CSR), e = read_matrix(argv[1], "E", MESS_CSR);
    mess_matrix b = read_matrix(argv[1], "B", MESS_DENSE), c = argc == 9 ? read_matrix(argv[1], "C", MESS_DENSE) : NULL, z;
    mess_options opt;
    mess_status status;
    mess_equation eqn;
    MUST(!a || !b || (argc == 9 && !c));
    MUST(mess_matrix_init(&z) || mess_options_init(&opt) || mess_status_init(&status) || mess_equation_init(&eqn));
    opt->adi_output = 0;
    opt->nm_output = 0;
    opt->adi_res2_tol = opt->nm_res2_tol = atof(argv[3]);
    opt->adi_shifts_paratype = strategy(argv[4]);
    opt->adi_shifts_l0 = atoi(argv[5]);
    opt->adi_shifts_arp_p = atoi(argv[6]);
    opt->adi_shifts_arp_m = opt->adi_shifts_arp_p / 2;
    MUST(mess_multidirect_select(strcmp(argv[7], "umfpack") ? MESS_MULTIDIRECT_SPARSE_LU : MESS_MULTIDIRECT_UMFPACK_LU));

    puts("ready");
    fflush(stdout);
    double start = mess_wtime();
    if (c) {
        // The Galerkin step, where it succeeds, saves steps. So may keeping the first shifts.
        opt->nm_gpStep = strstr(argv[8], "galerkin") != NULL;
        opt->nm_singleshifts = strstr(argv[8], "once") != NULL;
        opt->type = MESS_OP_TRANSPOSE;
        MUST(mess_equation_riccati(eqn, opt, a, e, b, c));
        MUST(mess_lrnm(eqn, opt, status, z));
    } else {
        MUST(mess_equation_lyap(eqn, opt, a, e, b));
        MUST(mess_parameter(eqn, opt, status));
        MUST(mess_lradi(eqn, opt, status, z));
    }
    printf("{\"seconds\": %.6f, \"steps\": %ld}\n", mess_wtime() - start, (long)(c ? status->it : z->cols / b->cols));
    fflush(stdout);
    getchar();
    write_factor(argv[2], z);
    return 0;
}
