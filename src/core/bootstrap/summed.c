#include "../base/poll.h"
#include "../estimator/moments.h"
#include "unit-sums.h"

/* A task's replicates share each pass over so many units' sums, which stay in the cache. */
enum { WIDTH = 32, SPAN = 16 };

typedef struct {
  void *statistic;
  uint8_t *count;             /* WIDTH x units */
  double *live;               /* live x WIDTH */
  double *all, *map, *values; /* one replicate's */
  double **scores;            /* for each block */
  db_sums *of_block;
} workspace;

static db_score_layout score_layout(const db_needs *needs) {
  return db_lay_out_scores((size_t)needs->records->groups,
                           (size_t)needs->scoring->controls + (size_t)needs->scoring->levels);
}

static void *make_workspace(const void *memory, const db_arena *arena) {
  const db_summed_plan *plan = memory;
  const db_statistic *statistic = plan->statistic;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->statistic = statistic->workspace(statistic->model, arena);
  work->count = DB_NEW_ALIGNED(arena, (size_t)WIDTH * plan->design->units, uint8_t);
  work->live = DB_NEW_ALIGNED(arena, WIDTH * plan->sums->live, double);
  work->all = DB_NEW_ALIGNED(arena, plan->sums->size, double);
  work->values = DB_NEW_ALIGNED(arena, statistic->size, double);
  work->scores = DB_NEW(arena, statistic->need_count, double *);
  work->of_block = DB_NEW(arena, statistic->need_count, db_sums);
  size_t maps = 0;
  for (int32_t b = 0; b < statistic->need_count; b++) {
    const db_block_layout *layout = &plan->sums->block[b].layout;
    const double *own = work->all + layout->first;
    if (layout->fits > 0) {
      const size_t size = layout->fits * score_layout(statistic->needs + b).size;
      work->scores[b] = DB_NEW_ALIGNED(arena, size, double);
    }
    work->of_block[b] = (db_sums){&layout->at, own, own, 1, work->scores[b]};
    maps = layout->maps > maps ? layout->maps : maps;
  }
  work->map = DB_NEW_ALIGNED(arena, maps, double);
  return work;
}

static void add_up_units(const db_summed_plan *plan, size_t lanes, workspace *work) {
  const size_t live = plan->sums->live;
  memset(work->live, 0, sizeof(double) * WIDTH * live);
  for (int32_t first = 0; first < plan->design->units; first += SPAN) {
    const int32_t size = plan->design->units - first < SPAN ? plan->design->units - first : SPAN;
    db_poll();
    for (size_t lane = 0; lane < lanes; lane += DB_COMBINATIONS) {
      double count[DB_COMBINATIONS * SPAN];
      for (size_t j = 0; j < DB_COMBINATIONS * (size_t)size; j++) {
        const size_t unit = first + j / DB_COMBINATIONS;
        count[j] = work->count[lane + j % DB_COMBINATIONS + unit * WIDTH];
      }
      plan->vectors->add_combinations(plan->sums->values + first * live, (int32_t)live, size, count,
                                      work->live + lane * live);
    }
  }
}

