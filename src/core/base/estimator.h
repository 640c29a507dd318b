/* What every estimator provides. */
#ifndef DB_BASE_ESTIMATOR_H
#define DB_BASE_ESTIMATOR_H

#include "arena.h"
#include "records.h"

typedef struct {
  const void *model;
  void *(*workspace)(const void *model, const db_arena *arena);
  /* out[db_statistics()] from probability[n x groups] and weight[n]; NaN where
   * a statistic is undefined. Adds to events[DB_EVENTS]. The result must not
   * depend on what the workspace was used for before. */
  void (*estimate)(const void *model, void *workspace, const double *probability,
                   const double *weight, double *out, double *events);
} db_estimator;

#endif
