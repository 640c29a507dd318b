/* The full sample's statistic under each of some shifts; see R/variance-shifts.R. */
#ifndef DB_BOOTSTRAP_SHIFTS_H
#define DB_BOOTSTRAP_SHIFTS_H

#include "general.h"

typedef struct {
  const db_race *race; /* shifts that share one share the estimator's fit */
  db_shift shift;
} db_shift_task;

typedef struct {
  db_statistic statistic;
  const double *weight; /* NULL for 1, if the statistic streams */
  const db_shift_task *task;
  double *out; /* statistics x tasks */
} db_shifts;

/* The result borrows `plan`. */
db_job db_shifts_job(const db_shifts *plan);

#endif
