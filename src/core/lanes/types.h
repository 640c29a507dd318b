/* Vector types. The including file defines LANES and TARGET before this, and
 * the primitives listed in all.h after it. */
#ifndef DB_LANES_TYPES_H
#define DB_LANES_TYPES_H

#include <stdint.h>

typedef float floats __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t ints __attribute__((vector_size(4 * LANES), may_alias));
typedef uint32_t words __attribute__((vector_size(4 * LANES), may_alias));

#define WIDTH (LANES / 2)

/* These may sit at any address that a double may. */
typedef double doubles __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t longs __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t long_words __attribute__((vector_size(8 * WIDTH)));

#define KERNEL static TARGET
#define IS_SIX(groups) ((groups) == 6)

#define SELDOM static TARGET __attribute__((cold, noinline)) /* compiled for size */
#define INLINE static inline TARGET __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 6")

/* Defines the kernel `name` from name_of(), whose last argument is the number of groups. The Census
 * tables' six get code with every loop unrolled, and any other number gets small code. */
#define BY_GROUPS(name, parameters, ...)                                                           \
  SELDOM void name##_of_any parameters { name##_of(plan, __VA_ARGS__, plan->records->groups); }    \
  KERNEL __attribute__((noinline)) void name##_of_six parameters {                                 \
    name##_of(plan, __VA_ARGS__, 6);                                                               \
  }                                                                                                \
  INLINE void name parameters {                                                                    \
    (IS_SIX(plan->records->groups) ? name##_of_six : name##_of_any)(plan, __VA_ARGS__);            \
  }

/* Subtracting zero changes no number, so it compiles to a broadcast. */
INLINE floats same_floats(float x) { return x - (floats){0}; }

INLINE doubles in_all_lanes(double x) { return x - (doubles){0}; }

INLINE floats to_floats(ints x) { return __builtin_convertvector(x, floats); }

/* `mask` is the result of a comparison: all ones or all zeros in each lane. */
INLINE words choose(ints mask, words yes, words no) {
  return (yes & (words)mask) | (no & ~(words)mask);
}

INLINE words lane_numbers(uint32_t first) {
  words out = {0};
  for (uint32_t lane = 0; lane < LANES; lane++) {
    out[lane] = first + lane;
  }
  return out;
}

#endif
