/* What the allowance for misfit needs of the records; see R/variance-shifts.R. */
#ifndef DB_ESTIMATOR_MISFIT_H
#define DB_ESTIMATOR_MISFIT_H

#include "rows.h"

/* An estimator whose memberships of each group have its `gain` times a `direction` added. */
typedef struct {
  db_estimator estimator; /* one that has memberships */
  const db_records *records;
  db_walk walk;
  const double *direction; /* n; its weighted sum is zero in each subgroup */
  const double *gain;      /* groups x subgroups */
} db_shifted;

/* The result borrows `shifted`. */
db_estimator db_shifted_estimator(const db_shifted *shifted);

/* Sets out[n x their columns] to the first `outcomes` outcomes' residuals in each subgroup, on the
 * priors, the probabilities and the later outcomes. Records without weight are left alone. */
void db_set_residuals(const db_records *records, int32_t outcomes, const db_walk *walk,
                      const db_sample *sample, const db_arena *arena, double *out);

#endif
