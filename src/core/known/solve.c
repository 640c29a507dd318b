#include "solve.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../random/stream.h"

/* The prior of what the groups have in common only keeps it finite. */
#define COMMON_SD 10.0

/* The squared length of the last step, in standard errors. */
#define FULL_TOLERANCE 1e-10
#define REPLICATE_TOLERANCE 0.02

db_descent db_make_descent(const db_reporting *model, const db_arena *arena) {
  const size_t size = (size_t)db_reporting_terms(model);
  double *room = DB_NEW_ALIGNED(arena, 3 * size, double);
  return (db_descent){.centre = room, .step = room + size, .zeros = room + 2 * size};
}

static void draw_centre(const db_reporting *model, uint32_t replicate, double *centre) {
  const db_key key = db_make_key(model->seed, DB_FOR_REPORTING);
  const uint32_t size = (uint32_t)(model->records.groups * model->terms.crossed);
  for (uint32_t a = 0; a < size; a++) {
    double normal[2];
    db_normal_pair(key, replicate, (uint32_t)model->subgroup * size + a, normal);
    centre[a] += model->prior_sd * normal[0];
  }
}

/* The prior's precision between two terms. */
static double precision(const db_reporting *model, int32_t a, int32_t b) {
  const int32_t groups = model->records.groups;
  const double own = 1 / (model->prior_sd * model->prior_sd);
  const bool share_a_mean = b < groups * model->terms.crossed && a / groups == b / groups;
  return (a == b) * own + share_a_mean * (1 / (COMMON_SD * COMMON_SD) - own) / groups;
}

void db_add_prior(const db_reporting *model, const double *beta, const double *centre,
                  db_slope *out) {
  const int32_t size = db_reporting_terms(model), groups = model->records.groups;
  for (int32_t a = 0; a < size; a++) {
    for (int32_t b = a; b < size && b < a + groups; b++) {
      const double weight = model->terms.unit * precision(model, a, b);
      const double first = beta[a] - centre[a], second = beta[b] - centre[b];
      if (out->curvature) {
        out->curvature[b + a * size] += weight;
      }
      out->gradient[a] += weight * second;
      out->gradient[b] += a == b ? 0 : weight * first;
      out->value += weight * first * second / (1 + (a == b));
    }
  }
}

static double largest_value(const db_feature *feature) {
  return fmax(fabs(feature->low), fabs(feature->high));
}

/* The most that a step can change a record's log odds. */
static double longest_change(const db_reporting *model, const double *step) {
  double change = 0;
  for (int32_t j = 0; j < model->terms.crossed; j++) {
    double most = 0;
    for (int32_t k = 0; k < model->records.groups; k++) {
      most = fmax(most, fabs(*step++));
    }
    const double factor = model->terms.level || j == 0 ? 1 : largest_value(&model->terms.slope);
    change = model->terms.level ? fmax(change, most) : change + most * factor;
  }
  for (int32_t f = 0; f < model->terms.features; f++) {
    change += fabs(*step++) * largest_value(model->terms.feature + f);
  }
  const double outcome = model->terms.level ? 1 : largest_value(&model->terms.slope);
  for (int32_t j = 1; j < model->terms.crossed; j++) {
    for (int32_t f = model->terms.features - model->terms.interacted; f < model->terms.features;
         f++) {
      change += fabs(*step++) * largest_value(model->terms.feature + f) * outcome;
    }
  }
  return change;
}

/* The logistic curvature grows by at most exp(change). */
double db_safe_reporting_step(const db_reporting *model, const double *step) {
  const double change = longest_change(model, step);
  return change > 1 ? log2(1 + change) / change : 1;
}

void db_start_descent(const db_reporting *model, uint32_t replicate, double odds,
                      db_descent *work) {
  const int32_t levels = model->terms.level ? model->terms.crossed : 1;
  for (int32_t a = 0; a < db_reporting_terms(model); a++) {
    work->centre[a] = a < levels * model->records.groups ? log(odds) : 0;
  }
  if (model->by_race && replicate > 0) {
    draw_centre(model, replicate, work->centre);
  }
  work->least = INFINITY;
  work->tolerance = model->terms.unit * (replicate > 0 ? REPLICATE_TOLERANCE : FULL_TOLERANCE);
}

bool db_descend(const db_reporting *model, db_slope at, db_descent *work, double *beta) {
  const int32_t size = db_reporting_terms(model);
  const db_vectors *vectors = model->walk.vectors;
  db_add_prior(model, beta, work->centre, &at);
  /* Gauss and Newton's steps can swing to and fro, so each must gain a part of its promise. */
  if (at.value > work->least - work->taken * work->length / 4) {
    if (work->taken * work->length < work->tolerance / 100) {
      return true;
    }
    work->taken /= 2;
    vectors->add_scaled(work->step, work->taken, size, beta);
    return false;
  }
  work->least = at.value;
  memcpy(work->step, at.gradient, sizeof(double) * size);
  db_eliminate(at.curvature, size, size, work->zeros);
  db_forward(at.curvature, size, size, work->step);
  work->length = vectors->dot(work->step, work->step, size);
  db_backward(at.curvature, size, size, work->step);
  work->taken = db_safe_reporting_step(model, work->step);
  vectors->add_scaled(work->step, -work->taken, size, beta);
  return work->length < work->tolerance;
}

bool db_fit_reporting(const db_reporting *model, const db_sample *sample, double odds,
                      db_solver *work, double *beta) {
  db_start_descent(model, sample->replicate, odds, &work->descent);
  const double *start = model->start ? model->start : work->descent.centre;
  memcpy(beta, start, sizeof(double) * db_reporting_terms(model));
  db_prepare_criterion(model, sample, odds, work->criterion);
  bool converged = false;
  for (int32_t steps = 0; !converged && steps < DB_MOST_DESCENTS; steps++) {
    db_evaluate_criterion(model, sample, beta, work->criterion);
    converged = db_descend(model, work->criterion->slope, &work->descent, beta);
  }
  return converged;
}

void db_prior_left(const db_reporting *model, db_solver *work, double *out) {
  const int32_t size = db_reporting_terms(model), groups = model->records.groups;
  const double prior_variance = model->prior_sd * model->prior_sd;
  double *unit = work->descent.step;
  for (int32_t a = 0; a < groups * model->terms.crossed; a++) {
    memset(unit, 0, sizeof(double) * size);
    unit[a] = 1;
    db_forward(work->criterion->slope.curvature, size, size, unit);
    const double variance = model->walk.vectors->dot(unit, unit, size);
    const double left = variance * model->terms.unit / prior_variance;
    out[a % groups] = a < groups ? left : fmin(out[a % groups], left);
  }
}
