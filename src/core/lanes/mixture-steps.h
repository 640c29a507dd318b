/* The functions of mixture.h. */
#ifndef DB_LANES_MIXTURE_STEPS_H
#define DB_LANES_MIXTURE_STEPS_H

#include <math.h>

#include "../base/records.h"
#include "../birdie/mixture.h"
#include "arithmetic.h"

/* Keeps a record that the parameters rule out from dividing by zero. */
#define LEAST_MASS 1e-280

/* As float_log() in draw-normal.h, in double precision; x is a normal number. */
INLINE doubles precise_logarithm(doubles x) {
  const long_words biased = ((long_words)x + (0x3FF0000000000000u - 0x3FE6A09E667F3BCDu)) >> 52;
  const doubles m = (doubles)((long_words)x - ((biased - 1023) << 52));
  const doubles exponent = (doubles)(biased | 0x4330000000000000u) - (0x1p52 + 1023);
  const doubles s = (m - 1) / (m + 1), t = s * s;
  doubles series = {0};
  _Pragma("GCC unroll 10") for (int32_t odd = 19; odd > 0; odd -= 2) {
    series = series * t + 2.0 / odd;
  }
  return exponent * 0.6931471805599453 + s * series;
}

/* The weights from record i on, and zero past the end of the run. */
INLINE doubles weights_at(const db_run *run, int32_t i) {
  static const double lane[DB_OVERREAD] = {0, 1, 2, 3, 4, 5, 6, 7};
  return (doubles)((longs)AT(run->weight + i) & (longs)(AT(lane) < (double)(run->n - i)));
}

INLINE double categorical_of(const db_run *run, const double *theta, bool scored,
                             const int32_t groups, double *out) {
  doubles sum[DB_MAX_GROUPS], likelihood = {0};
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    sum[k] = (doubles){0};
  }
  for (int32_t i = 0; i < run->n; i += WIDTH) {
    const double *p = run->probability + i;
    const doubles weight = weights_at(run, i);
    doubles mass = (doubles){0} + LEAST_MASS;
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      mass += theta[k] * AT(p + k * run->stride);
    }
    const doubles ratio = weight / mass;
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      sum[k] += ratio * AT(p + k * run->stride);
    }
    if (scored) {
      likelihood += weight * precise_logarithm(mass);
    }
  }
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    out[k] = theta[k] * total_of(sum[k]);
  }
  return total_of(likelihood);
}

KERNEL double mix_categorical(const db_run *run, const double *theta, bool scored, double *out) {
  return IS_SIX(run->groups) ? categorical_of(run, theta, scored, 6, out)
                             : categorical_of(run, theta, scored, run->groups, out);
}

/* Six groups' sums stay in registers; more are taken in tiles of six by six. */
INLINE void curvature_tile(const db_run *run, const double *theta, const int32_t groups,
                           const int32_t row, const int32_t column, double *out) {
  doubles sum[6][6] = {{{0}}};
  for (int32_t i = 0; i < run->n; i += WIDTH) {
    const double *p = run->probability + i;
    doubles mass = (doubles){0} + 1e-140;
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      mass += theta[k] * AT(p + k * run->stride);
    }
    const doubles ratio = weights_at(run, i) / (mass * mass);
    UNROLL
    for (int32_t a = 0; a < 6; a++) {
      UNROLL
      for (int32_t b = 0; b < 6; b++) {
        if (row + a < groups && column + b <= row + a) {
          sum[a][b] += ratio * AT(p + (row + a) * run->stride) * AT(p + (column + b) * run->stride);
        }
      }
    }
  }
  UNROLL
  for (int32_t a = 0; a < 6; a++) {
    UNROLL
    for (int32_t b = 0; b < 6; b++) {
      if (row + a < groups && column + b <= row + a) {
        out[row + a + (column + b) * groups] = out[column + b + (row + a) * groups] =
            total_of(sum[a][b]);
      }
    }
  }
}

SELDOM void curvature_of_any(const db_run *run, const double *theta, double *out) {
  for (int32_t row = 0; row < run->groups; row += 6) {
    for (int32_t column = 0; column <= row; column += 6) {
      curvature_tile(run, theta, run->groups, row, column, out);
    }
  }
}

KERNEL void curvature(const db_run *run, const double *theta, double *out) {
  if (IS_SIX(run->groups)) {
    curvature_tile(run, theta, 6, 0, 0, out);
  } else {
    curvature_of_any(run, theta, out);
  }
}

INLINE void impute_of(const db_run *run, const double *theta, const double *uniform,
                      const int32_t groups, double *out) {
  doubles sum[DB_MAX_GROUPS], below[DB_MAX_GROUPS];
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    sum[k] = (doubles){0};
  }
  for (int32_t i = 0; i < run->n; i += WIDTH) {
    doubles mass = {0};
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      below[k] = mass += theta[k] * AT(run->probability + i + k * run->stride);
    }
    const doubles point = mass * AT(uniform + i);
    longs unplaced = (longs)weights_at(run, i);
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      const longs here = (longs)(point <= below[k]);
      sum[k] += (doubles)(unplaced & here);
      unplaced &= ~here;
    }
  }
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    out[k] += total_of(sum[k]);
  }
}

KERNEL void impute(const db_run *run, const double *theta, const double *uniform, double *out) {
  if (IS_SIX(run->groups)) {
    impute_of(run, theta, uniform, 6, out);
  } else {
    impute_of(run, theta, uniform, run->groups, out);
  }
}

KERNEL double mix_normal(const db_run *run, const double *mean, double sigma, bool scored,
                         double *out) {
  const int32_t groups = run->groups;
  doubles sum[3 * DB_MAX_GROUPS], joint[DB_MAX_GROUPS], likelihood = {0}, weights = {0};
  for (int32_t j = 0; j < 3 * groups; j++) {
    sum[j] = (doubles){0};
  }
  for (int32_t i = 0; i < run->n; i += WIDTH) {
    const doubles weight = weights_at(run, i), y = AT(run->y + i);
    doubles top = (doubles){0} - 1e300, mass = (doubles){0} + LEAST_MASS;
    for (int32_t k = 0; k < groups; k++) {
      joint[k] = (y - mean[k]) * (y - mean[k]) * (-0.5 / (sigma * sigma));
      top = larger(top, joint[k]);
    }
    for (int32_t k = 0; k < groups; k++) {
      joint[k] = AT(run->probability + i + k * run->stride) * exponential(joint[k] - top);
      mass += joint[k];
    }
    const doubles ratio = weight / mass;
    for (int32_t k = 0; k < groups; k++) {
      sum[k] += ratio * joint[k];
      sum[groups + k] += ratio * joint[k] * y;
      sum[2 * groups + k] += ratio * joint[k] * y * y;
    }
    if (scored) {
      likelihood += weight * (precise_logarithm(mass) + top);
      weights += weight;
    }
  }
  for (int32_t j = 0; j < 3 * groups; j++) {
    out[j] = total_of(sum[j]);
  }
  return scored ? total_of(likelihood) - total_of(weights) * log(sigma) : 0;
}

#endif
