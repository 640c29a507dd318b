/* The pieces of the stacked Z-estimator's variance, each in one pass.
 *
 * The training set and the records are independent, so the covariance of the
 * statistics is S + G V G'. S comes from the records' influences, V is the
 * covariance of the logistic coefficients, and G is the statistics' derivative in
 * those. Sums of squares are taken over the design's units, about their mean; if
 * `stratified`, about each stratum's and times m / (m - 1). */
#ifndef DB_STATISTIC_SANDWICH_H
#define DB_STATISTIC_SANDWICH_H

#include <stdbool.h>

#include "../base/records.h"
#include "../race/regression.h"
#include "../random/design.h"

typedef struct {
  size_t statistic;
  double value;
} db_slope;

/* Statistics that depend on a record only through its w p[k] for each group k. */
typedef struct {
  const void *model;
  size_t statistics;
  /* Lists their derivatives in one of those, each at most once, and returns how many. */
  size_t (*of)(const void *model, int32_t record, int32_t group, db_slope *out);
} db_slopes;

typedef struct {
  const db_records *records;
  const double *probability; /* n x groups */
  db_slopes slopes;
  const double *x; /* n x terms */
  int32_t terms;   /* 0 for fixed probabilities */
} db_sandwich;

/* Adds to s[statistics x statistics] and g[terms (groups - 1) x statistics]. */
void db_mean_influences(const db_sandwich *means, const db_design *design, bool stratified,
                        const db_arena *arena, double *s, double *g);

/* Adds the sum of squares of the training set's scores to the square `meat`. */
void db_logit_scores(const db_logit_data *data, const double *weight, const double *beta,
                     const db_design *design, bool stratified, const db_arena *arena, double *meat);

#endif
