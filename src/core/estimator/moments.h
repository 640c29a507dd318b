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

/* By the cells of `needs`. The gram matrix may be NULL if it is not needed. */
void db_set_moments(const db_needs *needs, const db_sample *sample, db_moments out);

/* Replaces p[count x groups] by 1 for each record's group, and 0 for the others. */
void db_classify(double threshold, size_t count, size_t groups, double *p);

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
