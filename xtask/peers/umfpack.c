/* UMFPACK for time_peer.py, tuned for a symmetric pattern. The matrix is in compressed columns. */
#include <stddef.h>
#include <suitesparse/umfpack.h>

static double settings[UMFPACK_CONTROL];
static void *analysis, *factors;

int analyse(long size, long members, long *starts, long *rows, double *values) {
    umfpack_dl_defaults(settings);
    settings[UMFPACK_IRSTEP] = 0;
    settings[UMFPACK_ORDERING] = UMFPACK_ORDERING_METIS;
    settings[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
    settings[UMFPACK_SYM_PIVOT_TOLERANCE] = 1e-10;
    return umfpack_dl_symbolic(size, size, starts, rows, values, &analysis, settings, NULL);
}

int factor(long size, long members, long *starts, long *rows, double *values) {
    umfpack_dl_free_numeric(&factors);
    return umfpack_dl_numeric(starts, rows, values, analysis, &factors, settings, NULL);
}

int solve(long size, long members, long *starts, long *rows, double *values, double *rhs, double *solution) {
    int status = 0;
    for (long at = 0; at < size * members && !status; at += size)
        status = umfpack_dl_solve(UMFPACK_A, starts, rows, values, solution + at, rhs + at, factors, settings, NULL);
    return status;
}
