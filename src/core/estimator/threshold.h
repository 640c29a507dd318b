/* Plain means, after giving each record its most probable group. */
#ifndef DB_ESTIMATOR_THRESHOLD_H
#define DB_ESTIMATOR_THRESHOLD_H

#include "../base/estimator.h"

typedef struct {
  const db_records *records;
  double threshold; /* a record whose best probability is lower joins no group */
} db_threshold;

/* The result borrows `threshold`. */
db_estimator db_threshold_estimator(const db_threshold *threshold);

#endif
