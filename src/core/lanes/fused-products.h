/* A chunk's part of every sum in ../base/sums.h, with the products of outcomes and controls,
 * and the statistics that follow once all chunks are in. */
#ifndef DB_LANES_FUSED_PRODUCTS_H
#define DB_LANES_FUSED_PRODUCTS_H

#include "../base/poll.h"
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
  const size_t shown = (size_t)plan->estimator->needs[b].records->outcomes + 1 - at->leading;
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
      doubles *level = in.out + 2 * (first + outcome[j].code[chunk->first + i] * at->leading);
      for (size_t a = 0; a < at->leading; a++) {
        level[2 * a] += in.weight[i] * leading[a][i];
        level[2 * a + 1] += in.weight[DB_CHUNK + i] * leading[a][i];
      }
    }
  }
}

INLINE void load_weights(const lane_draws *chunk, const double *weight, doubles *out) {
  for (int32_t i = 0; i < chunk->size; i++) {
    out[i] = widened(chunk->count + i, 0) * weight[i];
    out[DB_CHUNK + i] = widened(chunk->count + i, 1) * weight[i];
  }
}

KERNEL void add_sums(const db_fused *plan, lane_draws *chunk, sum_work *work) {
  const int32_t blocks = plan->estimator->need_count, kinds = plan->varies ? 2 : 1;
  if (plan->records->groups == 6) {
    load_chunk(plan, 6, chunk);
    load_published(plan, chunk, 6, &work->posterior);
  } else {
    load_chunk(plan, plan->records->groups, chunk);
    load_published(plan, chunk, plan->records->groups, &work->posterior);
  }
  for (int32_t b = 0; b < blocks; b++) {
    const double *weight = plan->packed.block[b].weight;
    load_weights(chunk, weight ? weight + chunk->first : work->ones, work->block[b].weight);
  }
  for (int32_t run = 0, first = 0; run < chunk->runs;) {
    const int32_t left = chunk->run_end[run] - first, size = left < PIECE ? left : PIECE;
    for (int32_t turn = 0; turn < 2 * kinds; turn++) {
      add_piece(plan, chunk, (piece){run, first, size, turn % 2, turn >= 2}, work);
    }
    first += size;
    run += size == left;
  }
  for (int32_t b = 0; b < blocks; b++) {
    const block_sums *block = work->block + b;
    add_products(plan, chunk, b, work,
                 (product_span){block->weight, block->sums[0] + 2 * block->at.all, chunk->size});
    for (size_t kind = 0; block->at.grouped > block->at.all && kind < (size_t)kinds; kind++) {
      add_products(plan, chunk, b, work,
                   (product_span){block->grouped + 2 * kind * DB_CHUNK,
                                  block->sums[kind] + 2 * block->at.grouped, chunk->size});
    }
  }
}

/* Runs the estimator on the sums of the first `lanes` replicates from output row `row`. */
static void finish_sums(const db_fused *plan, int32_t row, int32_t lanes, sum_work *work) {
  const db_estimator *estimator = plan->estimator;
  const db_replicates *out = &plan->out;
  for (int32_t lane = 0; lane < lanes; lane++) {
    double events[DB_EVENTS] = {0};
    for (int32_t dual = 0; dual < 2; dual++) {
      for (int32_t b = 0; b < estimator->need_count; b++) {
        const block_sums *block = work->block + b;
        work->of_lane[b] = (db_sums){&block->at, (const double *)block->sums[dual] + lane,
                                     (const double *)block->sums[0] + lane, LANES};
      }
      if (!dual || plan->varies) {
        const db_sample sample = {.sums = work->of_lane, .same_weights = dual};
        db_poll();
        estimator->estimate(estimator->model, work->estimator, &sample, work->statistics, events);
      }
      db_store_row(work->statistics, estimator->statistics, row + lane, out->rows,
                   dual ? out->dual : out->single);
    }
    db_store_row(events, DB_EVENTS, row + lane, out->rows, out->events);
  }
  for (block_sums *block = work->block; block < work->block + estimator->need_count; block++) {
    memset(block->sums[0], 0, sizeof(doubles) * 2 * block->at.size);
    memset(block->sums[1], 0, sizeof(doubles) * 2 * block->at.size);
  }
}

#endif
