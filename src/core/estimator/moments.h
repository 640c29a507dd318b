/* The weighted sums of p, p y and p p' that regressions on the probabilities need. */
#ifndef DB_ESTIMATOR_MOMENTS_H
#define DB_ESTIMATOR_MOMENTS_H

#include "../base/estimator.h"

typedef struct {
  double *sums; /* as db_add_weighted() makes them */
  double *gram; /* groups x groups x subgroups; the lower triangle of sum(w p p') */
} db_moments;

/* Records in cells, each of which lies in one subgroup. */
typedef struct {
  const db_records *records;
  db_records by_cell;      /* the same records, with cells as their subgroups */
  const int32_t *subgroup; /* each cell's, 1-based */
} db_cell_layout;

db_moments db_make_moments(const db_records *records, const db_arena *arena);

void db_set_moments(const db_records *records, const db_sample *sample, db_moments out);

/* Probabilities sum to 1, so the total of one sum over the groups is that of the
 * records themselves. */
static inline double db_over_groups(const double *sums, size_t groups) {
  double total = 0;
  for (size_t k = 0; k < groups; k++) {
    total += sums[k];
  }
  return total;
}

#endif
