/* The reweighted expansion estimator's weights: equations 2 and 4 of White and
 * Opsomer. */
#ifndef DB_SURVEY_REWEIGHT_H
#define DB_SURVEY_REWEIGHT_H

#include <stdint.h>

typedef struct {
  int32_t n, sampled, cells;
  const double *weight;      /* n first-phase weights */
  const int32_t *cell;       /* n, 1-based */
  const int32_t *row;        /* the sampled units, 1-based */
  const double *probability; /* their second-phase probabilities */
} db_two_phase;

/* out[sampled], for first-phase weights times factor[n] (NULL for 1). If the
 * factors leave a cell's sampled units without weight, its total is shared out
 * as in the full sample; returns the number of such cells. Overwrites
 * scratch[3 * cells]. */
int32_t db_reweight(const db_two_phase *design, const double *factor, double *scratch, double *out);

#endif
