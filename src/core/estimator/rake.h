/* Raking: a factor for each group that brings the weighted means of the probabilities
 * to known shares. Newton's method finds the factors' logarithms. */
#ifndef DB_ESTIMATOR_RAKE_H
#define DB_ESTIMATOR_RAKE_H

#include "../base/statistic.h"
#include "rows.h"

typedef struct {
  db_records records; /* one subgroup and no outcomes */
  db_walk walk;
  int32_t shares;
  const double *share;   /* adds up to 1 */
  const int32_t *target; /* the share that each group counts toward, from 1 */
  db_statistic statistic;
  /* For the fused job, or NULL: what db_rake() gave for the full sample. */
  const double *first_factor, *first_gram;
  db_search search; /* db_raking_statistic() sets it */
} db_raking;

/* Sets factor[groups] and the lower triangle of gram[groups x groups], the sum of w p p' for the
 * raked probabilities. Returns whether the shares were reached. */
bool db_rake(const db_raking *raking, const db_sample *sample, const db_arena *arena,
             double *factor, double *gram);

/* The raking's statistic, on probabilities that are raked anew for each sample. Its
 * values are NaN if that fails. The result borrows `raking`. */
db_statistic db_raking_statistic(db_raking *raking);

#endif
