/* db_normal_pair() and db_draw_prior(), a replicate in each lane. */
#ifndef DB_LANES_PRIORS_H
#define DB_LANES_PRIORS_H

#include "../priors.h"
#include "../records.h"
#include "types.h"

INLINE floats open_uniform(words bits) { return (to_floats((ints)(bits >> 1)) + 0.5f) * 0x1p-31f; }

/* With x = m 2^e and m within a factor sqrt(2) of 1,
 * log x = e log 2 + 2 atanh((m - 1) / (m + 1)). */
INLINE floats logarithm(floats x) {
  const ints exponent = ((ints)x - 0x3F3504F3) >> 23;
  const floats m = (floats)((words)x - ((words)exponent << 23));
  const floats s = (m - 1) / (m + 1), t = s * s;
  const floats series = 2 + t * (2.0f / 3 + t * (2.0f / 5 + t * (2.0f / 7 + t * (2.0f / 9))));
  return to_floats(exponent) * 0.69314718056f + s * series;
}

INLINE void normal_pair(db_key key, words replicate, uint32_t counter, floats *pair) {
  words a = replicate, b = (words){0} + counter;
  DB_THREEFRY(a, b, key);
  const floats radius = square_root(-2 * logarithm(open_uniform(a)));
  /* The angle is a number of quarter turns, plus x in [-pi/4, pi/4). */
  const words turns = (b + 0x20000000u) & 0xC0000000u;
  const floats x = to_floats((ints)(b - turns)) * (float)(2 * DB_PI / DB_TWO_32);
  const floats t = x * x;
  const floats sine =
      x + x * t * (-1.0f / 6 + t * (1.0f / 120 + t * (-1.0f / 5040 + t * (1.0f / 362880))));
  const floats cosine = 1 + t * (-0.5f + t * (1.0f / 24 + t * (-1.0f / 720 + t * (1.0f / 40320))));
  const ints odd = (ints)(turns << 1) >> 31;
  const words sign = (words){0} + 0x80000000u;
  pair[0] =
      radius * (floats)(choose(odd, (words)sine, (words)cosine) ^ ((turns + 0x40000000u) & sign));
  pair[1] = radius * (floats)(choose(odd, (words)cosine, (words)sine) ^ (turns & sign));
}

KERNEL void sample_normals(db_key key, int32_t count, double *out) {
  for (int32_t first = 0; first < count; first += LANES) {
    floats pair[2];
    normal_pair(key, lane_numbers((uint32_t)first), 0, pair);
    for (int32_t lane = 0; lane < LANES; lane++) {
      *out++ = pair[0][lane];
      *out++ = pair[1][lane];
    }
  }
}

typedef struct {
  words replicate;
  floats *joint;              /* factor_columns */
  db_prior_draws lane[LANES]; /* the same draws, for a fall-back in one lane */
} prior_lanes;

KERNEL void start_priors(const db_priors *priors, uint64_t seed, uint32_t first,
                         prior_lanes *draws) {
  draws->replicate = lane_numbers(first);
  for (uint32_t lane = 0; lane < LANES; lane++) {
    db_start_prior_draws(priors, seed, first + lane, draws->lane + lane);
    for (int32_t j = 0; priors->joint && j < priors->factor_columns; j++) {
      draws->joint[j][lane] = (float)draws->lane[lane].joint[j];
    }
  }
}

/* Replaces the normal z[k] of each zero cell, as `zero_counts` asks. */
INLINE void reread_zero_cells(const db_priors *priors, const prior_lanes *draws, int32_t node,
                              int32_t groups, floats *z) {
  const double *share = priors->share + (size_t)node * groups;
  for (int32_t k = 0; k < groups; k++) {
    if (share[k] > 0) {
      continue;
    }
    z[k] = (floats){0};
    if (priors->zero_counts == DB_ZERO_UNIFORM) {
      words a = draws->replicate;
      words b = (words){0} + (db_node_counter(node, groups) + (uint32_t)k / 2);
      DB_THREEFRY(a, b, draws->lane[0].uniform);
      z[k] = (float)DB_SQRT_12 * open_uniform(k % 2 ? b : a);
    }
  }
}

/* The first lane's replicate must be even. */
KERNEL void draw_resurvey(const db_priors *priors, const prior_lanes *draws, int32_t node,
                          floats *out) {
  for (int32_t lane = 0; lane < LANES; lane += 2) {
    double truth[DB_MAX_GROUPS], survey[DB_MAX_GROUPS];
    db_draw_resurvey(priors, draws->lane + lane, node, truth, survey);
    for (int32_t k = 0; k < priors->groups; k++) {
      out[k][lane] = (float)truth[k];
      out[k][lane + 1] = (float)survey[k];
    }
  }
}

INLINE void draw_prior(const db_priors *priors, const prior_lanes *draws, int32_t node,
                       const int32_t groups, floats *out) {
  if (priors->shape) {
    draw_resurvey(priors, draws, node, out);
    return;
  }
  const size_t first = (size_t)node * groups;
  floats z[DB_MAX_GROUPS], value[DB_MAX_GROUPS];
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    value[k] = (floats){0} + (float)priors->share[first + k];
  }
  if (db_priors_vary(priors)) {
    UNROLL
    for (int32_t k = 0; k < groups; k += 2) {
      normal_pair(draws->lane[0].normal, draws->replicate,
                  db_node_counter(node, groups) + (uint32_t)k / 2, z + k);
    }
    if (priors->zero_counts != DB_ZERO_NORMAL) {
      reread_zero_cells(priors, draws, node, groups, z);
    }
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      value[k] += (float)(priors->sd ? priors->sd[first + k] : 0) * z[k];
    }
    const floats *normals = priors->joint ? draws->joint : z;
    for (size_t j = 0; priors->factor && j < (size_t)priors->factor_columns; j++) {
      const double *column = priors->factor + first * priors->factor_columns + j * groups;
      UNROLL
      for (int32_t k = 0; k < groups; k++) {
        value[k] += (float)column[k] * normals[j];
      }
    }
  }
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    out[k] = (floats)((ints)value[k] & (value[k] > 0));
  }
}

#endif
