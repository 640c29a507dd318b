/* The Fay-Herriot model, y = x' beta + u + e, with u ~ N(0, sigma2) and e of
 * known variance. The work is linear in the number of areas. */
#ifndef DB_SURVEY_FAY_HERRIOT_H
#define DB_SURVEY_FAY_HERRIOT_H

#include <stdbool.h>

#include "../base/arena.h"

typedef struct {
  int32_t n, terms;
  const double *x; /* terms x n */
  const double *y, *variance;
  bool restricted; /* REML instead of ML */
} db_areas;

typedef struct {
  double *beta;
  double *root;                 /* terms x terms; its lower triangle factors beta's information */
  double log_likelihood, score; /* beta profiled out; the score is in sigma2 */
} db_profile;

/* Fills a profile whose arrays the caller provides. Returns false if the terms
 * are collinear. */
bool db_profile_areas(const db_areas *areas, double sigma2, const db_arena *arena, db_profile *out);

#endif
