/* A replicate's search for what its sums depend on, such as the factors that rake its
 * probabilities. It starts from the full sample's solution. The fused job takes some sums at the
 * present parameters, in a pass over the records, and the search answers with a step. The
 * first step takes the full sample's curvature, so it needs only the sums of scores. */
#ifndef DB_BASE_SEARCH_H
#define DB_BASE_SEARCH_H

#include <stdbool.h>

#include "arena.h"
#include "records.h"

/* One part of one replicate, after a pass. */
typedef struct {
  size_t part;
  uint32_t replicate;
  int32_t steps; /* taken so far */
  void *workspace;
  double *sums; /* which a step may overwrite, with as much room again after them */
} db_turn;

/* It has independent parts, such as subgroups. A pass leaves out those that are over. */
typedef struct {
  const void *model;
  size_t parts, parameters, sums; /* the last two are of each part */
  const double *start;
  int32_t most_steps;
  /* Of one part in one replicate; or NULL. */
  void *(*workspace)(const void *model, size_t part, const db_arena *arena);
  /* Returns whether the part is over. If it has failed, its first parameter becomes NaN. */
  bool (*step)(const void *model, db_turn turn, double *parameter);
} db_search;

#endif
