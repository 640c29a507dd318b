/* A chunk's products of outcomes and controls; see ../base/sums.h. */
#ifndef DB_LANES_FUSED_PRODUCTS_H
#define DB_LANES_FUSED_PRODUCTS_H

#include "fused-sums.h"

/* A chunk's products under some weights, which are DB_CHUNK for each half. Product j of its
 * subgroup is out[2 * j] and the vector after it. */
typedef struct {
  const doubles *weight;
  doubles *out;
  int32_t size;
} product_span;

/* Adds sum(w x y[j]) to product first + j, for `count` of them. */
INLINE void product_pass(const product_span *in, const double *x, const double *const *y,
                         size_t first, const int32_t count) {
  doubles sum[PRODUCT_TILE][2] = {{{0}}};
  for (int32_t i = 0; i < in->size; i++) {
    const doubles low = in->weight[i] * x[i], high = in->weight[DB_CHUNK + i] * x[i];
    UNROLL
    for (int32_t j = 0; j < count; j++) {
      sum[j][0] += low * y[j][i];
      sum[j][1] += high * y[j][i];
    }
  }
  UNROLL
  for (int32_t j = 0; j < count; j++) {
    in->out[2 * (first + j)] += sum[j][0];
    in->out[2 * (first + j) + 1] += sum[j][1];
  }
}

/* Adds x times the leading columns from `from` on, to products first + from and on. Column 0 is
 * the intercept. */
KERNEL void add_row(const product_span *in, const double *x, const double *const *leading,
                    size_t from, size_t count, size_t first) {
  for (; from + PRODUCT_TILE <= count; from += PRODUCT_TILE) {
    product_pass(in, x, leading + from, first + from, PRODUCT_TILE);
  }
  for (; from + 2 <= count; from += 2) {
    product_pass(in, x, leading + from, first + from, 2);
  }
  if (from < count) {
    product_pass(in, x, leading + from, first + from, 1);
  }
}

KERNEL void add_products(const db_fused *plan, const lane_draws *chunk, int32_t b,
                         const sum_work *work, product_span in) {
  const db_sum_layout *at = &work->block[b].at;
  const db_outcome *outcome = plan->packed.block[b].outcome;
  const size_t shown = (size_t)plan->statistic->needs[b].records->outcomes + 1 - at->leading;
  const double **leading = work->leading;
  leading[0] = work->ones;
  for (size_t a = 1; a < at->leading; a++) {
    leading[a] = outcome[shown + a - 1].value + chunk->first;
  }
  in.out += 2 * (size_t)chunk->subgroup * at->product_size;
  for (size_t a = 0; a < at->leading; a++) {
    add_row(&in, leading[a], leading, a, at->leading, a * at->leading);
  }
  for (size_t j = 0, column = 0; j < shown; column += (size_t)outcome[j++].columns) {
    const size_t first = at->product_sums + column * at->leading;
    if (outcome[j].value) {
      const double *y = outcome[j].value + chunk->first;
      add_row(&in, y, leading, 0, at->leading, first);
      add_row(&in, y, &y, 0, 1, at->product_squares + column);
    }
    for (int32_t i = 0; outcome[j].code && i < in.size; i++) {
      doubles *level = in.out + 2 * (first + (outcome[j].code[chunk->first + i] - 1) * at->leading);
      for (size_t a = 0; a < at->leading; a++) {
        level[2 * a] += in.weight[i] * leading[a][i];
        level[2 * a + 1] += in.weight[DB_CHUNK + i] * leading[a][i];
      }
    }
  }
}

#endif
