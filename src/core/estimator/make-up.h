/* The records' make-up, from their names.
 *
 * Let a resident's chance of being a record be a factor of the place times theta[group]. With L a
 * record's likelihoods from its names and q its prior, the log likelihood is the sum of
 *
 *   log(sum(theta q L)) - log(sum(theta q)).
 *
 * White Americans of British descent share their surnames with Black Americans, and their part of
 * the White population varies by region. So White is two classes. A surname's part in the second,
 * which comes after the groups, is h = B / (B + 3 W), for its likelihoods W and B. */
#ifndef DB_ESTIMATOR_MAKE_UP_H
#define DB_ESTIMATOR_MAKE_UP_H

#include "../race/bisg.h"

typedef struct {
  const db_bisg *bisg;
  db_records records;     /* for their weights and frequencies */
  const int32_t *cluster; /* each record's, from 1 to `clusters`; or NULL */
  int32_t clusters, classes;
  int32_t white, black; /* if there are more classes than groups */
  double second_part;   /* the mean of h among White people */
  const int32_t *held;  /* for each class: does its theta stay 1? */
  double prior_weight;  /* that of the standard normal prior on log theta */
} db_make_up;

/* Weighted sums at the maximum, which must start as zeros. Matrices get their lower triangles. */
typedef struct {
  double *sums;    /* 2 classes: of the records' scores in log theta, and of their posteriors */
  double *squares; /* those by those: the products of each cluster's sums */
  /* classes x classes: the derivatives of the posteriors and of the priors, in log theta. */
  double *posterior_slope, *prior_slope;
} db_make_up_sums;

void db_fit_make_up(const db_make_up *model, const db_arena *arena, db_make_up_sums out);

#endif
