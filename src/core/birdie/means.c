#include "means.h"

#include <math.h>

/* out[groups]: the sum of a run's raw values, weighted by the updated probabilities. */
static void sum_values(const db_birdie *model, const db_birdie_fit *fit, size_t at, double *out) {
  db_run run = db_birdie_run(model, fit, at);
  run.weight = fit->weighted_value + fit->run_start[at];
  model->mixtures->categorical(&run, fit->theta + at * model->groups, false, out);
}

void db_birdie_means(const db_records *records, int32_t j, const db_birdie *model,
                     db_birdie_fit *fit, bool modelled, double *mass, double *out) {
  const db_outcome *outcome = records->outcome + j;
  const size_t groups = (size_t)records->groups, cells = db_cells(records);
  memset(mass, 0, sizeof(double) * cells);
  memset(out, 0, sizeof(double) * cells * outcome->columns);
  for (size_t cell = 0; modelled && model->value && cell < (size_t)model->cells; cell++) {
    db_expect_cell(model, fit, cell, false);
  }
  for (size_t at = 0; at < db_runs(model); at++) {
    const int32_t subgroup = model->subgroup[at], level = model->level[at];
    if (subgroup == 0) {
      continue;
    }
    const size_t cell = (size_t)(subgroup - 1) * groups;
    double values[DB_MAX_GROUPS] = {0};
    if (model->value) {
      sum_values(model, fit, at, values);
    }
    for (size_t k = 0; k < groups; k++) {
      const double theta = fit->theta[at * groups + k];
      if (model->y) {
        const double *moment = fit->sums + 3 * at * groups + k;
        mass[cell + k] += moment[0];
        out[cell + k] += modelled ? moment[0] * theta : moment[groups];
        continue;
      }
      double count = fit->sums[at * groups + k];
      if (modelled) {
        const double *sums = fit->sums + (at - at % model->levels) * groups + k;
        count = 0;
        for (size_t l = 0; l < (size_t)model->levels; l++) {
          count += theta * sums[l * groups];
        }
      }
      mass[cell + k] += count;
      if (model->value) {
        const double unseen = count - fit->sums[at * groups + k];
        out[cell + k] += values[k] + unseen * model->bin_mean[at % model->levels];
      } else if (level > 0) {
        out[(level - 1) * cells + cell + k] += count;
      }
    }
  }
  for (size_t at = 0; at < cells * outcome->columns; at++) {
    out[at] =
        mass[at % cells] > 0 ? model->centre + model->scale * out[at] / mass[at % cells] : NAN;
  }
  for (size_t at = 0; at < cells; at++) {
    mass[at] *= fit->unit;
  }
}

typedef struct {
  db_birdie_fit *first, **fit;
  double *updated, *mass;
} workspace;

static void *make_workspace(const void *memory, const db_arena *arena) {
  const db_birdie_estimator *birdie = memory;
  const db_records *records = birdie->records;
  workspace *work = DB_NEW(arena, 1, workspace);
  if (birdie->first) {
    work->first = db_make_birdie_fit(birdie->first, arena);
    work->updated = DB_NEW_ALIGNED(arena, (size_t)records->n * records->groups, double);
  }
  work->fit = DB_NEW(arena, records->outcomes, db_birdie_fit *);
  for (int32_t j = 0; j < records->outcomes; j++) {
    work->fit[j] = db_make_birdie_fit(birdie->model + j, arena);
  }
  work->mass = DB_NEW_ALIGNED(arena, db_cells(records) * records->outcomes, double);
  return work;
}

/* Returns whether it converged. */
static bool fit_model(const db_birdie_estimator *birdie, const db_birdie *model,
                      const db_sample *sample, db_birdie_fit *fit) {
  const db_sums *sums = sample->sums;
  if (!sums) {
    db_load_birdie(model, sample, fit);
    return model->family->maximise(model, &birdie->control, false, fit);
  }
  double total = 0;
  for (size_t subgroup = 0; subgroup < (size_t)birdie->records->subgroups; subgroup++) {
    total += sums->unvaried[(sums->at->all + subgroup * sums->at->product_size) * sums->stride];
  }
  fit->unit = total / model->people;
  return db_step_by_sums(model, sums, fit);
}

static void estimate(const void *memory, void *scratch, const db_sample *sample, double *out,
                     double *events) {
  db_sample now = *sample;
  const db_birdie_estimator *birdie = memory;
  const workspace *work = scratch;
  const db_records *records = birdie->records;
  for (int32_t j = birdie->first ? -1 : 0; j < records->outcomes; j++) {
    const db_birdie *model = j < 0 ? birdie->first : birdie->model + j;
    db_birdie_fit *fit = j < 0 ? work->first : work->fit[j];
    events[DB_EVENT_UNCONVERGED] += !fit_model(birdie, model, &now, fit);
    if (j < 0) {
      db_update_probabilities(model, fit, now.probability, work->updated);
      now.probability = work->updated;
    } else {
      db_birdie_means(records, j, model, fit, false, work->mass + j * db_cells(records), out);
      out += db_cells(records) * records->outcome[j].columns;
    }
  }
}

static const double *masses(const void *memory, const void *scratch) {
  (void)memory;
  return ((const workspace *)scratch)->mass;
}

/* Newton's method alone finds the maximum in a few passes, if that is inside the simplex and the
 * cells are large. */
enum { LEAST_FUSED_RECORDS = 10000, MOST_FUSED_LEVELS = 8 };

static bool suits_lanes(const db_birdie_estimator *birdie, const db_arena *arena) {
  const db_birdie *model = birdie->model;
  if (birdie->first || birdie->records->outcomes != 1 || model->family != &db_dirichlet_family ||
      model->centring || model->value || model->levels > MOST_FUSED_LEVELS) {
    return false;
  }
  const size_t size = (size_t)model->groups * model->levels;
  bool suits = true;
  for (size_t at = 0; at < size * model->cells; at++) {
    suits &= model->prior[at % size] > 0 && model->start[at] > 1e-12;
  }
  const double *weight = birdie->records->weight;
  int32_t *records = DB_NEW(arena, model->cells, int32_t);
  for (int32_t i = 0; suits && i < model->n; i++) {
    records[(model->run[i] - 1) / model->levels] += !weight || weight[i] > 0;
  }
  for (int32_t cell = 0; cell < model->cells; cell++) {
    suits &= records[cell] >= LEAST_FUSED_RECORDS;
  }
  return suits;
}

static db_needs needs_of(const db_birdie_estimator *birdie, const db_arena *arena) {
  if (!suits_lanes(birdie, arena)) {
    return (db_needs){0};
  }
  db_records *by_run = DB_NEW(arena, 1, db_records);
  *by_run = *birdie->records;
  by_run->subgroups = (int32_t)db_runs(birdie->model);
  by_run->subgroup = birdie->model->run;
  return (db_needs){.by_cell = by_run, .gram = DB_WHOLE_GRAM, .first_tilt = birdie->model->start};
}

db_estimator db_make_birdie_estimator(const db_birdie_estimator *birdie, const db_arena *arena) {
  return (db_estimator){.model = birdie,
                        .statistics = db_statistics(birdie->records),
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .mass = masses,
                        .mass_by_outcome = true,
                        .own_needs = needs_of(birdie, arena)};
}
