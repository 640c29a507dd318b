/* Theorem D.1 of McCartan et al.: how far a posterior mean can move for each
 * unit of total error in the race probabilities. */
#ifndef DB_BIRDIE_BIAS_H
#define DB_BIRDIE_BIAS_H

#include "../base/vectors.h"
#include "birdie.h"

typedef struct {
  int32_t draws, quantities;
  const double *theta;    /* draws x groups x runs, of a categorical model */
  const double *quantity; /* draws x quantities, centred */
} db_posterior;

/* Adds, for each quantity, the squares of its covariances with
 * w theta[k] / sum(p theta) over the groups and the records of one run.
 * Overwrites scratch[2 * draws]. */
void db_add_sensitivity(const db_run *run, const db_posterior *posterior, size_t at,
                        const db_vectors *vectors, double *scratch, double *out);

#endif
