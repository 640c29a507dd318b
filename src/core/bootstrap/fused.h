/* The fast path for the weighted estimator with BISG or fixed probabilities.
 *
 * Each lane of a vector is one replicate. Records are sorted by subgroup and
 * area and visited once for all lanes; an area's prior is drawn when it is
 * reached, and no matrix of probabilities is ever formed. Arithmetic is in
 * float within a chunk of records and in double across chunks. The random draws
 * are those of the general path. */
#ifndef DB_BOOTSTRAP_FUSED_H
#define DB_BOOTSTRAP_FUSED_H

#include "../base/job.h"
#include "../base/records.h"
#include "../race/bisg.h"
#include "../race/fixed.h"
#include "../random/design.h"

#define DB_CHUNK 64

/* One outcome column in sorted order: value / scale, or code == level. */
typedef struct {
  const float *value;
  const int32_t *code;
  int32_t level;
  double centre, scale;
} db_fused_column;

typedef struct {
  const db_records *records;
  const db_design *design;
  const db_bisg *bisg; /* one of these two is NULL */
  const db_fixed *fixed;
  bool varies; /* does the dual-bootstrap differ from the single? */
  db_replicates out;
  /* The rest is set by db_prepare_fused(). Indices are 0-based, and arrays of
   * n are in the design's order, padded with DB_CHUNK zeros. */
  int32_t padded; /* groups, rounded up to a multiple of 4 */
  const int32_t *subgroup_end, *unit, *node, *key[2];
  const float *weight;        /* at most 1; NULL for 1 */
  const float *likelihood[2]; /* padded x keys */
  const db_fused_column *column;
} db_fused;

/* The design's order must sort records by subgroup, then by node. */
void db_prepare_fused(db_fused *plan, const db_arena *arena);

#endif
