/* The pass for the sums of ../regression/scoring.h, in which each lane has its own memberships. */
#ifndef DB_LANES_FUSED_SCORES_H
#define DB_LANES_FUSED_SCORES_H

#include "fused-pass.h"

_Static_assert(DB_CHUNK <= DB_STRIP, "a strip holds a chunk");

typedef struct {
  db_row_scores *rows; /* for each of a block's columns */
  /* (groups + 1) x DB_CHUNK: how much each record counts toward each group, and then its first
   * score over all of them. */
  doubles *member;
  doubles whole[DB_CHUNK]; /* and how much it counts in all */
  double *map;             /* one lane's */
} score_work;

INLINE size_t map_size(const db_fused *plan) {
  return 2 * (size_t)plan->records->groups * (size_t)plan->records->groups;
}

INLINE size_t maps_of_block(const db_fused *plan, int32_t b) {
  return map_size(plan) * (size_t)plan->statistic->needs[b].by_cell->subgroups;
}

INLINE db_score_layout score_layout(const db_fused *plan) {
  return db_lay_out_scores((size_t)plan->records->groups,
                           (size_t)plan->statistic->needs->scoring->controls);
}

INLINE size_t scores_of_block(const db_fused *plan, int32_t b) {
  const size_t columns = (size_t)plan->statistic->needs[b].scoring->columns;
  return score_layout(plan).size * columns * (size_t)plan->records->subgroups;
}

SELDOM score_work *make_score_work(const db_fused *plan, sum_work *sums, const db_arena *arena) {
  const size_t groups = (size_t)plan->records->groups;
  size_t most_maps = 0;
  int32_t most = 0;
  for (int32_t b = 0; b < plan->statistic->need_count; b++) {
    const int32_t columns = plan->statistic->needs[b].scoring->columns;
    const size_t maps = maps_of_block(plan, b);
    most = columns > most ? columns : most;
    most_maps = maps > most_maps ? maps : most_maps;
    for (int32_t dual = 0; dual < 2; dual++) {
      sums->block[b].scores[dual] = DB_NEW_ALIGNED(arena, 2 * scores_of_block(plan, b), doubles);
      sums->block[b].map[dual] = DB_NEW_ALIGNED(arena, 2 * maps, doubles);
    }
  }
  score_work *work = DB_NEW_ALIGNED(arena, 1, score_work);
  work->rows = DB_NEW_ALIGNED(arena, most, db_row_scores);
  for (int32_t column = 0; column < most; column++) {
    work->rows[column].score = DB_NEW_ALIGNED(arena, DB_STRIP * groups * DB_SCORE_KINDS, double);
  }
  work->member = DB_NEW_ALIGNED(arena, (groups + 1) * DB_CHUNK, doubles);
  work->map = DB_NEW_ALIGNED(arena, most_maps, double);
  return work;
}

/* Between the pass for the sums and this one. */
KERNEL void start_scores(const db_fused *plan, sum_work *sums, score_work *work) {
  const db_statistic *statistic = plan->statistic;
  for (int32_t b = 0; b < statistic->need_count; b++) {
    const size_t maps = maps_of_block(plan, b);
    const block_sums *block = sums->block + b;
    for (int32_t dual = 0; dual <= plan->varies; dual++) {
      memset(block->scores[dual], 0, sizeof(doubles) * 2 * scores_of_block(plan, b));
      for (int32_t lane = 0; lane < LANES; lane++) {
        const db_sums own = sums_of_lane(sums, b, lane, dual);
        statistic->map_memberships(statistic->model, sums->statistic, b, &own, work->map);
        for (size_t j = 0; j < maps; j++) {
          ((double *)block->map[dual])[j * LANES + lane] = work->map[j];
        }
      }
    }
  }
}

/* out[groups] = start[groups] + the map's coefficients from `map` on, times x[groups]. */
INLINE void apply_map(const doubles *map, const doubles *x, const doubles *start,
                      const int32_t groups, doubles *out) {
  UNROLL
  for (size_t k = 0; k < (size_t)groups; k++) {
    out[k] = start[k];
  }
  UNROLL
  for (size_t m = 0; m < (size_t)groups; m++) {
    const doubles own = x[m];
    UNROLL
    for (size_t k = 0; k < (size_t)groups; k++) {
      out[k] += map[2 * (m + 2 * k * groups)] * own;
    }
  }
}

