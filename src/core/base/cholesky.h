/* Small symmetric systems, for worker threads, where LAPACK is off limits. */
#ifndef DB_BASE_CHOLESKY_H
#define DB_BASE_CHOLESKY_H

#include <stdbool.h>
#include <stdint.h>

/* Replaces the lower triangle of the column-major a[n x n] by its Cholesky
 * factor. Fails if a pivot is not above `least` plus 1e-11 of its diagonal
 * element, which means that the matrix is singular or nearly so. */
bool db_cholesky(double *a, int32_t n, double least);

/* Replaces b[n] by the solution of (factor factor') x = b. */
void db_cholesky_solve(const double *factor, int32_t n, double *b);

#endif
