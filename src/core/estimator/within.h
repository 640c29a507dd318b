/* The within estimator. If group k adds b[k] to the outcome, its mean is the
 * weighted one plus b[k] - sum(w p[k] p'b) / sum(w p[k]). In each subgroup b comes
 * from regressing the outcome on the probabilities, with an intercept for each
 * cell. A mean that this regression leaves undetermined is NaN. */
#ifndef DB_ESTIMATOR_WITHIN_H
#define DB_ESTIMATOR_WITHIN_H

#include "moments.h"

/* The regression's normal equations, about each cell's means. */
typedef struct {
  db_moments cell;
  db_moments within; /* by subgroup; its sums of w p are not about anything */
} db_within_sums;

db_within_sums db_make_within_sums(const db_cell_layout *layout, const db_arena *arena);

void db_set_within_sums(const db_cell_layout *layout, const db_sample *sample, db_within_sums out);

/* The result borrows `layout`. */
db_estimator db_within_estimator(const db_cell_layout *layout);

#endif
