/* Probabilities that were computed elsewhere. */
#ifndef DB_RACE_FIXED_H
#define DB_RACE_FIXED_H

#include "race.h"

typedef struct {
  int32_t n, groups;
  const double *fitted; /* n x groups */
  /* n x groups, used for every replicate: how a model that R redraws takes
   * part. NULL if the probabilities never change. */
  const double *drawn;
} db_fixed;

/* The result borrows `fixed`. */
db_race db_fixed_race(const db_fixed *fixed);

/* Copies some rows of matrix[n x groups] to out[count x groups]. */
void db_copy_rows(const double *matrix, int32_t n, int32_t groups, db_some some, double *out);

#endif
