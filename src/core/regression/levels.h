/* The levels of the absorbed factors. Their block of Newton's equations is eliminated from sums by
 * level: at once for one factor, whose block is diagonal, and by conjugate gradients for more. */
#ifndef DB_REGRESSION_LEVELS_H
#define DB_REGRESSION_LEVELS_H

#include "regression.h"

typedef struct {
  double effect;   /* infinite if it is set aside, since its outcome never varies */
  double variance; /* 1 over its information in the last pass; 0 before the first */
  double step, damping;
  /* Its information less a part of what it would have in the largest group. Below zero, its
   * records' memberships are `clipped`. */
  double surplus;
  bool clipped, has_event, has_other;
} db_level;

typedef struct {
  const db_regression *regression;
  db_level *level;
  int32_t count, clipped; /* in the subgroup at hand */
  /* count rows of `width` sums: of the information times each coefficient's column, the first of
   * which is a constant, and last of the score. `solved` is the levels' block's inverse times it.
   */
  size_t width;
  double *sums, *solved;
  /* With several factors: each record of the pass, its information, and room to iterate. */
  int32_t records, *record;
  double *information, *residual, *direction, *product, *by_column;
} db_levels;

static inline db_level *db_level_of(const db_levels *levels, int32_t factor, int32_t record) {
  return levels->level + levels->regression->level[factor][record] - 1;
}

/* For `coefficients` others, and subgroups of up to `most` records. */
db_levels db_make_levels(const db_regression *regression, int32_t coefficients, int32_t most,
                         const db_arena *arena);

void db_clear_level_sums(db_levels *levels);

/* Adds some records' columns[DB_ROWS x width], and their surpluses. */
void db_add_level_sums(db_levels *levels, const int32_t *record, int32_t count,
                       const double *columns, const double *surplus);

void db_set_level_variances(db_levels *levels);

/* Takes the levels out of the lower triangle of hessian[n x n] and of gradient[n], for the n other
 * coefficients. Returns the levels' own part of Newton's decrement. */
double db_eliminate_levels(db_levels *levels, double *hessian, double *gradient);

/* Then sets each level's step, given the others'. With `damp`, one that swings back takes shorter
 * steps from then on. */
void db_step_levels(db_levels *levels, const double *step, bool damp);

#endif
