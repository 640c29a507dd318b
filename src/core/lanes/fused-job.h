/* The fused path's task: LANES replicates, walked block by block. */
#ifndef DB_LANES_FUSED_JOB_H
#define DB_LANES_FUSED_JOB_H

#include <math.h>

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

static void store_means(const db_fused *plan, const sums *total, int32_t subgroup, int32_t row,
                        double *matrix) {
  const db_records *records = plan->records;
  const size_t groups = (size_t)records->groups;
  for (size_t c = 0; c < (size_t)records->columns; c++) {
    const db_packed_column *column = plan->packed.column + c;
    for (size_t k = 0; k < groups; k++) {
      const double *mass = total[k].lane, *sum = total[(c + 1) * groups + k].lane;
      double *out = matrix + row + (c * db_cells(records) + subgroup * groups + k) * plan->out.rows;
      for (int32_t lane = 0; lane < LANES && row + lane < plan->out.rows; lane++) {
        out[lane] =
            mass[lane] > 0 ? column->centre + column->scale * (sum[lane] / mass[lane]) : NAN;
      }
    }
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
      store_means(plan, work->single, work->subgroup, row, plan->out.single);
      store_means(plan, plan->varies ? work->dual : work->single, work->subgroup, row,
                  plan->out.dual);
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