INLINE void set_members(const db_fused *plan, lane_draws *chunk, piece at, int32_t b,
                        sum_work *sums, score_work *work, const int32_t groups) {
  const block_sums *block = sums->block + b;
  const int32_t *cells = plan->packed.block[b].cell; /* a run lies in one */
  const int32_t cell = cells ? cells[chunk->first + at.first] : chunk->subgroup;
  const doubles *map = block->map[at.dual] + 2 * map_size(plan) * cell + at.half;
  const doubles *weight = piece_weights(block->weight, at);
  doubles of_place[DB_MAX_GROUPS], own[DB_MAX_GROUPS];
  load_block(plan, chunk, at, b, plan->statistic->needs->places, groups, sums);
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    of_place[k] = (doubles){0};
  }
  if (plan->statistic->needs->places) {
    apply_map(map + 2 * (size_t)groups, sums->place, of_place, groups, of_place);
  }
  for (size_t i = 0, record = (size_t)at.first; i < (size_t)at.size; i++, record++) {
    const doubles counted = weight[i] * work->rows->exposure[record];
    doubles whole = {0};
    apply_map(map, sums->posterior.p + i * groups, of_place, groups, own);
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      work->member[record * (groups + 1) + k] = counted * own[k];
      whole += own[k];
    }
    work->whole[record] = counted * whole;
  }
}

/* Adds each group's sum of its own score[DB_STRIP x groups] to out[2 * k]. */
INLINE void add_own_scores(const double *score, int32_t size, const bool first, score_work *work,
                           const int32_t groups, doubles *out) {
  doubles sum[DB_MAX_GROUPS], *member = work->member;
  UNROLL
  for (size_t k = 0; k < (size_t)groups; k++) {
    sum[k] = out[2 * k];
  }
  for (int32_t i = 0; i < size; i++, member += groups + 1) {
    doubles all = {0};
    UNROLL
    for (size_t k = 0; k < (size_t)groups; k++) {
      sum[k] += member[k] * score[i + k * DB_STRIP];
      all += member[k] * score[i + k * DB_STRIP];
    }
    if (first) {
      member[groups] = all;
    }
  }
  UNROLL
  for (size_t k = 0; k < (size_t)groups; k++) {
    out[2 * k] = sum[k];
  }
}

/* Adds the sums of x[size] by the members' groups + 1 values to out[2 * k]. */
INLINE void add_by_control(const double *x, int32_t size, const doubles *member,
                           const int32_t groups, doubles *out) {
  doubles sum[DB_MAX_GROUPS + 1];
  _Pragma("GCC unroll 7") for (size_t k = 0; k <= (size_t)groups; k++) { sum[k] = out[2 * k]; }
  for (int32_t i = 0; i < size; i++, member += groups + 1) {
    _Pragma("GCC unroll 7") for (int32_t k = 0; k <= groups; k++) { sum[k] += member[k] * x[i]; }
  }
  _Pragma("GCC unroll 7") for (size_t k = 0; k <= (size_t)groups; k++) { out[2 * k] = sum[k]; }
}

INLINE void add_column_scores(const db_fused *plan, const lane_draws *chunk,
                              const db_row_scores *rows, const sum_work *sums, score_work *work,
                              const int32_t groups, doubles *out) {
  const db_score_layout at = score_layout(plan);
  add_own_scores(rows->score, chunk->size, true, work, groups, out);
  for (size_t kind = DB_SECOND_SCORE; kind < DB_SCORE_KINDS; kind++) {
    add_own_scores(rows->score + kind * groups * DB_STRIP, chunk->size, false, work, groups,
                   out + 2 * kind * groups);
  }
  for (size_t a = 0; a <= (size_t)plan->statistic->needs->scoring->controls; a++) {
    const double *x = a == 0 ? sums->ones : plan->packed.control[a - 1].value + chunk->first;
    add_by_control(x, chunk->size, work->member, groups,
                   out + 2 * (at.by_control + a * (groups + 1)));
  }
  for (int32_t i = 0; i < chunk->size; i++) {
    out[2 * (at.by_bin + (size_t)rows->bin[i])] += work->whole[i];
  }
}

INLINE void add_scores_of(const db_fused *plan, lane_draws *chunk, sum_work *sums, score_work *work,
                          const int32_t groups) {
  open_chunk(plan, chunk, &sums->posterior);
  for (int32_t b = 0; b < plan->statistic->need_count; b++) {
    const db_scoring *scoring = plan->statistic->needs[b].scoring;
    const size_t size = 2 * score_layout(plan).size;
    const db_packed_rows rows = {(size_t)chunk->subgroup,       chunk->first,         chunk->size,
                                 plan->packed.block[b].outcome, plan->packed.control, NULL};
    load_weights(chunk, plan->packed.block[b].weight, sums->block[b].weight);
    for (int32_t column = 0; column < scoring->columns; column++) {
      scoring->score(scoring->model, &rows, column, work->rows + column);
    }
    for (int32_t turn = 0; turn < 2 + 2 * plan->varies; turn++) {
      for (piece records = {0}; next_piece(chunk, &records);) {
        set_members(plan, chunk, in_turn(records, turn), b, sums, work, groups);
      }
      doubles *out = sums->block[b].scores[turn / 2] + size * scoring->columns * rows.subgroup;
      for (int32_t column = 0; column < scoring->columns; column++, out += size) {
        add_column_scores(plan, chunk, work->rows + column, sums, work, groups, out + turn % 2);
      }
    }
  }
}

BY_GROUPS(add_scores, (const db_fused *plan, lane_draws *chunk, sum_work *sums, score_work *work),
          chunk, sums, work)

#endif
