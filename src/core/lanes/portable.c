/* Four lanes, which the compiler maps to SSE2, NEON or plain arithmetic. */
#include <math.h>

#include "lanes.h"

#define LANES 4
#define TARGET
#define ENTRY db_lanes_portable
#define LABEL "portable"
#include "types.h"

INLINE floats square_root(floats x) {
  return (floats){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])};
}

INLINE floats smaller(floats a, floats b) { return (floats)choose(a < b, (words)a, (words)b); }

INLINE doubles larger(doubles a, doubles b) {
  const longs first = (longs)(a > b);
  return (doubles)(((longs)a & first) | ((longs)b & ~first));
}

INLINE doubles to_doubles(const float *x) { return (doubles){x[0], x[1]}; }

INLINE int32_t any(ints mask) {
  uint64_t half[2];
  memcpy(half, &mask, sizeof half);
  return (half[0] | half[1]) != 0;
}

INLINE ints widen(const uint8_t *bytes) { return (ints){bytes[0], bytes[1], bytes[2], bytes[3]}; }

INLINE words gather(const uint32_t *table, words index) {
  return (words){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
}

INLINE void leave_lanes(void) {}

#include "all.h"
