/* The dual-bootstrap for any race model, estimator and design, one replicate
 * at a time and in double precision. */
#ifndef DB_GENERAL_H
#define DB_GENERAL_H

#include "design.h"
#include "estimator.h"
#include "job.h"
#include "race.h"

typedef struct {
  const db_records *records;
  const db_design *design;
  db_race race;
  db_estimator estimator;
  const double *fitted; /* n x groups */
  db_replicates out;
} db_general;

/* The result borrows `plan`. */
db_job db_general_job(const db_general *plan);

#endif
