/* The records as the fused job reads them: sorted, 0-based and in floats. One
 * packing serves every run of replicates on the same records and names. */
#ifndef DB_BOOTSTRAP_PACKED_H
#define DB_BOOTSTRAP_PACKED_H

#include "../base/records.h"
#include "../race/bisg.h"
#include "../random/design.h"

#define DB_CHUNK 64

/* One outcome column in sorted order: value / scale, or code == level. */
typedef struct {
  const float *value;
  const int32_t *code;
  int32_t level;
  double scale;
} db_packed_column;

/* Arrays of n are in the design's order, padded with DB_CHUNK zeros. */
typedef struct {
  int32_t padded; /* groups, rounded up to a multiple of 4 */
  const int32_t *subgroup_end, *unit, *node, *key[2];
  const float *weight;        /* at most 1; NULL for 1 */
  const double *weight_scale; /* what 1 stands for in each subgroup; NULL for 1 */
  const float *likelihood[2]; /* padded x keys */
  const db_packed_column *column;
} db_packed;

/* The design's order must sort records by subgroup, then by node. `bisg` is NULL
 * for constant probabilities. The result borrows from none of them. */
db_packed db_pack(const db_records *records, const db_design *design, const db_bisg *bisg,
                  const db_arena *arena);

/* Sets `unit` and the weights for another design with the same order. */
void db_pack_design(const db_records *records, const db_design *design, const db_arena *arena,
                    db_packed *packed);

#endif
