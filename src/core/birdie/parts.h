/* BIRDiE as an estimator, which fits each part of the records on its own. */
#ifndef DB_BIRDIE_PARTS_H
#define DB_BIRDIE_PARTS_H

#include "../base/estimator.h"
#include "birdie.h"

/* Some subgroups, whose models owe nothing to the other records. */
typedef struct {
  db_records records;
  /* Each of its records and subgroups among all of them, from 1. `row` is NULL if it has all. */
  const int32_t *row, *subgroup;
  const db_birdie *first; /* updates the probabilities before the rest; or NULL */
  const db_birdie *model; /* one for each outcome; a run lies in one subgroup */
} db_birdie_part;

/* A subgroup that is in no part has no estimates. */
typedef struct {
  const db_records *records;
  const db_birdie_part *part;
  int32_t parts;
  db_em_control control;
  /* The full sample's, whose fit is stricter than a replicate's, or is a sampler's. */
  const double *means, *mass;
} db_birdie_estimator;

/* The result borrows `birdie`. */
db_estimator db_make_birdie_estimator(const db_birdie_estimator *birdie);

#endif
