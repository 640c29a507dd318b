/* What every race model provides. Probability matrices are column-major, with
 * a row for each record and a column for each group. */
#ifndef DB_RACE_H
#define DB_RACE_H

#include "../base/arena.h"

typedef struct {
  int32_t n, groups;
  const void *model;
  /* out[count x groups]: the fitted probabilities of records first onwards. */
  void (*fitted)(const void *model, int32_t first, int32_t count, double *out);
  /* NULL if `draw` needs none. */
  void *(*workspace)(const void *model, const db_arena *arena);
  /* out[n x groups] in one replicate; adds to events[DB_EVENTS]. NULL for a
   * model without uncertainty. */
  void (*draw)(const void *model, void *workspace, uint64_t seed, uint32_t replicate, double *out,
               double *events);
  /* Optional: each record's area, from 1 to `areas`. Records are resampled in
   * the order of their areas. */
  const int32_t *area;
  int32_t areas;
  /* A model that the fused job can serve offers one of these: its tables, or
   * n x groups probabilities that never change. */
  const struct db_bisg *tables;
  const double *constant;
} db_race;

#endif
