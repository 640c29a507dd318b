/* The within estimator. If group k adds b[k] to the outcome, its mean is the
 * weighted one plus b[k] - sum(w p[k] p'b) / sum(w p[k]). In each subgroup b comes
 * from regressing the outcome on the probabilities, with place held fixed. A mean
 * that this regression leaves undetermined is NaN. */
#ifndef DB_ESTIMATOR_WITHIN_H
#define DB_ESTIMATOR_WITHIN_H

#include "moments.h"
#include "rows.h"

/* Place is an intercept for each of the `cells`. If those are NULL, it is the area's
 * own shares, or one intercept for a sample without areas. */
typedef struct {
  const db_records *records;
  const db_cell_layout *cells;
  db_walk walk; /* without cells */
} db_within;

/* The result borrows `within`. */
db_estimator db_within_estimator(const db_within *within);

#endif
