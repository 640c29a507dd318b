#include "birdie.h"

#include <math.h>

#include "../base/poll.h"
#include "centre.h"

static size_t stride_of(const db_birdie *model) { return (size_t)model->n + DB_OVERREAD; }

db_birdie_fit *db_make_birdie_fit(const db_birdie *model, const db_arena *arena) {
  db_birdie_fit *fit = DB_NEW_ALIGNED(arena, 1, db_birdie_fit);
  fit->probability = DB_NEW_ALIGNED(arena, stride_of(model) * model->groups, double);
  fit->weight = DB_NEW_ALIGNED(arena, stride_of(model), double);
  fit->y = model->y ? DB_NEW_ALIGNED(arena, stride_of(model), double) : NULL;
  fit->weighted_value = model->value ? DB_NEW_ALIGNED(arena, stride_of(model), double) : NULL;
  if (model->centring) {
    fit->centre = DB_NEW_ALIGNED(arena, db_runs(model) * model->groups, double);
    fit->centring = db_make_centring_work(model, arena);
  }
  fit->position = DB_NEW_ALIGNED(arena, model->n, int32_t);
  fit->run_start = DB_NEW_ALIGNED(arena, db_runs(model) + 2, int32_t);
  fit->theta = DB_NEW_ALIGNED(arena, db_runs(model) * model->groups, double);
  fit->sums = DB_NEW_ALIGNED(arena, db_birdie_sums(model), double);
  fit->parameters = DB_NEW_ALIGNED(arena, model->family->parameters(model), double);
  fit->scratch = DB_NEW_ALIGNED(arena, model->family->scratch(model), double);
  return fit;
}

/* A counting sort, in which start[r + 2] first counts run r. Returns the total weight. */
static double place_records(const db_birdie *model, const double *weight, db_birdie_fit *fit) {
  const int32_t n = model->n, *run = model->run;
  int32_t *start = fit->run_start, *position = fit->position;
  memset(start, 0, sizeof(int32_t) * (db_runs(model) + 2));
  double total = 0;
  for (int32_t i = 0; i < n; i++) {
    total += weight[i];
    position[i] = start[run[i] + 1];
    start[run[i] + 1] += weight[i] > 0;
  }
  for (size_t at = 1; at <= db_runs(model); at++) {
    start[at + 1] += start[at];
  }
  for (int32_t i = 0; i < n; i++) {
    /* Records without weight all go to the padding, which saves a branch. */
    position[i] = n + (weight[i] > 0) * (start[run[i]] + position[i] - n);
  }
  memmove(start, start + 1, sizeof(int32_t) * (db_runs(model) + 1));
  return total;
}

static void scatter(const double *values, double scale, const int32_t *position, int32_t n,
                    double *out) {
  db_poll();
  for (int32_t i = 0; i < n; i++) {
    out[position[i]] = scale * values[i];
  }
}

static void load_records(const db_birdie *model, const double *weight, db_birdie_fit *fit) {
  /* A constant total keeps the prior's weight against the data in a replicate. */
  fit->unit = place_records(model, weight, fit) / model->people;
  scatter(weight, fit->unit > 0 ? 1 / fit->unit : 0, fit->position, model->n, fit->weight);
  if (model->y) {
    scatter(model->y, 1, fit->position, model->n, fit->y);
  }
  if (model->value) {
    scatter(model->value, 1, fit->position, model->n, fit->weighted_value);
    for (int32_t at = 0; at < fit->run_start[db_runs(model)]; at++) {
      fit->weighted_value[at] *= fit->weight[at];
    }
  }
}

void db_load_birdie(const db_birdie *model, const db_sample *sample, db_birdie_fit *fit) {
  if (!sample->same_weights) {
    load_records(model, sample->weight, fit);
  }
  for (size_t k = 0; k < (size_t)model->groups; k++) {
    scatter(sample->probability + k * model->n, 1, fit->position, model->n,
            fit->probability + k * stride_of(model));
  }
  if (model->centring) {
    db_centre_priors(model, sample, fit->unit > 0 ? 1 / fit->unit : 0, fit);
  }
  memcpy(fit->parameters, model->start, sizeof(double) * model->family->parameters(model));
}

db_run db_birdie_run(const db_birdie *model, const db_birdie_fit *fit, size_t run) {
  const int32_t first = fit->run_start[run];
  return (db_run){fit->probability + first,        fit->weight + first,
                  fit->y ? fit->y + first : NULL,  stride_of(model),
                  fit->run_start[run + 1] - first, model->groups};
}

void db_normalise_levels(const db_birdie *model, double *block) {
  const size_t groups = (size_t)model->groups, size = groups * model->levels;
  for (size_t k = 0; k < groups; k++) {
    double total = 0;
    for (size_t at = k; at < size; at += groups) {
      total += block[at];
    }
    for (size_t at = k; at < size; at += groups) {
      block[at] = total > 0 ? block[at] / total : 1.0 / model->levels;
    }
  }
}

double db_expect_cell(const db_birdie *model, db_birdie_fit *fit, size_t cell, bool scored) {
  double likelihood = 0;
  for (size_t at = cell * model->levels; at < (cell + 1) * model->levels; at++) {
    const db_run run = db_birdie_run(model, fit, at);
    const size_t first = at * model->groups;
    likelihood += model->y ? model->mixtures->normal(&run, fit->theta + first, fit->sigma, scored,
                                                     fit->sums + 3 * first)
                           : model->mixtures->categorical(&run, fit->theta + first, scored,
                                                          fit->sums + first);
  }
  return likelihood;
}

double db_birdie_joint(const db_birdie *model, const db_birdie_fit *fit, size_t run,
                       const double *p, size_t stride, double y, double *out) {
  const double *theta = fit->theta + run * model->groups;
  double nearest = INFINITY, total = 0;
  for (int32_t k = 0; model->y && k < model->groups; k++) {
    nearest = p[k * stride] > 0 ? fmin(nearest, (y - theta[k]) * (y - theta[k])) : nearest;
  }
  for (int32_t k = 0; k < model->groups; k++) {
    const double excess = model->y ? fmax(0, (y - theta[k]) * (y - theta[k]) - nearest) : 0;
    out[k] = p[k * stride] * (model->y ? exp(-excess / (2 * fit->sigma * fit->sigma)) : theta[k]);
    total += out[k];
  }
  return total;
}

void db_update_probabilities(const db_birdie *model, const db_birdie_fit *fit,
                             const double *probability, double *out) {
  const size_t n = (size_t)model->n;
  for (size_t i = 0; i < n; i++) {
    double joint[DB_MAX_GROUPS];
    const double total = db_birdie_joint(model, fit, (size_t)model->run[i] - 1, probability + i, n,
                                         model->y ? model->y[i] : 0, joint);
    for (int32_t k = 0; k < model->groups; k++) {
      out[i + k * n] = total > 0 ? joint[k] / total : probability[i + k * n];
    }
  }
}
