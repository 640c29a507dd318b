/* Another model's probabilities, times a fixed factor for each group. */
#ifndef DB_RACE_RAKED_H
#define DB_RACE_RAKED_H

#include "race.h"

typedef struct {
  db_race race;
  const double *factor;     /* groups */
  db_correction correction; /* of the fitted probabilities only */
} db_raked;

/* The result borrows `raked`. */
db_race db_raked_race(const db_raked *raked);

/* Multiplies each row of p[count x groups] by the factors, and rescales it to sum to 1. A row that
 * would have nothing left is kept. */
void db_rake_rows(double *p, size_t count, size_t groups, const double *factor);

/* Corrects some records' p[count x groups]. */
void db_correct_rows(const db_correction *correction, db_some some, size_t groups, double *p);

#endif
