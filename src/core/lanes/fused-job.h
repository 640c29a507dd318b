/* The fused job's task: LANES replicates, walked block by block. */
#ifndef DB_LANES_FUSED_JOB_H
#define DB_LANES_FUSED_JOB_H

#include "fused-means.h"
#include "fused-pass.h"

/* For an estimator that searches. */
#define MOST_PASSES 100

typedef struct {
  lane_draws chunk;
  mean_work *means; /* one of these two is NULL */
  sum_work *sums;
  int32_t passes;
} workspace;

KERNEL void *make_workspace(const void *memory, const db_arena *arena) {
  const db_fused *plan = memory;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  make_draws(plan, arena, &work->chunk);
  if (plan->packed.block) {
    work->sums = make_sum_work(plan, arena);
  } else {
    work->means = make_mean_work(plan, arena);
  }
  return work;
}

KERNEL void add_block(const db_fused *plan, int32_t row, int32_t lanes, workspace *work) {
  lane_draws *chunk = &work->chunk;
  const int32_t left = plan->records->n - chunk->first;
  const int32_t end = chunk->first + (left < DB_BLOCK ? left : DB_BLOCK);
  draw_block(plan, end - chunk->first, chunk);
  while (chunk->first < end) {
    const int32_t subgroup_end = plan->packed.subgroup_end[chunk->subgroup];
    const int32_t most = (subgroup_end < end ? subgroup_end : end) - chunk->first;
    chunk->size = most < DB_CHUNK ? most : DB_CHUNK;
    if (chunk->size > 0 && work->means) {
      add_means(plan, chunk, work->means);
    } else if (chunk->size > 0) {
      add_sums(plan, chunk, work->sums);
    }
    chunk->first += chunk->size;
    if (chunk->first == subgroup_end && work->means) {
      finish_means(plan, chunk->subgroup, row, lanes, work->means);
    }
    chunk->subgroup += chunk->first == subgroup_end;
  }
}

KERNEL bool fused_step(const void *memory, void *scratch, int32_t row, int32_t step) {
  const db_fused *plan = memory;
  workspace *work = scratch;
  const int32_t lanes = plan->out.rows - row < LANES ? plan->out.rows - row : LANES;
  if (step == 0) {
    start_draws(plan, row, &work->chunk);
    work->passes = 0;
  }
  if (step == 0 && work->sums) {
    start_sums(plan, lanes, work->sums);
  }
  /* The sums may take a hundred times as long as the means. */
  const int32_t blocks = work->means && plan->records->columns < 10 ? 16 : 1;
  for (int32_t b = 0; b < blocks && work->chunk.first < plan->records->n; b++) {
    add_block(plan, row, lanes, work);
  }
  if (work->chunk.first < plan->records->n) {
    return false;
  }
  if (work->sums && !finish_sums(plan, row, work->sums) && ++work->passes < MOST_PASSES) {
    start_draws(plan, row, &work->chunk);
    return false;
  }
  memcpy(plan->out.events + (size_t)DB_EVENT_FALLBACK * plan->out.rows + row, work->chunk.fallbacks,
         sizeof(double) * lanes);
  return true;
}

static db_job fused_job(const db_fused *plan) {
  return (db_job){plan, LANES, make_workspace, fused_step, false};
}

#endif
