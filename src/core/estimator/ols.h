/* Least squares of the outcome on all the probabilities within each cell,
 * averaged over cells by each group's probability mass (McCartan et al.).
 *
 * A cell whose probabilities lack full rank, leaving out groups without mass
 * there, takes the coefficients of its subgroup as a whole. */
#ifndef DB_ESTIMATOR_OLS_H
#define DB_ESTIMATOR_OLS_H

#include "../base/estimator.h"

typedef struct {
  const db_records *records;
  db_records by_cell;      /* the same records, with cells as their subgroups */
  const int32_t *subgroup; /* each cell's, 1-based */
} db_ols;

/* The result borrows `ols`. */
db_estimator db_ols_estimator(const db_ols *ols);

/* After an estimate, its groups x cells x columns coefficients, about each
 * outcome's centre. */
const double *db_ols_coefficients(const db_ols *ols, const void *workspace);

#endif
