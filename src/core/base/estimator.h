/* What every estimator provides. */
#ifndef DB_BASE_ESTIMATOR_H
#define DB_BASE_ESTIMATOR_H

#include <stdbool.h>

#include "arena.h"
#include "records.h"
#include "sample.h"
#include "sums.h"

/* Some records of one subgroup. */
typedef struct {
  int32_t count;
  size_t subgroup;
  const int32_t *record;     /* count, 0-based */
  const double *probability; /* count x groups */
  const db_places *places;
} db_chunk;

/* Statistic j goes to values[j * stride]. */
typedef struct {
  double *values;
  size_t stride;
} db_output;

/* Statistics that follow from the weighted means of `records`, which the fused job takes in
 * floats. */
typedef struct {
  const db_records *records;
  const void *model;
  void *(*workspace)(const void *model, const db_arena *arena);
  /* Stores one subgroup's statistics. sums[groups x (1 + columns)] are those of w p,
   * then of w p (y - centre); squares[columns] are those of w (y - centre)^2, for
   * numeric outcomes. */
  void (*finish)(const void *model, void *workspace, size_t subgroup, const double *sums,
                 const double *squares, db_output out);
} db_finisher;

typedef struct {
  const void *model;
  size_t statistics;
  void *(*workspace)(const void *model, const db_arena *arena);
  /* Fills out[statistics], with NaN where one is undefined, and adds to
   * events[DB_EVENTS]. The result must not depend on what the workspace was used
   * for before. */
  void (*estimate)(const void *model, void *workspace, const db_sample *sample, double *out,
                   double *events);
  /* The fused job can serve an estimator that has either: the second if it has both. */
  const db_needs *needs; /* `need_count` of them */
  const db_finisher *finisher;
  int32_t need_count;
  bool main_thread; /* is `estimate` unsafe in a worker thread? */
  bool streams;     /* see db_sample */

  /* The rest is for an estimator of group means, and is called after `estimate`. */

  /* groups x subgroups: the weight behind each mean. With `mass_by_outcome`, there
   * is such a matrix for each outcome. */
  const double *(*mass)(const void *model, const void *workspace);
  bool mass_by_outcome;
  /* If the means are sums of a[i] y[i]: fills out[count x groups] with a[i] over the
   * record's weight. NULL stands for the weighted estimator's. */
  void (*influence)(const void *model, const void *workspace, const db_chunk *chunk, double *out);
  /* out[groups]: the variance that unknown race adds to a subgroup's means, if outcomes
   * have variance 1 and weights count records. NULL for none. */
  void (*noise)(const void *model, const void *workspace, size_t subgroup, double *out);
  db_needs own_needs; /* without records if its means do not follow from those sums */
} db_estimator;

#endif
