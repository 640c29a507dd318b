/* For each group, the line of the outcome on that group's probability, at 1. */
#ifndef DB_ESTIMATOR_LINEAR_H
#define DB_ESTIMATOR_LINEAR_H

#include "../base/estimator.h"

/* The result borrows `records`. */
db_estimator db_linear_estimator(const db_records *records);

#endif
