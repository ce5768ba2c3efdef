/* Sequential MUMPS for time_peer.py. The matrix is in compressed columns. Zero means success. */
#include <dmumps_c.h>
#include <stdlib.h>
#include <string.h>

static DMUMPS_STRUC_C mumps;

static int run(int job) {
    mumps.job = job;
    dmumps_c(&mumps);
    return mumps.infog[0] < 0 ? mumps.infog[0] : 0;
}

int analyse(long size, long members, long *starts, long *rows, double *values) {
    mumps.par = 1;
    mumps.comm_fortran = -987654; /* the documented stand-in for MPI_COMM_WORLD */
    run(-1);
    mumps.n = size;
    mumps.nnz = starts[size];
    mumps.a = values;
    mumps.irn = calloc(mumps.nnz, sizeof *mumps.irn);
    mumps.jcn = calloc(mumps.nnz, sizeof *mumps.jcn);
    for (long entry = 0, column = 0; entry < mumps.nnz; entry++) {
        while (starts[column + 1] <= entry) column++;
        mumps.irn[entry] = rows[entry] + 1;
        mumps.jcn[entry] = column + 1;
    }
    mumps.icntl[3] = 0;    /* print nothing */
    mumps.icntl[13] = 100; /* twice the estimated work space */
    mumps.cntl[0] = 1e-8;  /* a pivot threshold that delays next to nothing */
    return run(1);
}

int factor(long size, long members, long *starts, long *rows, double *values) { return run(2); }

int solve(long size, long members, long *starts, long *rows, double *values, double *rhs, double *solution) {
    mumps.rhs = memcpy(solution, rhs, size * members * sizeof *rhs);
    mumps.lrhs = size;
    mumps.nrhs = members;
    return run(3);
}
