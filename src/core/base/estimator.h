/* What every estimator provides. */
#ifndef DB_BASE_ESTIMATOR_H
#define DB_BASE_ESTIMATOR_H

#include <stdbool.h>

#include "arena.h"
#include "records.h"

/* The records as one replicate, or the full sample, sees them. */
typedef struct {
  const double *probability; /* n x groups */
  const double *weight;      /* n */
  uint32_t replicate;        /* 0 outside the bootstrap */
} db_sample;

/* Some records of one subgroup. */
typedef struct {
  int32_t count;
  size_t subgroup;
  const int32_t *record;     /* count, 0-based */
  const double *probability; /* count x groups */
} db_chunk;

typedef struct {
  const void *model;
  size_t statistics;
  void *(*workspace)(const void *model, const db_arena *arena);
  /* Fills out[statistics], with NaN where one is undefined, and adds to
   * events[DB_EVENTS]. The result must not depend on what the workspace was used
   * for before. */
  void (*estimate)(const void *model, void *workspace, const db_sample *sample, double *out,
                   double *events);
  /* For an estimator of means that are sums of a[i] y[i]. After `estimate` on the
   * full sample, fills out[count x groups] with a[i] over the record's weight. NULL
   * stands for the weighted estimator's. */
  void (*influence)(const void *model, const void *workspace, const db_chunk *chunk, double *out);
  bool fusable;     /* are its statistics those that the fused job makes? */
  bool main_thread; /* is `estimate` unsafe in a worker thread? */
} db_estimator;

#endif
