/* The records as the fused job reads them: sorted and 0-based. One packing serves every run of
 * replicates on the same records and names. Arrays of n are in the design's order, padded with
 * 3 DB_CHUNK zeros. */
#ifndef DB_BOOTSTRAP_PACKED_H
#define DB_BOOTSTRAP_PACKED_H

#include "../base/statistic.h"
#include "../known/reports.h"
#include "../race/race.h"
#include "../random/design.h"
#include "../regression/scoring.h"
#include "fusable.h"

#define DB_CHUNK 128

/* One outcome column in floats: value / scale, or code == level. */
typedef struct {
  const float *value;
  const int32_t *code;
  int32_t level;
  const double *scale; /* in each subgroup */
} db_packed_column;

/* For the weighted means alone. */
typedef struct {
  const float *weight;                     /* at most 1; NULL for 1 */
  const double *weight_scale;              /* what 1 stands for in each subgroup; NULL for 1 */
  const float *likelihood[DB_MAX_FACTORS]; /* groups x keys */
  const float *inverse_mass;               /* 1 / sum(likelihood * share) */
  const db_packed_column *column;
} db_packed_floats;

/* For one of a statistic's needs. */
typedef struct {
  const double *weight; /* NULL for 1 */
  const int32_t *cell;  /* NULL if the cells are the subgroups */
  db_outcome *outcome;  /* values are less their centres; codes stay 1-based */
  const int32_t *level; /* those of any `reports`, from 0 */
  const double **values;
  const uint8_t *observed; /* by area, in place of those: is the weight everyone's, and not 0? */
} db_packed_block;

typedef struct db_packed {
  const int32_t *subgroup_end, *unit, *node, *key[DB_MAX_FACTORS];
  const int32_t *run; /* changes wherever the node does, a trait, or any `area` */
  db_packed_floats floats;
  db_packed_block *block; /* NULL if the records are in floats */
  db_outcome *control;    /* of the blocks' `scoring`, less their centres */
  const double *weight;   /* everyone's, for raking; NULL for 1 */
  const int32_t *group;   /* of the blocks' `reports`: from 1, or 0 if unknown */
  /* For the correction for sorting, the records are packed again in the `order` of its areas. They
   * then count as one subgroup, whose cells are the true ones, and have units and everyone's
   * weights in floats, but no outcomes. */
  const struct db_packed *by_area;
  const int32_t *order, *area;
} db_packed;

/* The design's order must sort the records by subgroup, then by node and traits. The result borrows
 * from none of the arguments. */
db_packed db_pack(const db_statistic *statistic, const db_records *everyone,
                  const db_design *design, const db_race *race, const db_arena *arena);

/* Sets `unit` and the weights for another design with the same order. */
void db_pack_design(const db_statistic *statistic, const db_records *everyone,
                    const db_design *design, const db_arena *arena, db_packed *packed);

#endif
