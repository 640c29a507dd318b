/* A pass over the records for the sums of ../base/sums.h, and the statistics that follow. */
#ifndef DB_LANES_FUSED_PASS_H
#define DB_LANES_FUSED_PASS_H

#include "../base/poll.h"
#include "fused-factors.h"
#include "fused-products.h"
#include "fused-reports.h"

/* Readies one block's probabilities, and its place if that is needed. */
INLINE void load_block(const db_fused *plan, lane_draws *chunk, piece at, int32_t b, bool places,
                       const int32_t groups, sum_work *work) {
  work->posterior.factor = factors_at(plan, chunk, at, b, work);
  work->posterior.rule = plan->statistic->needs;
  chunk->counting = b == 0;
  load_posteriors(plan, chunk, at, &work->posterior);
  if (places) {
    load_place(plan, chunk, at, groups, work);
  }
}

/* For the blocks from `first` up to `end`, which have the same factors. */
INLINE void add_pieces_of(const db_fused *plan, lane_draws *chunk, int32_t first, int32_t end,
                          sum_work *work, const int32_t groups) {
  const bool has_factors = plan->raking || work->block[first].sorting.search;
  for (piece records = {0}; next_piece(chunk, &records);) {
    bool loaded = false;
    for (int32_t turn = 0; turn < 2 + 2 * plan->varies; turn++) {
      const piece at = in_turn(records, turn);
      /* Without factors, the single's probabilities are the same in both halves. */
      loaded &= turn == 1 && !has_factors;
      for (int32_t b = first; b < end; b++) {
        const bool may_skip = b > 0 && !db_leaves_some_out(plan->statistic->needs);
        if (may_skip && is_weightless(chunk, at, plan->packed.block[b].weight)) {
          continue;
        }
        if (!loaded) {
          load_block(plan, chunk, at, b, plan->statistic->needs[end - 1].places, groups, work);
        }
        loaded = true;
        add_piece_to(plan, chunk, at, b, groups, work);
      }
    }
  }
}

BY_GROUPS(add_pieces,
          (const db_fused *plan, lane_draws *chunk, int32_t first, int32_t end, sum_work *work),
          chunk, first, end, work)

/* `reports` is NULL if no block has them. */
KERNEL void add_sums(const db_fused *plan, lane_draws *chunk, sum_work *work,
                     report_work *reports) {
  const int32_t blocks = plan->statistic->need_count, kinds = plan->varies ? 2 : 1;
  int32_t reported = 0;
  open_chunk(plan, chunk, &work->posterior);
  for (int32_t b = 0; b < blocks; b++) {
    load_weights(chunk, plan->packed.block[b].weight, work->block[b].weight);
    reported += plan->statistic->needs[b].reports != NULL;
  }
  if (reports) {
    chunk->counting = true;
    add_reports(plan, chunk, false, work, reports);
  }
  /* A block with factors of its own goes alone, which keeps its sums in the first cache. */
  const db_needs *needs = plan->statistic->needs;
  for (int32_t first = reported, end = first + 1; first < blocks; first = end++) {
    while (end < blocks && !needs[first].sorting && !needs[end].sorting) {
      end++;
    }
    add_pieces(plan, chunk, first, end, work);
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

/* Only the first `lanes` replicates are wanted. */
SELDOM void start_sums(const db_fused *plan, uint32_t replicate, int32_t lanes, sum_work *work) {
  start_search(replicate, lanes, plan->varies, &work->raking);
  for (int32_t b = 0; b < plan->statistic->need_count; b++) {
    start_search(replicate, lanes, plan->varies, &work->block[b].sorting);
    start_search(replicate, lanes, plan->varies, &work->block[b].reports);
  }
}

static db_sums sums_of_lane(const sum_work *work, int32_t b, int32_t lane, bool dual) {
  const block_sums *block = work->block + b;
  return (db_sums){.at = &block->at,
                   .values = (const double *)block->sums[dual] + lane,
                   .unvaried = (const double *)block->sums[0] + lane,
                   .stride = LANES,
                   .scores = block->scores[0] ? (const double *)block->scores[dual] + lane : NULL};
}

static void estimate_lane(const db_fused *plan, int32_t row, int32_t lane, bool dual,
                          sum_work *work, double *events) {
  const db_statistic *statistic = plan->statistic;
  const db_replicates *out = &plan->out;
  for (int32_t b = 0; b < statistic->need_count; b++) {
    work->of_lane[b] = sums_of_lane(work, b, lane, dual);
  }
  db_poll();
  statistic->compute(statistic->model, work->statistic, &(db_sample){.sums = work->of_lane},
                     work->values, events);
  for (int32_t b = 0; b < statistic->need_count; b++) {
    events[DB_EVENT_UNCONVERGED] += work->block[b].sorting.failed[lane][dual];
    events[DB_EVENT_UNCONVERGED] += work->block[b].reports.failed[lane][dual];
  }
  events[DB_EVENT_UNRAKED] += work->raking.failed[lane][dual];
  for (size_t j = 0; work->raking.failed[lane][dual] && j < statistic->size; j++) {
    work->values[j] = NAN;
  }
  if (!dual) {
    db_store_row(work->values, statistic->size, row + lane, out->rows, out->single);
  }
  if (dual || !plan->varies) {
    db_store_row(work->values, statistic->size, row + lane, out->rows, out->dual);
  }
}

/* Computes the statistic on the first `lanes` replicates, from output row `row`. */
static void finish_sums(const db_fused *plan, int32_t row, int32_t lanes, sum_work *work) {
  for (int32_t lane = 0; lane < lanes; lane++) {
    double events[DB_EVENTS] = {0};
    for (int32_t dual = 0; dual <= plan->varies; dual++) {
      estimate_lane(plan, row, lane, dual, work, events);
    }
    db_store_row(events, DB_EVENTS, row + lane, plan->out.rows, plan->out.events);
  }
  for (int32_t b = 0; b < plan->statistic->need_count; b++) {
    const block_sums *block = work->block + b;
    memset(block->sums[0], 0, sizeof(doubles) * 2 * block->at.size);
    memset(block->sums[1], 0, sizeof(doubles) * 2 * block->at.size);
  }
}

#endif
