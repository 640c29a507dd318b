/* The functions of ../base/vectors.h. */
#ifndef DB_LANES_ARITHMETIC_H
#define DB_LANES_ARITHMETIC_H

#include <stddef.h>

#include "../base/vectors.h"
#include "types.h"

#define AT(pointer) (*(const doubles *)(pointer))

INLINE double total_of(doubles x) {
  double total = 0;
  for (int32_t lane = 0; lane < WIDTH; lane++) {
    total += x[lane];
  }
  return total;
}

KERNEL double dot(const double *a, const double *b, int32_t n) {
  doubles sum[4] = {{0}};
  int32_t i = 0;
  for (; i <= n - 4 * WIDTH; i += 4 * WIDTH) {
    UNROLL
    for (int32_t j = 0; j < 4; j++) {
      sum[j] += AT(a + i + j * WIDTH) * AT(b + i + j * WIDTH);
    }
  }
  for (; i <= n - WIDTH; i += WIDTH) {
    sum[0] += AT(a + i) * AT(b + i);
  }
  double total = total_of((sum[0] + sum[1]) + (sum[2] + sum[3]));
  for (; i < n; i++) {
    total += a[i] * b[i];
  }
  return total;
}

KERNEL double total(const double *a, int32_t n) {
  doubles sum = {0};
  int32_t i = 0;
  for (; i <= n - WIDTH; i += WIDTH) {
    sum += AT(a + i);
  }
  double out = total_of(sum);
  for (; i < n; i++) {
    out += a[i];
  }
  return out;
}

KERNEL void multiply(const double *a, const double *b, int32_t n, double *out) {
  int32_t i = 0;
  for (; i <= n - WIDTH; i += WIDTH) {
    *(doubles *)(out + i) = AT(a + i) * AT(b + i);
  }
  for (; i < n; i++) {
    out[i] = a[i] * b[i];
  }
}

KERNEL void add_scaled(const double *a, double scale, int32_t n, double *out) {
  int32_t i = 0;
  for (; i <= n - WIDTH; i += WIDTH) {
    *(doubles *)(out + i) += scale * AT(a + i);
  }
  for (; i < n; i++) {
    out[i] += scale * a[i];
  }
}

KERNEL void add_product(const double *a, const double *b, int32_t n, double *out) {
  int32_t i = 0;
  for (; i <= n - WIDTH; i += WIDTH) {
    *(doubles *)(out + i) += AT(a + i) * AT(b + i);
  }
  for (; i < n; i++) {
    out[i] += a[i] * b[i];
  }
}

KERNEL void add_combinations(const double *a, int32_t n, int32_t count, const double *b,
                             double *out) {
  size_t i = 0, size = (size_t)n;
  for (; i + 2 * (size_t)WIDTH <= size; i += 2 * (size_t)WIDTH) {
    doubles sum[DB_COMBINATIONS][2] = {{{0}}};
    for (size_t j = 0; j < (size_t)count; j++) {
      UNROLL
      for (size_t c = 0; c < DB_COMBINATIONS; c++) {
        sum[c][0] += AT(a + i + j * size) * b[c + j * DB_COMBINATIONS];
        sum[c][1] += AT(a + i + WIDTH + j * size) * b[c + j * DB_COMBINATIONS];
      }
    }
    UNROLL
    for (size_t c = 0; c < DB_COMBINATIONS; c++) {
      *(doubles *)(out + i + c * size) += sum[c][0];
      *(doubles *)(out + i + WIDTH + c * size) += sum[c][1];
    }
  }
  for (size_t j = 0; j < DB_COMBINATIONS * (size_t)count; j++) {
    add_scaled(a + i + j / DB_COMBINATIONS * size, b[j], (int32_t)(size - i),
               out + i + j % DB_COMBINATIONS * size);
  }
}

KERNEL void clamp(const double *a, double centre, double scale, const double range[2], int32_t n,
                  double *out) {
  const doubles low = (doubles){0} + range[0], high = (doubles){0} + range[1];
  int32_t i = 0;
  for (; i <= n - WIDTH; i += WIDTH) {
    *(doubles *)(out + i) = -larger(-larger((AT(a + i) - centre) * scale, low), -high);
  }
  for (; i < n; i++) {
    const double value = (a[i] - centre) * scale;
    out[i] = value < range[0] ? range[0] : value > range[1] ? range[1] : value;
  }
}

/* For x up to 700, to within a few units in the last place: x = k log 2 + r, and
 * exp(r) by its series. Stops at exp(-600), so that products stay normal. */
INLINE doubles exponential(doubles x) {
  static const double inverse_factorial[] = {1.0 / 6227020800,
                                             1.0 / 479001600,
                                             1.0 / 39916800,
                                             1.0 / 3628800,
                                             1.0 / 362880,
                                             1.0 / 40320,
                                             1.0 / 5040,
                                             1.0 / 720,
                                             1.0 / 120,
                                             1.0 / 24,
                                             1.0 / 6,
                                             0.5,
                                             1,
                                             1};
  x = larger(x, (doubles){0} - 600);
  /* Adding 1.5 * 2^52 rounds to a whole number, held in the lowest bits. */
  const doubles rounded = x * 1.4426950408889634 + 0x1.8p52, k = rounded - 0x1.8p52;
  const doubles r = (x - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
  doubles series = {0};
  _Pragma("GCC unroll 14") for (int32_t i = 0; i < 14; i++) {
    series = series * r + inverse_factorial[i];
  }
  return (doubles)((long_words)series + ((long_words)rounded << 52));
}

KERNEL void softmax(double *x, int32_t n, int32_t groups) {
  for (int32_t i = 0; i < n; i += WIDTH) {
    doubles top = AT(x + i), total = {0};
    for (size_t k = 1; k < (size_t)groups; k++) {
      top = larger(top, AT(x + i + k * DB_STRIP));
    }
    for (size_t k = 0; k < (size_t)groups; k++) {
      doubles *value = (doubles *)(x + i + k * DB_STRIP);
      *value = exponential(*value - top);
      total += *value;
    }
    const doubles inverse = 1 / total;
    for (size_t k = 0; k < (size_t)groups; k++) {
      *(doubles *)(x + i + k * DB_STRIP) *= inverse;
    }
  }
}

KERNEL void exponentiate(const double *a, double scale, double shift, int32_t n, double *out) {
  for (int32_t i = 0; i < n; i += WIDTH) {
    *(doubles *)(out + i) = exponential(-larger(-scale * AT(a + i) - shift, (doubles){0} - 300));
  }
}

KERNEL void logistic(const double *a, double shift, int32_t n, double *out, double *complement) {
  for (int32_t i = 0; i < n; i += WIDTH) {
    const doubles odds = exponential(-larger(-AT(a + i) - shift, (doubles){0} - 300));
    const doubles inverse = 1 / (1 + odds);
    *(doubles *)(out + i) = odds * inverse;
    *(doubles *)(complement + i) = inverse;
  }
}

#endif
