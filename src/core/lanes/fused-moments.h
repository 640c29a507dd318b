/* The sums of ../known/criteria.h for race that is reported by race, in floats. */
#ifndef DB_LANES_FUSED_MOMENTS_H
#define DB_LANES_FUSED_MOMENTS_H

#include "fused-columns.h"

/* Adds four instruments, or the `rows` that are left, times three columns `x`, or likewise. Their
 * sums stay in registers. */
KERNEL void add_moment_tile(const report_work *work, const floats *instrument, const float *x,
                            size_t rows, size_t columns, doubles *out) {
  const size_t count = (size_t)work->count, terms = work->layout.posterior - work->layout.reporting;
  floats sum[12] = {{0}};
  for (size_t j = 0; j < count; j++) {
    _Pragma("GCC unroll 12") for (size_t at = 0; at < 12; at++) {
      sum[at] += instrument[j + at % 4 * (count | 1)] * x[j + at / 4 * DB_CHUNK];
    }
  }
  _Pragma("GCC unroll 12") for (size_t at = 0; at < 12; at++) {
    if (at % 4 < rows && at / 4 < columns) {
      add_floats(sum[at], work->terms->unit, out + 2 * (at % 4 + at / 4 * terms));
    }
  }
}

/* out[terms x (terms + 1)]: the products of the terms made with p and those made with `member`, and
 * then the former's totals. The `first` pass takes everyone, and totals the unknown records; the
 * others take the known ones, by their odds. */
KERNEL void add_moments(const floats *p, const floats *member, bool first, size_t groups,
                        report_work *work, doubles *out) {
  const size_t count = (size_t)work->count, crossed = (size_t)work->terms->crossed * groups;
  const size_t plain = (size_t)db_plain_columns(work->terms), terms = crossed + plain;
  const size_t stride = count | 1; /* an even one would crowd a few of the cache's sets */
  float *x = work->x + crossed / groups * DB_CHUNK;
  for (size_t j = 0; j < count; j++) {
    floats weight = work->weight[j], *instrument = work->instruments + j;
    if (!first) {
      weight *= work->odds[j];
    }
    const size_t at = (size_t)work->at[j] * groups;
    for (const float *by = work->x + j; by < x; by += DB_CHUNK) {
      for (size_t k = 0; k < groups; k++, instrument += stride) {
        *instrument = weight * *by * p[at + k];
      }
    }
    for (size_t a = 0; a < plain; a++) {
      instrument[a * stride] = weight * x[j + a * DB_CHUNK];
    }
    x[j + plain * DB_CHUNK] = (float)(!first || j >= (size_t)work->known);
    /* Most of a record's crossed terms are zero, and then in every lane. */
    doubles *column = out;
    for (const float *by = work->x + j; by < x; by += DB_CHUNK) {
      for (size_t k = 0; k < groups; k++, column += 2 * terms) {
        const floats own = *by * member[at + k];
        for (size_t a = 0; own[0] != 0 && a < terms; a++) {
          add_floats(own * work->instruments[j + a * stride], work->terms->unit, column + 2 * a);
        }
      }
    }
  }
  for (size_t a = 0; a < terms; a += 4) {
    for (size_t b = 0; b <= plain; b += 3) {
      add_moment_tile(work, work->instruments + a * stride, x + b * DB_CHUNK, terms - a,
                      plain + 1 - b, out + 2 * (a + (crossed + b) * terms));
    }
  }
}

#endif
