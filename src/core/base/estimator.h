/* What every estimator provides: each group's means, from the records' probabilities. */
#ifndef DB_BASE_ESTIMATOR_H
#define DB_BASE_ESTIMATOR_H

#include <stdbool.h>

#include "arena.h"
#include "records.h"
#include "sample.h"
#include "sums.h"

/* Some records of one subgroup; at most DB_ROWS of ../estimator/rows.h. */
typedef struct {
  int32_t count;
  size_t subgroup;
  const int32_t *record;     /* count, 0-based */
  const double *probability; /* count x groups */
  const db_places *places;
  bool
      is_made_up; /* are they no real records? Then `subgroup` is a cell of the estimator's needs */
} db_chunk;

typedef struct {
  const void *model;
  void *(*workspace)(const void *model, const db_arena *arena);
  /* Fills out[groups x subgroups x columns], with NaN where a mean is undefined, and adds to
   * events[DB_EVENTS]. The result must not depend on what the workspace was used for before. */
  void (*estimate)(const void *model, void *workspace, const db_sample *sample, double *out,
                   double *events);
  const struct db_corrector *corrector; /* or NULL; its user applies it to each sample first */
  bool streams;                         /* see db_sample */
  db_needs needs; /* for the fused job; without `by_cell` if its means do not follow from sums */

  /* The rest is called after `estimate`. */

  /* groups x subgroups: the weight behind each mean, or NaN where that is unknown. With
   * `mass_by_outcome`, there is such a matrix for each outcome. */
  const double *(*mass)(const void *model, const void *workspace);
  bool mass_by_outcome;
  /* out[count x groups]: how much each record counts toward each group. With w the records'
   * weights, sum(w out) is the mass, and sum(w out y) over that is the mean of any y. NULL if
   * the means are not linear in the outcome. */
  void (*memberships)(const void *model, const void *workspace, const db_chunk *chunk, double *out);
  /* out[groups]: the variance that unknown race adds to a subgroup's means, if outcomes
   * have variance 1 and weights count records. NULL for none. */
  void (*noise)(const void *model, const void *workspace, size_t subgroup, double *out);
} db_estimator;

#endif
