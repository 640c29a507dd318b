/* The fused path's task: LANES replicates, walked block by block. */
#ifndef DB_LANES_FUSED_JOB_H
#define DB_LANES_FUSED_JOB_H

#include "fused-chunk.h"

#define BLOCKS_PER_STEP 16

/* One spare column lets every pass take two. */
static size_t sums_needed(const db_fused *plan) {
  return (size_t)plan->records->groups * (plan->records->columns + 2);
}

KERNEL void *make_workspace(const void *memory, const db_arena *arena) {
  const db_fused *plan = memory;
  const size_t groups = (size_t)plan->records->groups;
  const size_t units = plan->packed.unit ? (size_t)plan->design->units : DB_BLOCK;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->fitted = DB_NEW_ALIGNED(arena, DB_CHUNK * plan->packed.padded, float);
  work->likelihood = DB_NEW_ALIGNED(arena, DB_CHUNK * plan->packed.padded, float);
  work->priors = DB_NEW_ALIGNED(arena, DB_CHUNK * groups, floats);
  work->products = DB_NEW_ALIGNED(arena, DB_CHUNK * groups, floats);
  work->counts = DB_NEW_ALIGNED(arena, units * LANES, uint8_t);
  work->single = DB_NEW_ALIGNED(arena, sums_needed(plan), sums);
  work->dual = DB_NEW_ALIGNED(arena, sums_needed(plan), sums);
  work->squares = DB_NEW_ALIGNED(arena, plan->records->columns, sums);
  work->of_lane = DB_NEW_ALIGNED(arena, sums_needed(plan) + plan->records->columns, double);
  work->finisher = plan->finisher->workspace(plan->finisher->model, arena);
  if (!plan->varies) {
    return work;
  }
  const int32_t joint = plan->bisg->priors.factor_columns + 1;
  work->draws.joint = DB_NEW_ALIGNED(arena, joint, floats);
  for (int32_t lane = 0; lane < LANES; lane++) {
    work->draws.lane[lane].joint = DB_NEW(arena, joint, double);
  }
  for (int32_t t = 0; t < 2; t++) {
    const db_names *names = plan->bisg->names + t;
    if (names->sampler) {
      work->table[t] = DB_NEW_ALIGNED(arena, groups * db_name_keys(names), floats);
    }
  }
  return work;
}

KERNEL void start_task(const db_fused *plan, workspace *work, int32_t row) {
  const uint64_t seed = plan->out.seed;
  const uint32_t first = plan->out.first + (uint32_t)row;
  const int32_t n = plan->records->n;
  work->position = work->subgroup = 0;
  work->last_node = -1;
  if (plan->packed.unit) {
    memset(work->counts, 0, (size_t)plan->design->units * LANES);
  }
  for (uint32_t lane = 0; lane < LANES; lane++) {
    const db_stream stream = db_make_stream(seed, DB_FOR_RECORDS, first + lane);
    work->records[lane] = (db_multinomial){stream, n, n};
    work->fallbacks[lane] = 0;
    if (plan->packed.unit) {
      db_unit_counts(plan->design, stream, work->counts + lane, LANES);
    }
  }
  if (plan->varies) {
    start_priors(&plan->bisg->priors, seed, first, &work->draws);
  }
  for (int32_t t = 0; t < 2; t++) {
    if (work->table[t]) {
      draw_likelihoods(plan->bisg->names + t, seed, first, work->table[t]);
    }
  }
}

/* Hands each lane's sums to the finisher, in the records' own units. */
static void finish_subgroup(const db_fused *plan, const workspace *work, const sums *total,
                            int32_t row, double *matrix) {
  const size_t groups = (size_t)plan->records->groups, columns = (size_t)plan->records->columns;
  const double unit = plan->packed.weight_scale ? plan->packed.weight_scale[work->subgroup] : 1;
  double *squares = work->of_lane + sums_needed(plan);
  for (int32_t lane = 0; lane < LANES && row + lane < plan->out.rows; lane++) {
    for (size_t c = 0; c <= columns; c++) {
      const double scale = c > 0 ? plan->packed.column[c - 1].scale : 1;
      for (size_t at = c * groups; at < (c + 1) * groups; at++) {
        work->of_lane[at] = unit * scale * total[at].lane[lane];
      }
      if (c > 0) {
        squares[c - 1] = unit * scale * scale * work->squares[c - 1].lane[lane];
      }
    }
    plan->finisher->finish(plan->finisher->model, work->finisher, (size_t)work->subgroup,
                           work->of_lane, squares,
                           (db_output){matrix + row + lane, (size_t)plan->out.rows});
  }
}

KERNEL void add_block(const db_fused *plan, workspace *work, int32_t row) {
  const int32_t left = plan->records->n - work->position;
  const int32_t size = left < DB_BLOCK ? left : DB_BLOCK;
  const int32_t end = work->position + size;
  if (!plan->packed.unit) {
    memset(work->counts, plan->design->held, (size_t)size * LANES);
    for (int32_t lane = 0; lane < LANES && !plan->design->held; lane++) {
      db_next_counts(work->records + lane, size, work->counts + lane, LANES);
    }
  }
  while (work->position < end) {
    const int32_t subgroup_end = plan->packed.subgroup_end[work->subgroup];
    const int32_t run = (subgroup_end < end ? subgroup_end : end) - work->position;
    const int32_t chunk = run < DB_CHUNK ? run : DB_CHUNK;
    if (chunk > 0) {
      add_chunk(plan, work, work->position, chunk);
    }
    work->position += chunk;
    if (work->position == subgroup_end) {
      finish_subgroup(plan, work, work->single, row, plan->out.single);
      finish_subgroup(plan, work, plan->varies ? work->dual : work->single, row, plan->out.dual);
      memset(work->squares, 0, sizeof(sums) * plan->records->columns);
      memset(work->single, 0, sizeof(sums) * sums_needed(plan));
      memset(work->dual, 0, sizeof(sums) * sums_needed(plan));
      work->subgroup++;
    }
  }
}

KERNEL bool fused_step(const void *memory, void *scratch, int32_t row, int32_t step) {
  const db_fused *plan = memory;
  workspace *work = scratch;
  if (step == 0) {
    start_task(plan, work, row);
  }
  for (int32_t i = 0; i < BLOCKS_PER_STEP && work->position < plan->records->n; i++) {
    add_block(plan, work, row);
  }
  double *fallbacks = plan->out.events + (size_t)DB_EVENT_FALLBACK * plan->out.rows;
  for (int32_t lane = 0; lane < LANES && row + lane < plan->out.rows; lane++) {
    fallbacks[row + lane] = work->fallbacks[lane];
  }
  return work->position == plan->records->n;
}

static db_job fused_job(const db_fused *plan) {
  return (db_job){plan, LANES, make_workspace, fused_step, false};
}

#endif
