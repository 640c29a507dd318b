/* Resampling designs. A replicate is a count for each unit: a record, or a
 * cluster of records. */
#ifndef DB_RANDOM_DESIGN_H
#define DB_RANDOM_DESIGN_H

#include <stdbool.h>

#include "../base/arena.h"
#include "multinomial.h"

/* Counts are filled this many at a time, so that the scatter stays in cache. */
#define DB_BLOCK_BITS 11
#define DB_BLOCK (1 << DB_BLOCK_BITS)

typedef struct {
  int32_t n;
  bool held; /* no resampling: every count is 1 */
  /* The simple design draws n records of n, laid out in this 0-based order
   * (NULL for the records' own). */
  const int32_t *order;
  /* In it, each record may stand for so many, which the `sampler` draws from, in that order. */
  const double *frequency; /* or NULL */
  const db_table_sampler *sampler;
  /* Any other design: each record's 1-based unit (NULL for the simple design).
   * Units are numbered stratum by stratum. */
  const int32_t *unit;
  int32_t units, strata;
  const int32_t *stratum_units, *stratum_draws;
  const double *unit_scale; /* multiplies a unit's count */
  /* Where several ways of clustering cross (Owen, 2007), the strata hold each way's clusters in
   * turn. The remaining units are their intersections, which alone have records. A cell's count
   * is the product of its clusters'. */
  int32_t ways;
  const int32_t *cell_cluster; /* ways x cells, 1-based */
} db_design;

/* The 0-based record at a position of the design's order. */
static inline int32_t db_record_at(const db_design *design, int32_t position) {
  return design->order ? design->order[position] : position;
}

/* What multiplies a record's count and weight. A weight includes any frequency. */
static inline double db_count_scale(const db_design *design, int32_t record) {
  if (design->frequency) {
    return design->frequency[record] > 0 ? 1 / design->frequency[record] : 0;
  }
  return design->unit ? design->unit_scale[design->unit[record] - 1] : 1;
}

/* Gives a design with frequencies its sampler. */
void db_prepare_design(db_design *design, const db_arena *arena);

/* An equal-probability multinomial that is handed out block by block. */
typedef struct {
  db_stream stream;
  int64_t units_left, draws_left;
} db_multinomial;

/* Adds a whole replicate to count[unit * stride]; units are the positions of
 * `order` in the simple design. */
void db_unit_counts(const db_design *design, db_stream stream, uint8_t *count, size_t stride);

/* out[n] = count times scale times weight (NULL for 1), in record order.
 * Overwrites count[units]. */
void db_replicate_weights(const db_design *design, db_stream stream, const double *weight,
                          uint8_t *count, double *out);

/* The same for a design with frequencies. Overwrites count[n]. */
void db_frequency_weights(const db_design *design, uint64_t seed, uint32_t replicate,
                          const double *weight, uint32_t *count, double *out);

#endif