/* Adds to the groups' terms what the change in the memberships makes of them. */
static void add_change(const db_summed_plan *plan, int32_t b, workspace *work) {
  const db_statistic *statistic = plan->statistic;
  const db_needs *needs = statistic->needs + b;
  const db_summed_block *block = plan->sums->block + b;
  const db_block_layout *layout = &block->layout;
  const size_t groups = (size_t)needs->records->groups, columns = (size_t)needs->scoring->columns;
  const double *by_part = block->by_part;
  statistic->map_memberships(statistic->model, work->statistic, b, work->of_block + b, work->map);
  for (size_t at = 0; at < (size_t)needs->by_cell->subgroups * columns; at++) {
    const size_t cell = at / columns, fit = at % columns + (size_t)block->subgroup[cell] * columns;
    double *terms = work->all + layout->first_fit + fit * layout->fit_size;
    const double *second = work->all + layout->second + at * 4 * groups * groups;
    for (size_t j = 0; j < 2 * groups; j++) {
      double change[DB_MAX_GROUPS];
      for (size_t k = 0, own = j + 2 * groups * groups * cell; k < groups; k++, own += 2 * groups) {
        change[k] = work->map[own] - block->map[own];
      }
      for (size_t term = 0; term < layout->terms; term++, by_part += groups) {
        const bool is_second = term == DB_SECOND_SCORE || term == DB_INFORMATION;
        const double *own =
            is_second ? second + (2 * j + term - DB_SECOND_SCORE) * groups : by_part;
        for (size_t k = 0; k < groups; k++) {
          terms[k + term * groups] += change[k] * own[k];
        }
      }
    }
  }
}

/* From one fit's terms and bins to its sums as ../regression/scoring.h has them. */
static void set_scores(const db_needs *needs, const double *terms, double *out) {
  const db_score_layout at = score_layout(needs);
  const size_t groups = (size_t)needs->records->groups;
  memcpy(out, terms, sizeof(double) * at.by_control);
  terms += at.by_control;
  for (size_t own = at.by_control; own < at.by_bin; own += groups + 1, terms += 2 * groups) {
    memcpy(out + own, terms, sizeof(double) * groups);
    out[own + groups] = db_over_groups(terms + groups, groups);
  }
  memcpy(out + at.by_bin, terms, sizeof(double) * DB_BINS);
}

static void estimate_lane(const db_summed_plan *plan, int32_t row, size_t lane, workspace *work) {
  const db_statistic *statistic = plan->statistic;
  const db_unit_sums *sums = plan->sums;
  memset(work->all, 0, sizeof(double) * sums->size);
  for (size_t j = 0; j < sums->live; j++) {
    work->all[sums->place[j]] = work->live[j + lane * sums->live];
  }
  for (int32_t b = 0; b < statistic->need_count; b++) {
    const db_block_layout *layout = &sums->block[b].layout;
    if (layout->fits > 0) {
      add_change(plan, b, work);
    }
    for (size_t fit = 0; fit < layout->fits; fit++) {
      set_scores(statistic->needs + b, work->all + layout->first_fit + fit * layout->fit_size,
                 work->scores[b] + fit * score_layout(statistic->needs + b).size);
    }
  }
  double events[DB_EVENTS] = {0};
  db_poll();
  statistic->compute(statistic->model, work->statistic, &(db_sample){.sums = work->of_block},
                     work->values, events);
  db_store_row(work->values, statistic->size, row, plan->out.rows, plan->out.single);
  db_store_row(work->values, statistic->size, row, plan->out.rows, plan->out.dual);
  db_store_row(events, DB_EVENTS, row, plan->out.rows, plan->out.events);
}

static bool step(const void *memory, void *scratch, int32_t row, int32_t unused) {
  (void)unused;
  const db_summed_plan *plan = memory;
  workspace *work = scratch;
  const int32_t lanes = plan->out.rows - row < WIDTH ? plan->out.rows - row : WIDTH;
  memset(work->count, 0, (size_t)WIDTH * plan->design->units);
  for (int32_t lane = 0; lane < lanes; lane++) {
    const uint32_t replicate = plan->out.first + (uint32_t)(row + lane);
    db_unit_counts(plan->design, db_make_stream(plan->out.seed, DB_FOR_RECORDS, replicate),
                   work->count + lane, WIDTH);
  }
  add_up_units(plan, (size_t)lanes, work);
  for (int32_t lane = 0; lane < lanes; lane++) {
    estimate_lane(plan, row + lane, (size_t)lane, work);
  }
  return true;
}

db_job db_summed_job(const db_summed_plan *plan) {
  return (db_job){plan, WIDTH, make_workspace, step, false};
}
