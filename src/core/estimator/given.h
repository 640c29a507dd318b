/* Group means that have been found already, so that a report can be made of them. */
#ifndef DB_ESTIMATOR_GIVEN_H
#define DB_ESTIMATOR_GIVEN_H

#include "../base/estimator.h"

/* Each is as in db_estimator. */
typedef struct {
  const db_records *records;
  const double *means, *mass;
  const double *noise; /* groups x subgroups; or NULL */
  bool mass_by_outcome;
  double threshold;
} db_given;

/* The result borrows `given`. */
db_estimator db_given_estimator(const db_given *given);

#endif
