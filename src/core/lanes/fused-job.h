/* The fused job's task: LANES replicates, in passes over the records, each block by block. */
#ifndef DB_LANES_FUSED_JOB_H
#define DB_LANES_FUSED_JOB_H

#include "fused-means.h"
#include "fused-scores.h"
#include "fused-sorting.h"

/* What a pass is for. A task makes only those of means, or else any of the others in this order. */
typedef enum {
  FOR_MEANS,
  FOR_RAKING,
  FOR_SORTING,
  FOR_REPORTS,
  FOR_SUMS,
  FOR_SCORES,
  FOR_NOTHING
} purpose;

typedef struct {
  lane_draws chunk;
  mean_work *means; /* either this is NULL, or the next is */
  sum_work *sums;
  /* Each of these is NULL unless some block needs it. */
  sorting_work *sorting;
  report_work *reports;
  score_work *scores;
  db_fused by_area; /* the plan, with that packing and its order */
  db_design design_by_area;
  purpose purpose;
} workspace;

SELDOM void *make_workspace(const void *memory, const db_arena *arena) {
  const db_fused *plan = memory;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  make_draws(plan, arena, &work->chunk);
  if (plan->packed.block) {
    work->sums = make_sum_work(plan, arena);
    work->reports = plan->packed.group ? make_report_work(plan, arena) : NULL;
    work->scores = plan->packed.control ? make_score_work(plan, work->sums, arena) : NULL;
  } else {
    work->means = make_mean_work(plan, arena);
  }
  if (plan->packed.by_area) {
    work->sorting = make_sorting_work(plan, arena);
    work->design_by_area = *plan->design;
    work->design_by_area.order = plan->packed.by_area->order;
    work->by_area = *plan;
    work->by_area.packed = *plan->packed.by_area;
    work->by_area.design = &work->design_by_area;
  }
  return work;
}

KERNEL void add_chunk(const db_fused *plan, workspace *work) {
  switch (work->purpose) {
  case FOR_MEANS:
    add_means(plan, &work->chunk, work->means);
    break;
  case FOR_RAKING:
    add_raking(plan, &work->chunk, work->sums);
    break;
  case FOR_SORTING:
    add_sorting(plan, &work->chunk, work->sums, work->sorting);
    break;
  case FOR_REPORTS:
    add_reports(plan, &work->chunk, true, work->sums, work->reports);
    break;
  case FOR_SCORES:
    add_scores(plan, &work->chunk, work->sums, work->scores);
    break;
  default:
    add_sums(plan, &work->chunk, work->sums, work->reports);
  }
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
    if (chunk->size > 0) {
      add_chunk(plan, work);
    }
    chunk->first += chunk->size;
    if (chunk->first == subgroup_end && work->means) {
      leave_lanes();
      finish_means(plan, chunk->subgroup, row, lanes, work->means);
    }
    chunk->subgroup += chunk->first == subgroup_end;
  }
}

/* That of the first search that is still open, or else the sums. */
SELDOM purpose next_purpose(const db_fused *plan, sum_work *sums) {
  if (is_open(&sums->raking)) {
    return FOR_RAKING;
  }
  for (int32_t b = 0; b < plan->statistic->need_count; b++) {
    if (is_open(&sums->block[b].sorting)) {
      return FOR_SORTING;
    }
  }
  for (int32_t b = 0; b < plan->statistic->need_count; b++) {
    if (is_open(&sums->block[b].reports)) {
      return FOR_REPORTS;
    }
  }
  join_factors(plan, sums);
  return FOR_SUMS;
}

/* Returns the next pass's purpose. */
SELDOM purpose finish_pass(const db_fused *plan, int32_t row, int32_t lanes, workspace *work) {
  if (work->purpose == FOR_MEANS) {
    return FOR_NOTHING;
  }
  if (work->purpose == FOR_RAKING) {
    advance_search(&work->sums->raking);
    return next_purpose(plan, work->sums);
  }
  if (work->purpose == FOR_SORTING || work->purpose == FOR_REPORTS) {
    for (int32_t b = 0; b < plan->statistic->need_count; b++) {
      block_sums *block = work->sums->block + b;
      advance_search(work->purpose == FOR_SORTING ? &block->sorting : &block->reports);
    }
    return next_purpose(plan, work->sums);
  }
  if (work->purpose == FOR_SUMS && work->scores) {
    start_scores(plan, work->sums, work->scores);
    return FOR_SCORES;
  }
  finish_sums(plan, row, lanes, work->sums);
  return FOR_NOTHING;
}

KERNEL bool fused_step(const void *memory, void *scratch, int32_t row, int32_t step) {
  const db_fused *plan = memory;
  workspace *work = scratch;
  const int32_t lanes = plan->out.rows - row < LANES ? plan->out.rows - row : LANES;
  if (step == 0) {
    start_draws(plan, row, &work->chunk);
    work->purpose = FOR_MEANS;
  }
  if (step == 0 && work->sums) {
    start_sums(plan, work->chunk.replicate, lanes, work->sums);
    work->purpose = next_purpose(plan, work->sums);
  }
  /* The sums may take a hundred times as long as the means. */
  const int32_t blocks = work->means && plan->records->columns < 10 ? 16 : 1;
  for (int32_t b = 0; b < blocks && work->chunk.first < plan->records->n; b++) {
    add_block(work->purpose == FOR_SORTING ? &work->by_area : plan, row, lanes, work);
  }
  if (work->chunk.first < plan->records->n) {
    return false;
  }
  leave_lanes();
  work->purpose = finish_pass(plan, row, lanes, work);
  if (work->purpose != FOR_NOTHING) {
    rewind_draws(plan, &work->chunk);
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
