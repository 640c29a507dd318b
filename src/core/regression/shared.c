#include "shared.h"

#include <math.h>

#include "../base/cholesky.h"
#include "fit.h"

enum { MOST_STEPS = 40 };

/* A curved model's predictors go into bins, each of which becomes two points with its mean and
 * variance. That leaves an error of under 1e-7 in a margin. */
enum { BINS = 2048, BINS_PER_UNIT = 32 };

/* A control is redundant if the others leave it less of its information than this. */
#define REDUNDANT 1e-10

db_shared db_make_shared(const db_regression *regression, const db_arena *arena) {
  const int32_t controls = regression->controls;
  return (db_shared){.controls = controls,
                     .linear = regression->family == DB_GAUSSIAN,
                     .eta = DB_NEW_ALIGNED(arena, 2 * BINS, double),
                     .share = DB_NEW_ALIGNED(arena, 2 * BINS, double),
                     .bin = DB_NEW_ALIGNED(arena, 3 * BINS, double),
                     .slope = DB_NEW_ALIGNED(arena, controls, double),
                     .step = DB_NEW_ALIGNED(arena, controls, double),
                     .gradient = DB_NEW_ALIGNED(arena, controls, double),
                     .status = DB_NEW_ALIGNED(arena, controls, db_control_status),
                     .hessian = DB_NEW_ALIGNED(arena, controls * controls, double),
                     .plain = DB_NEW_ALIGNED(arena, controls * controls, double),
                     .square = DB_NEW_ALIGNED(arena, controls, double),
                     .sd = DB_NEW_ALIGNED(arena, controls, double),
                     .least = DB_NEW_ALIGNED(arena, controls, double)};
}

static void clear_sums(db_shared *shared) {
  const size_t bytes = sizeof(double) * shared->controls;
  memset(shared->gradient, 0, bytes);
  memset(shared->square, 0, bytes);
  memset(shared->hessian, 0, bytes * shared->controls);
  memset(shared->plain, 0, bytes * shared->controls);
  shared->information = 0;
}

void db_start_shared(db_shared *shared, const double *first) {
  for (int32_t a = 0; a < shared->controls; a++) {
    shared->slope[a] = first && !shared->linear && isfinite(first[a]) ? first[a] : 0;
    shared->step[a] = shared->sd[a] = 0;
    shared->status[a] = DB_CONTROL_USED;
  }
  shared->steps = 0;
  shared->tolerance = INFINITY;
  shared->open = shared->converged = true;
  clear_sums(shared);
}

void db_add_to_shared(db_fit *fit, db_shared *shared) {
  const size_t controls = (size_t)shared->controls, size = (size_t)fit->size;
  const db_outcome *control = fit->regression->control;
  const size_t subgroup = fit->cases->subgroup;
  const db_profile profile = db_profile_slopes(fit);
  for (size_t a = 0; a < controls; a++) {
    const double scale = control[a].scale[subgroup];
    const double *own = profile.column + a * size, *loading = profile.loading + a * size;
    double explained = 0;
    for (size_t j = 0; j < size; j++) {
      explained += loading[j] * profile.score_loading[j];
    }
    shared->gradient[a] += scale * (profile.score[1 + a] - explained);
    shared->square[a] += scale * scale * own[1 + a];
    for (size_t b = a; b < controls; b++) {
      const double *other = profile.loading + b * size, both = scale * control[b].scale[subgroup];
      double left = own[1 + b] - loading[0] * other[0];
      shared->plain[b + a * controls] += both * left;
      for (size_t j = 1 + controls; j < size; j++) {
        left -= loading[j] * other[j];
      }
      shared->hessian[b + a * controls] += both * left;
    }
  }
  shared->information += profile.information;
  shared->tolerance = fmin(shared->tolerance, fit->tolerance);
}

/* Factors the Hessian. A control that is lost after the first step has separated the outcome. */
static void factor_information(db_shared *shared) {
  const int32_t controls = shared->controls;
  for (int32_t a = 0; a < controls; a++) {
    const bool idle = shared->status[a] != DB_CONTROL_USED;
    shared->least[a] = idle ? INFINITY : REDUNDANT * shared->square[a];
    if (shared->steps == 0) {
      shared->sd[a] = shared->information > 0 ? sqrt(shared->square[a] / shared->information) : 0;
    }
  }
  db_eliminate(shared->plain, controls, controls, shared->least);
  for (int32_t a = 0; a < controls; a++) {
    shared->least[a] = db_is_dropped(shared->plain, controls, a) ? INFINITY : shared->least[a];
  }
  db_eliminate(shared->hessian, controls, controls, shared->least);
  for (int32_t a = 0; a < controls; a++) {
    if (shared->status[a] == DB_CONTROL_USED && db_is_dropped(shared->hessian, controls, a)) {
      shared->status[a] = shared->steps > 0         ? DB_CONTROL_SEPARATES
                          : isinf(shared->least[a]) ? DB_CONTROL_REDUNDANT
                                                    : DB_CONTROL_RACE;
      shared->converged &= shared->status[a] != DB_CONTROL_RACE;
    }
  }
}

