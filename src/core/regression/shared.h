/* One outcome's slopes, when the subgroups share them and each has its own intercepts.
 *
 * Newton's method on the profile likelihood: each subgroup is fitted with the slopes held, and adds
 * what its intercepts leave of their score and information. */
#ifndef DB_REGRESSION_SHARED_H
#define DB_REGRESSION_SHARED_H

#include "regression.h"

/* Arrays are by control, in the controls' own units. */
struct db_shared {
  int32_t controls, steps;
  bool open, converged;
  double *slope, *step, *gradient;
  db_control_status *status;
  /* controls x controls: the information within groups, and that within subgroups only. */
  double *hessian, *plain;
  double *square, *sd, *least; /* the information about the centres, and room */
  double information, tolerance;
  double longest, rise; /* of the last step, as in newton.c */
  bool linear;
  /* Everyone's linear predictors, about the first subgroup's centres, as `points` values of `eta`
   * with a `share` of the records each. */
  double *eta, *share, *bin;
  int32_t points;
};

db_shared db_make_shared(const db_regression *regression, const db_arena *arena);

/* From the full sample's slopes, unless they are NULL. */
void db_start_shared(db_shared *shared, const double *first);

/* Adds the subgroup to which db_regress() has just been applied with these slopes. */
void db_add_to_shared(db_fit *fit, db_shared *shared);

/* After every subgroup. Leaves it `open` if they must all be added again. */
void db_step_shared(db_shared *shared);

/* Once the slopes are found, sums up the records of all the subgroups, which margins are averaged
 * over. `weight` and `exposure` may be NULL. */
void db_pool_predictors(const db_regression *regression, const db_records *records,
                        const double *weight, const db_outcome *exposure, db_shared *shared);

/* Then as db_mean_predictions(), for one subgroup's intercepts but over all those records. */
void db_pooled_predictions(const db_regression *regression, const db_shared *shared,
                           size_t subgroup, const double *intercept, int32_t count, double *out);

#endif
