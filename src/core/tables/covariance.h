/* Successive-difference covariances and their factors. Matrices are
 * column-major. */
#ifndef DB_TABLES_COVARIANCE_H
#define DB_TABLES_COVARIANCE_H

#include <stddef.h>
#include <stdint.h>

/* out[k x k] = 4 / r times the sum of outer products of deviation[k x r]. */
void db_sdr_covariance(const double *deviation, int32_t k, int32_t r, double *out);

/* deviation[k x r] = each replicate's shares minus the published share[k].
 * The count of group j in replicate i is replicate[(j + i * k) * stride].
 * A zero cell, and a replicate without a positive total, deviate by zero. */
void db_share_deviations(const double *share, const double *replicate, size_t stride, int32_t k,
                         int32_t r, double *deviation);

/* factor[k x k] with factor factor' = covariance, by Cholesky steps with
 * diagonal pivoting; the covariance may be singular and is overwritten. Column
 * j belongs to the step that pivots on j, so a group without variance has a
 * zero row and a zero column. */
void db_pivoted_factor(double *covariance, int32_t k, double *factor);

#endif
