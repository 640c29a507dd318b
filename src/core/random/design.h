/* Resampling designs. A replicate is a count for each unit: a record, or a
 * cluster of records. */
#ifndef DB_RANDOM_DESIGN_H
#define DB_RANDOM_DESIGN_H

#include <stdbool.h>

#include "../base/arena.h"
#include "stream.h"

/* Counts are filled this many at a time, so that the scatter stays in cache. */
#define DB_BLOCK_BITS 11
#define DB_BLOCK (1 << DB_BLOCK_BITS)

typedef struct {
  int32_t n;
  bool held; /* no resampling: every count is 1 */
  /* The simple design draws n records of n, laid out in this 0-based order
   * (NULL for the records' own). */
  const int32_t *order;
  /* Any other design: each record's 1-based unit (NULL for the simple design).
   * Units are numbered stratum by stratum. */
  const int32_t *unit;
  int32_t units, strata;
  const int32_t *stratum_units, *stratum_draws;
  const double *unit_scale; /* multiplies a unit's count */
} db_design;

/* The 0-based record at a position of the design's order. */
static inline int32_t db_record_at(const db_design *design, int32_t position) {
  return design->order ? design->order[position] : position;
}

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

#endif
