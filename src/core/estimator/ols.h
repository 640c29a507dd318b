/* Least squares of the outcome on all the probabilities within each cell,
 * averaged over cells by each group's probability mass (McCartan et al.).
 *
 * A cell whose probabilities lack full rank, leaving out groups without mass
 * there, takes the coefficients of its subgroup as a whole. */
#ifndef DB_ESTIMATOR_OLS_H
#define DB_ESTIMATOR_OLS_H

#include "moments.h"

/* The result borrows `ols`. */
db_estimator db_ols_estimator(const db_cell_layout *ols);

/* After an estimate, its groups x cells x columns coefficients, about each
 * outcome's centre. */
const double *db_ols_coefficients(const db_cell_layout *ols, const void *workspace);

#endif
