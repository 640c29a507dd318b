/* The pooled and saturated models: in each cell, each group's outcome is
 * categorical with a Dirichlet prior. Cells share nothing, so each runs its own
 * EM. The parameters are theta itself, and the prior is two groups x levels
 * blocks: EM's pseudo-counts, then the sampler's Dirichlet parameters. */
#include <math.h>

#include "../base/cholesky.h"
#include "../base/records.h"
#include "../random/variates.h"
#include "birdie.h"

static size_t block_size(const db_birdie *model) { return (size_t)model->groups * model->levels; }

static size_t parameters(const db_birdie *model) { return block_size(model) * model->cells; }

static size_t scratch(const db_birdie *model) {
  return (3 + (size_t)model->groups) * block_size(model) + (size_t)model->groups * model->groups;
}

/* The pseudo-count of element `at` of a cell's block, for EM or for the sampler. */
static double pseudo_count(const db_birdie *model, const db_birdie_fit *fit, size_t cell, size_t at,
                           bool sampled) {
  if (model->centring) {
    return model->strength * fit->centre[cell * block_size(model) + at];
  }
  return model->prior[sampled * block_size(model) + at];
}

typedef struct {
  const db_birdie *model;
  db_birdie_fit *fit;
  size_t cell;
} context;

static double step(void *memory, const double *from, double *to, bool scored) {
  const context *in = memory;
  const size_t size = block_size(in->model), first = in->cell * size;
  memcpy(in->fit->theta + first, from, sizeof(double) * size);
  /* An extrapolation magnifies rounding errors in the sums, which would pass for
   * a change in the objective. */
  db_normalise_levels(in->model, in->fit->theta + first);
  double objective = db_expect_cell(in->model, in->fit, in->cell, scored);
  for (size_t at = 0; at < size; at++) {
    const double pseudo = pseudo_count(in->model, in->fit, in->cell, at, false);
    objective += scored && pseudo > 0 ? pseudo * log(in->fit->theta[first + at]) : 0;
    to[at] = in->fit->sums[first + at] + pseudo;
  }
  db_normalise_levels(in->model, to);
  return objective;
}

/* One level's curvature H, with the prior's, as a Cholesky factor. */
static bool factor_level(const context *in, size_t level, const double *theta, double *factor) {
  const db_birdie *model = in->model;
  const size_t groups = (size_t)model->groups;
  const db_run run = db_birdie_run(model, in->fit, in->cell * model->levels + level);
  model->mixtures->curvature(&run, theta, factor);
  for (size_t k = 0; k < groups; k++) {
    const double pseudo = pseudo_count(model, in->fit, in->cell, k + level * groups, false);
    factor[k + k * groups] += pseudo / (theta[k] * theta[k]);
  }
  return db_cholesky(factor, model->groups, 0);
}

/* A Newton step within the simplex, shortened to keep theta positive. Returns the
 * largest change, or 0 if there is no step to take. The objective is a sum of
 * logs of linear forms, so its gradient is H theta. */
static double newton_step(const context *in, double *theta) {
  const size_t groups = (size_t)in->model->groups, size = block_size(in->model);
  double *step = in->fit->scratch, *factors = step + size, *total = factors + size * groups;
  double multiplier[DB_MAX_GROUPS], column[DB_MAX_GROUPS];
  memset(total, 0, sizeof(double) * groups * groups);
  for (size_t at = 0; at < size; at += groups) {
    if (!factor_level(in, at / groups, theta + at, factors + at * groups)) {
      return 0;
    }
    for (size_t k = 0; k < groups; k++) {
      memset(column, 0, sizeof(double) * groups);
      column[k] = multiplier[k] = 1;
      db_cholesky_solve(factors + at * groups, in->model->groups, column);
      for (size_t m = 0; m < groups; m++) {
        total[m + k * groups] += column[m];
      }
    }
  }
  if (!db_cholesky(total, in->model->groups, 0)) {
    return 0;
  }
  db_cholesky_solve(total, in->model->groups, multiplier);
  double length = 1, largest = 0;
  for (size_t at = 0; at < size; at += groups) {
    memcpy(column, multiplier, sizeof(double) * groups);
    db_cholesky_solve(factors + at * groups, in->model->groups, column);
    for (size_t k = 0; k < groups; k++) {
      step[at + k] = theta[at + k] - column[k];
      length = step[at + k] < 0 ? fmin(length, -0.8 * theta[at + k] / step[at + k]) : length;
      largest = fmax(largest, fabs(step[at + k]));
    }
  }
  for (size_t at = 0; at < size; at++) {
    theta[at] += length * step[at];
  }
  db_normalise_levels(in->model, theta);
  return largest;
}

/* In a replicate, a few Newton steps move the warm start most of the way, where
 * EM would need a hundred. EM still has the last word. */
static void improve_start(const context *in, double *theta) {
  for (size_t at = 0; at < block_size(in->model); at++) {
    if (!(theta[at] > 1e-12)) {
      return;
    }
  }
  for (int32_t i = 0; i < 10 && newton_step(in, theta) > 1e-4; i++) {
  }
}

static bool maximise(const db_birdie *model, const db_em_control *control, bool full,
                     db_birdie_fit *fit) {
  context in = {model, fit, 0};
  const db_em em = {&in, block_size(model), true, step};
  bool converged = true;
  for (; in.cell < (size_t)model->cells; in.cell++) {
    const int32_t *start = fit->run_start + in.cell * model->levels;
    if (!full && start[model->levels] - start[0] > 200) {
      improve_start(&in, fit->parameters + in.cell * em.size);
    }
    converged &= db_squarem(&em, control, fit->parameters + in.cell * em.size, fit->scratch);
  }
  return converged;
}

static void draw(const db_birdie *model, db_stream *stream, db_birdie_fit *fit) {
  const size_t size = block_size(model);
  for (size_t first = 0; first < parameters(model); first += size) {
    for (size_t at = 0; at < size; at++) {
      const double shape = fit->sums[first + at] + pseudo_count(model, fit, first / size, at, true);
      fit->theta[first + at] = 1e-200 + (shape > 0 ? db_gamma(stream, shape) : 0);
    }
    db_normalise_levels(model, fit->theta + first);
  }
}

static double log_prior(const db_birdie *model, const db_birdie_fit *fit, size_t cell) {
  const double *theta = fit->theta + cell * block_size(model);
  double sum = 0;
  for (size_t at = 0; at < block_size(model); at++) {
    if (!(theta[at] > 0)) {
      return -INFINITY;
    }
    sum += (pseudo_count(model, fit, cell, at, true) - 1) * log(theta[at]);
  }
  return sum;
}

const db_family db_dirichlet_family = {parameters, scratch, maximise, draw, log_prior};
