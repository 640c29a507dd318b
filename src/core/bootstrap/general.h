/* The dual-bootstrap for any race model, statistic and design, one replicate
 * at a time and in double precision. */
#ifndef DB_BOOTSTRAP_GENERAL_H
#define DB_BOOTSTRAP_GENERAL_H

#include "../base/job.h"
#include "../base/statistic.h"
#include "../race/race.h"
#include "../random/design.h"

typedef struct {
  const db_records *records;
  const db_design *design;
  db_race race;
  db_statistic statistic;
  const double *fitted; /* n x groups; or NULL, to make them again where each draw will go */
  bool may_step;        /* see db_sample */
  db_replicates out;
} db_general;

/* The result borrows `plan`. */
db_job db_general_job(const db_general *plan);

#endif