static double slope_along_step(const db_shared *shared) {
  double slope = 0;
  for (int32_t a = 0; a < shared->controls; a++) {
    slope += shared->gradient[a] * shared->step[a];
  }
  return slope;
}

/* Goes that many times the step, and gives its longest part on the link's scale. */
static double move(db_shared *shared, double times) {
  double longest = 0;
  for (int32_t a = 0; a < shared->controls; a++) {
    shared->slope[a] += times * shared->step[a];
    shared->step[a] *= fabs(times);
    longest = fmax(longest, fabs(shared->step[a]) * shared->sd[a]);
  }
  return longest;
}

/* Solves for the step, and gives the part of it that is safe. A slope may triple. */
static double find_step(db_shared *shared) {
  const int32_t controls = shared->controls;
  factor_information(shared);
  memcpy(shared->step, shared->gradient, sizeof(double) * controls);
  db_cholesky_solve(shared->hessian, controls, shared->step);
  double excess = 1;
  for (int32_t a = 0; !shared->linear && a < controls; a++) {
    const double most = 2 + 2 * fabs(shared->slope[a]) * shared->sd[a];
    excess = fmax(excess, fabs(shared->step[a]) * shared->sd[a] / most);
  }
  return 1 / excess;
}

static void mark_separation(db_shared *shared) {
  for (int32_t a = 0; a < shared->controls; a++) {
    const double size = fmax(1, fabs(shared->slope[a]) * shared->sd[a]);
    if (fabs(shared->step[a]) * shared->sd[a] > 0.005 * size) {
      shared->status[a] = DB_CONTROL_SEPARATES;
    }
  }
}

void db_step_shared(db_shared *shared) {
  const bool overshot =
      shared->steps > 0 && shared->longest > 0.5 && !(slope_along_step(shared) > -shared->rise);
  shared->longest = move(shared, overshot ? -0.5 : find_step(shared));
  shared->rise = overshot ? shared->rise / 2 : slope_along_step(shared);
  shared->open = shared->converged && !shared->linear && shared->longest > shared->tolerance;
  if (++shared->steps == MOST_STEPS && shared->open) {
    mark_separation(shared);
    shared->open = false;
  }
  clear_sums(shared);
}

void db_pool_predictors(const db_regression *regression, const db_records *records,
                        const double *weight, const db_outcome *exposure, db_shared *shared) {
  double total = 0;
  memset(shared->bin, 0, sizeof(double) * 3 * BINS);
  for (int32_t i = 0; i < records->n; i++) {
    const double own = (weight ? weight[i] : 1) * (exposure ? exposure->value[i] : 1);
    double eta = 0;
    for (int32_t a = 0; own != 0 && a < shared->controls; a++) {
      const db_outcome *control = regression->control + a;
      eta += shared->slope[a] * (control->value[i] - control->centre[0]);
    }
    const double place = shared->linear ? 0 : eta * BINS_PER_UNIT + BINS / 2.0;
    double *bin = shared->bin + 3 * (size_t)fmin(fmax(place, 0), BINS - 1);
    bin[0] += own;
    bin[1] += own * eta;
    bin[2] += own * eta * eta;
    total += own;
  }
  shared->points = 0;
  for (const double *bin = shared->bin; bin < shared->bin + (size_t)3 * BINS; bin += 3) {
    for (int32_t side = -1; bin[0] != 0 && side <= 1; side += 2) {
      const double mean = bin[1] / bin[0], sd = sqrt(fmax(bin[2] / bin[0] - mean * mean, 0));
      shared->eta[shared->points] = mean + side * sd;
      shared->share[shared->points++] = bin[0] / total / 2;
    }
  }
}

void db_pooled_predictions(const db_regression *regression, const db_shared *shared,
                           size_t subgroup, const double *intercept, int32_t count, double *out) {
  double apart = 0, eta[DB_ROWS] = {0};
  for (int32_t a = 0; a < shared->controls; a++) {
    const double *centre = regression->control[a].centre;
    apart += shared->slope[a] * (centre[subgroup] - centre[0]);
  }
  memset(out, 0, sizeof(double) * count);
  for (int32_t first = 0; first < shared->points; first += DB_ROWS) {
    const int32_t size = shared->points - first < DB_ROWS ? shared->points - first : DB_ROWS;
    for (int32_t i = 0; i < size; i++) {
      eta[i] = shared->eta[first + i] - apart;
    }
    db_add_predictions((db_predictors){regression->walk.vectors, regression->family, size, eta},
                       shared->share + first, intercept, count, out);
  }
}
