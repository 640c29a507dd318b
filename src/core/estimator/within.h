/* The within estimator. If group k adds b[k] to the outcome, its mean is the weighted one plus
 * b[k] - sum(w p[k] p'b) / sum(w p[k]). b comes from regressing the outcome on the probabilities,
 * with place held fixed.
 *
 * Each band of a subgroup's places has its own b, and the bands are pooled by their masses. One
 * that leaves some mean undetermined takes the b of all its subgroup's bands together. A mean that
 * this too leaves undetermined is NaN.
 *
 * With a band for each cell, it is the least-squares estimator of McCartan et al. */
#ifndef DB_ESTIMATOR_WITHIN_H
#define DB_ESTIMATOR_WITHIN_H

#include "moments.h"
#include "rows.h"

/* Place is an intercept for each of the `cells`. If those are NULL, it is the area's
 * own shares, or one intercept for a sample without areas. */
typedef struct {
  const db_cell_layout *bands;
  const db_cell_layout *cells; /* which lie in the bands */
  const int32_t *named;        /* has each subgroup names enough to regress on? NULL if all do */
  db_walk walk;                /* over the bands; with cells, only its vectors */
} db_within;

/* The result borrows `within`. */
db_estimator db_within_estimator(const db_within *within);

#endif
