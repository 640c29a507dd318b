/* Adjustment for controls X. A regression of y on the groups and X depends on race only
 * through each group's share and its means m[k] of v = (y, X):
 *
 *   W = cov(v) - sum(share[k] (m[k] - m) (m[k] - m)'),   slope = W[X, X]^-1 W[X, y],
 *
 * and the adjusted mean is m[k][y] - slope' (m[k][X] - m[X]). */
#ifndef DB_STATISTIC_ADJUST_H
#define DB_STATISTIC_ADJUST_H

#include "../regression/regression.h"

/* For one subgroup. Products have an intercept and the controls as leading columns. */
typedef struct {
  int32_t controls, groups;
  /* The caller sets these: each group's share, and m[k][X] - m[X] as controls x groups. */
  double share[DB_MAX_GROUPS], *apart;
  double *factor, *least, *slope;
  db_control_status *status;
} db_adjustment;

db_adjustment db_make_adjustment(int32_t controls, int32_t groups, const db_arena *arena);

/* Factors W[X, X], and sets each control's status. Returns whether none is DB_CONTROL_RACE. */
bool db_factor_controls(db_products products, db_adjustment *adjustment);

/* Then sets the slopes for one column, given its m[k][y] - m[y]. They are NaN if the groups
 * determine a control. */
void db_find_slopes(db_products products, size_t column, const double *apart,
                    db_adjustment *adjustment);

/* Then the share of the column's variance within groups that those slopes leave. `is_level`
 * marks a factor's column, whose squares are its sums. */
double db_unexplained_share(db_products products, size_t column, bool is_level, const double *apart,
                            const db_adjustment *adjustment);

#endif
