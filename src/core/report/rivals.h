/* An estimator's statistics, then the first few of each of some others, on the same samples. */
#ifndef DB_REPORT_RIVALS_H
#define DB_REPORT_RIVALS_H

#include "../base/estimator.h"

typedef struct {
  db_estimator own, *rival;
  int32_t rivals;
  size_t kept; /* of each rival's statistics */
} db_rivals;

/* The result borrows `rivals`. */
db_estimator db_rivals_estimator(const db_rivals *rivals);

#endif
