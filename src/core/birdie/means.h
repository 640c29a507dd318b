/* BIRDiE as an estimator: the mean of each outcome, weighted by the race
 * probabilities as updated by that outcome. */
#ifndef DB_BIRDIE_MEANS_H
#define DB_BIRDIE_MEANS_H

#include "../base/estimator.h"
#include "birdie.h"

typedef struct {
  const db_records *records;
  const db_birdie *first; /* updates the probabilities before the rest; or NULL */
  const db_birdie *model; /* one for each outcome; a run lies in one subgroup */
  db_em_control control;
} db_birdie_estimator;

/* The result borrows `birdie`. */
db_estimator db_make_birdie_estimator(const db_birdie_estimator *birdie, const db_arena *arena);

/* Outcome j's means from a fit, as out[groups x subgroups x its columns]. With
 * `modelled`, each cell contributes theta in place of its records' outcomes.
 * Sets mass[groups x subgroups], and overwrites a binned model's sums. */
void db_birdie_means(const db_records *records, int32_t j, const db_birdie *model,
                     db_birdie_fit *fit, bool modelled, double *mass, double *out);

#endif
