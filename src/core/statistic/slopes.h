/* For the sandwich: the derivatives of the weighted estimator's means. That takes a
 * record as one of known race for each group k, with weight w p[k]. */
#ifndef DB_STATISTIC_SLOPES_H
#define DB_STATISTIC_SLOPES_H

#include "layout.h"
#include "sandwich.h"

/* For the values before the details. The result borrows `fitted`. */
db_slopes db_means_slopes(const db_fitted_means *fitted, const db_arena *arena);

#endif
