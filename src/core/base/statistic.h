/* What every statistic provides: the numbers that a fit keeps of each sample. */
#ifndef DB_BASE_STATISTIC_H
#define DB_BASE_STATISTIC_H

#include <stdbool.h>

#include "arena.h"
#include "records.h"
#include "sample.h"
#include "sums.h"

/* Number j goes to values[j * stride]. */
typedef struct {
  double *values;
  size_t stride;
} db_output;

/* For numbers that follow from the weighted means of `records`, which the fused job takes in
 * floats. */
typedef struct {
  const db_records *records;
  const void *model;
  void *(*workspace)(const void *model, const db_arena *arena);
  /* Stores one subgroup's numbers. sums[groups x (1 + columns)] are those of w p,
   * then of w p (y - centre); squares[columns] are those of w (y - centre)^2, for
   * numeric outcomes. */
  void (*finish)(const void *model, void *workspace, size_t subgroup, const double *sums,
                 const double *squares, db_output out);
} db_finisher;

typedef struct db_statistic {
  const void *model;
  size_t size;
  void *(*workspace)(const void *model, const db_arena *arena);
  /* Fills out[size], with NaN where a number is undefined, and adds to events[DB_EVENTS]. The
   * result must not depend on what the workspace was used for before. */
  void (*compute)(const void *model, void *workspace, const db_sample *sample, double *out,
                  double *events);
  /* The fused job can serve a statistic that has `needs`, and faster if it has a finisher too. */
  const db_needs *needs; /* `need_count` of them */
  const db_finisher *finisher;
  int32_t need_count;
  /* For needs that have a `scoring`, where memberships are linear in p and q. From one's other
   * sums, sets out[2 groups x groups x cells] to each group's coefficients of those. */
  void (*map_memberships)(const void *model, void *workspace, int32_t need, const db_sums *sums,
                          double *out);
  /* Or it may compute `unraked` from probabilities that are first multiplied by a factor for each
   * group. The sums of that search are everyone's of p, and after its first step those of p p'. */
  const db_search *raking;
  const struct db_statistic *unraked;
  bool main_thread; /* is `compute` unsafe in a worker thread? */
  bool costly;      /* is it slow beside making the probabilities again? */
  bool streams;     /* see db_sample */
} db_statistic;

#endif
