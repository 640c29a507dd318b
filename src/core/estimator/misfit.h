/* What the allowance for misfit needs of the records; see R/variance-shifts.R. */
#ifndef DB_ESTIMATOR_MISFIT_H
#define DB_ESTIMATOR_MISFIT_H

#include "rows.h"

/* An estimator that takes a sample's shift. That adds a direction to the memberships, in such
 * proportions that the shifted group's gaps move by the mean of the outcome times the direction,
 * and no other gap nor the overall mean does. Direction 0 is the one that gives the group's gap to
 * the `first`, and the others are those listed. */
typedef struct {
  db_estimator estimator; /* one that has memberships */
  const db_records *records;
  db_walk walk;
  int32_t first;
  const double *directions; /* n x any; the weighted sum of each is zero in each subgroup */
} db_shifted;

/* The result borrows `shifted`. */
db_estimator db_shifted_estimator(const db_shifted *shifted);

/* Sets out[n x their columns] to the first `outcomes` outcomes' residuals in each subgroup, on the
 * priors, the probabilities and the later outcomes. Records without weight are left alone. */
void db_set_residuals(const db_records *records, int32_t outcomes, const db_walk *walk,
                      const db_sample *sample, const db_arena *arena, double *out);

#endif
