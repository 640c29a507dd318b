/* Small symmetric systems, for worker threads, where LAPACK is off limits. */
#ifndef DB_BASE_CHOLESKY_H
#define DB_BASE_CHOLESKY_H

#include <stdbool.h>
#include <stdint.h>

/* Replaces the lower triangle of the column-major a[n x n] by its Cholesky
 * factor. Fails if a pivot is not above `least` plus 1e-11 of its diagonal
 * element, which means that the matrix is singular or nearly so. */
bool db_cholesky(double *a, int32_t n, double least);

/* Replaces b[n] by the solution of (factor factor') x = b, for a factor from any function here. */
void db_cholesky_solve(const double *factor, int32_t n, double *b);

/* The factor of a matrix that may be singular, over its first `pivots` columns only.
 * A column whose pivot is not above least[j] is dropped, and becomes zero. The
 * lower triangle of the remaining columns becomes their Schur complement. */
void db_eliminate(double *a, int32_t n, int32_t pivots, const double *least);

/* db_eliminate() over at most DB_MAX_GROUPS pivots, where the rank decides the answer.
 * Rounding in earlier columns reaches a pivot times their squared coefficients, so their
 * `least` is added to its own in that proportion. True if no column is dropped. */
bool db_reveal_rank(double *a, int32_t n, int32_t pivots, const double *least);

/* Applies that elimination to the right side b[n]. A dropped row keeps what the
 * rows before it leave unexplained. */
void db_forward(const double *factor, int32_t n, int32_t pivots, double *b);

/* Then turns b[pivots] into a solution, in which dropped unknowns are zero. */
void db_backward(const double *factor, int32_t n, int32_t pivots, double *b);

/* out[n x n]: the inverse that db_cholesky_solve() applies. */
void db_invert(const double *factor, int32_t n, double *out);

static inline bool db_is_dropped(const double *factor, int32_t n, int32_t j) {
  return factor[(int64_t)j * (n + 1)] == 0;
}

#endif
