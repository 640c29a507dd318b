/* What one core can do at best, in the three things that the kernel needs. Each
 * function does its work `rounds` times, and returns a value that depends on it. */
#include <stdint.h>

#ifdef __AVX512F__
#define LANES 16
#else
#define LANES 8
#endif
typedef float floats __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

void multiply_adds(const int32_t *rounds, double *out);
void scatter(const int32_t *rounds, double *out);
void stream(const int32_t *rounds, const int32_t *length, double *values);

/* 192 multiply-adds a round. */
void multiply_adds(const int32_t *rounds, double *out) {
  floats sum[12];
  for (int32_t j = 0; j < 12; j++) {
    sum[j] = (floats){0} + (float)(*out + j);
  }
  for (int64_t i = 0; i < (int64_t)*rounds * (16 / LANES); i++) {
#pragma GCC unroll 12
    for (int32_t j = 0; j < 12; j++) {
      sum[j] = sum[j] * 0.999f + 0.5f;
    }
  }
  for (int32_t j = 0; j < 12; j++) {
    *out += sum[j][0] + sum[j][LANES - 1];
  }
}

/* Five random increments a round, in cache, from the cheapest of generators. */
void scatter(const int32_t *rounds, double *out) {
  uint8_t count[2048] = {0};
  uint64_t state = 1;
  for (int32_t i = 0; i < *rounds; i++) {
    state = state * 6364136223846793005u + 1;
#pragma GCC unroll 5
    for (int32_t shift = 9; shift < 64; shift += 11) {
      count[(state >> shift) & 2047]++;
    }
  }
  *out = count[state & 2047];
}

/* Reads `length` doubles a round, one from each cache line. */
void stream(const int32_t *rounds, const int32_t *length, double *values) {
  double sum[2] = {0};
  for (int32_t round = 0; round < *rounds; round++) {
    for (int32_t i = 0; i + 8 < *length; i += 16) {
      sum[0] += values[i];
      sum[1] += values[i + 8];
    }
  }
  *values = sum[0] + sum[1];
}
