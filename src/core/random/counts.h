/* One block of a resample. It is in a header so that a constant stride costs nothing. */
#ifndef DB_RANDOM_COUNTS_H
#define DB_RANDOM_COUNTS_H

#include "design.h"
#include "variates.h"

/* Adds the next `size` (at most DB_BLOCK) units' counts to count[i * stride].
 * A byte suffices: with no more draws than units, a count of 256 has
 * probability below 1e-500. */
static inline __attribute__((always_inline)) void
db_next_counts(db_multinomial *draws, int32_t size, uint8_t *count, size_t stride) {
  int64_t left =
      db_binomial(&draws->stream, draws->draws_left, (double)size / (double)draws->units_left);
  draws->units_left -= size;
  draws->draws_left -= left;
  /* A local copy stays in registers although `count` may alias anything. */
  db_stream stream = draws->stream;
  if (size == DB_BLOCK) {
    const uint64_t mask = DB_BLOCK - 1;
    for (; left >= 5; left -= 5) {
      const uint64_t bits = db_next(&stream);
      count[(bits & mask) * stride]++;
      count[((bits >> DB_BLOCK_BITS) & mask) * stride]++;
      count[((bits >> 2 * DB_BLOCK_BITS) & mask) * stride]++;
      count[((bits >> 3 * DB_BLOCK_BITS) & mask) * stride]++;
      count[(bits >> (64 - DB_BLOCK_BITS)) * stride]++;
    }
  }
  for (; left > 0; left--) {
    count[db_below(&stream, (uint32_t)size) * stride]++;
  }
  draws->stream = stream;
}

#endif
