/* The pieces of the stacked Z-estimator's variance, each in one pass.
 *
 * The training set and the records are independent, so the covariance of the
 * weighted means is S + G V G'. S comes from the records' influences, V is the
 * covariance of the logistic coefficients, and G is the means' derivative in
 * those. Sums of squares are taken over the design's units; if `stratified`,
 * about each stratum's mean and times m / (m - 1). */
#ifndef DB_BOOTSTRAP_SANDWICH_H
#define DB_BOOTSTRAP_SANDWICH_H

#include <stdbool.h>

#include "../base/records.h"
#include "../race/regression.h"
#include "../random/design.h"

typedef struct {
  const db_records *records;
  const double *probability; /* n x groups */
  const double *means, *mass;
  const double *x; /* n x terms */
  int32_t terms;   /* 0 for fixed probabilities */
} db_means;

/* Adds to s[statistics x statistics] and g[terms (groups - 1) x statistics]. */
void db_mean_influences(const db_means *means, const db_design *design, bool stratified,
                        const db_arena *arena, double *s, double *g);

/* Adds the sum of squares of the training set's scores to the square `meat`. */
void db_logit_scores(const db_logit_data *data, const double *weight, const double *beta,
                     const db_design *design, bool stratified, const db_arena *arena, double *meat);

#endif
