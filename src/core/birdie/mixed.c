/* The multinomial mixed-effects model: group k's log chance of level l in a cell
 * is x' beta[k, l] + u[k, cell, l] up to a constant, and u ~ N(0, sigma[k]^2).
 *
 * The parameters are, group by group, beta (terms x levels) and u
 * (levels x cells); then sigma[groups]. prior[terms x groups] holds beta's
 * standard deviations. EM finds the mode of beta and u given sigma. */
#include <math.h>

#include "../base/cholesky.h"
#include "../base/poll.h"
#include "spread.h"

static size_t fixed_size(const db_birdie *model) { return (size_t)model->terms * model->levels; }

static size_t group_size(const db_birdie *model) { return fixed_size(model) + db_runs(model); }

static size_t effects(const db_birdie *model) { return group_size(model) * model->groups; }

static size_t parameters(const db_birdie *model) { return effects(model) + model->groups; }

static size_t scratch(const db_birdie *model) {
  return 3 * effects(model) + group_size(model) + fixed_size(model) * fixed_size(model) +
         4 * (size_t)model->levels + db_spread_scratch(model);
}

/* One group's part of the problem. */
typedef struct {
  const db_birdie *model;
  db_birdie_fit *fit;
  size_t k;
  double sigma;
  double *step, *hessian;                /* group_size, and fixed_size squared */
  double *inverse, *lean, *score, *work; /* levels each */
} part;

static double linear_part(const db_birdie *model, const double *beta, size_t cell, size_t level) {
  double sum = 0;
  for (size_t j = 0; j < (size_t)model->terms; j++) {
    sum += model->x[j + cell * model->terms] * beta[j + level * model->terms];
  }
  return sum;
}

static double log_prior(const part *in, const double *effect) {
  const db_birdie *model = in->model;
  double sum = 0;
  for (size_t at = 0; at < group_size(model); at++) {
    const double sd =
        at < fixed_size(model) ? model->prior[at % model->terms + in->k * model->terms] : in->sigma;
    sum -= effect[at] * effect[at] / (2 * sd * sd);
  }
  return sum;
}

/* Returns the expected log likelihood at `effect`; stores theta if `keep`. */
static double chances(const part *in, const double *effect, bool keep) {
  const db_birdie *model = in->model;
  const size_t levels = (size_t)model->levels;
  double likelihood = 0, *eta = in->work;
  for (size_t cell = 0; cell < (size_t)model->cells; cell++) {
    const size_t first = cell * levels * model->groups + in->k;
    double top = -INFINITY, total = 0, people = 0;
    for (size_t l = 0; l < levels; l++) {
      eta[l] = linear_part(model, effect, cell, l) + effect[fixed_size(model) + cell * levels + l];
      top = fmax(top, eta[l]);
    }
    for (size_t l = 0; l < levels; l++) {
      const double count = in->fit->sums[first + l * model->groups];
      likelihood += count * (eta[l] - top);
      people += count;
      total += eta[l] = exp(eta[l] - top);
    }
    likelihood -= keep ? 0 : people * log(total);
    for (size_t l = 0; keep && l < levels; l++) {
      in->fit->theta[first + l * model->groups] = eta[l] / total;
    }
  }
  return likelihood;
}

/* A cell's curvature in u is n (diag(theta) - theta theta') + I / sigma^2. By
 * Sherman and Morrison its inverse is diag(inverse) + scale lean lean'. Returns
 * the scale, and sets `score` to the likelihood's gradient. */
static double cell_system(const part *in, size_t cell) {
  const size_t levels = (size_t)in->model->levels, groups = (size_t)in->model->groups;
  const double *theta = in->fit->theta + cell * levels * groups + in->k;
  const double *count = in->fit->sums + cell * levels * groups + in->k;
  const double precision = 1 / (in->sigma * in->sigma);
  double n = 0, leaning = 0;
  for (size_t l = 0; l < levels; l++) {
    n += count[l * groups];
  }
  for (size_t l = 0; l < levels; l++) {
    in->inverse[l] = 1 / (n * theta[l * groups] + precision);
    leaning += in->lean[l] = theta[l * groups] * in->inverse[l];
    in->score[l] = count[l * groups] - n * theta[l * groups];
  }
  return n / (precision * leaning);
}

static void apply_inverse(const part *in, double scale, double *v) {
  double along = 0;
  for (int32_t l = 0; l < in->model->levels; l++) {
    along += in->lean[l] * v[l];
  }
  for (int32_t l = 0; l < in->model->levels; l++) {
    v[l] = in->inverse[l] * v[l] + scale * along * in->lean[l];
  }
}

/* Eliminates one cell's u from Newton's equations for beta. */
static void eliminate_cell(const part *in, size_t cell, const double *u) {
  db_poll();
  const size_t levels = (size_t)in->model->levels, terms = (size_t)in->model->terms;
  const double *x = in->model->x + cell * terms;
  const double scale = cell_system(in, cell), precision = 1 / (in->sigma * in->sigma);
  for (size_t l = 0; l < levels; l++) {
    in->work[l] = in->score[l] - precision * u[l];
  }
  apply_inverse(in, scale, in->work);
  for (size_t l = 0; l < levels; l++) {
    for (size_t j = 0; j < terms; j++) {
      in->step[j + l * terms] += precision * (u[l] + in->work[l]) * x[j];
    }
    for (size_t m = l; m < levels; m++) {
      const double inverse = (l == m) * in->inverse[l] + scale * in->lean[l] * in->lean[m];
      const double weight = precision * ((l == m) - precision * inverse);
      for (size_t j = 0; j < terms; j++) {
        double *column = in->hessian + m * terms + (j + l * terms) * levels * terms;
        for (size_t i = 0; i < terms; i++) {
          column[i] += weight * x[i] * x[j];
        }
      }
    }
  }
}

static bool newton_step(const part *in, const double *effect) {
  const db_birdie *model = in->model;
  const size_t fixed = fixed_size(model), levels = (size_t)model->levels;
  const double precision = 1 / (in->sigma * in->sigma);
  memset(in->hessian, 0, sizeof(double) * fixed * fixed);
  for (size_t at = 0; at < fixed; at++) {
    const double sd = model->prior[at % model->terms + in->k * model->terms];
    in->hessian[at + at * fixed] = 1 / (sd * sd);
    in->step[at] = -effect[at] / (sd * sd);
  }
  for (size_t cell = 0; cell < (size_t)model->cells; cell++) {
    eliminate_cell(in, cell, effect + fixed + cell * levels);
  }
  if (!db_cholesky(in->hessian, (int32_t)fixed, 0)) {
    return false;
  }
  db_cholesky_solve(in->hessian, (int32_t)fixed, in->step);
  for (size_t cell = 0; cell < (size_t)model->cells; cell++) {
    const double scale = cell_system(in, cell), *u = effect + fixed + cell * levels;
    double *change = in->step + fixed + cell * levels;
    for (size_t l = 0; l < levels; l++) {
      in->work[l] = linear_part(model, in->step, cell, l);
      change[l] = in->score[l] - precision * (u[l] - in->work[l]);
    }
    apply_inverse(in, scale, change);
    for (size_t l = 0; l < levels; l++) {
      change[l] -= in->work[l];
    }
  }
  return true;
}

/* The M-step is one Newton step, halved until it does not go downhill. */
static void improve(const part *in, const double *from, double *to) {
  const db_birdie *model = in->model;
  if (!newton_step(in, from)) {
    /* Not a number, so that this step cannot be taken for convergence. */
    for (size_t at = 0; at < group_size(model); at++) {
      to[at] = NAN;
    }
    return;
  }
  double reach = 0;
  for (size_t at = 0; at < db_runs(model); at++) {
    reach = fmax(reach, fabs(in->step[fixed_size(model) + at] +
                             linear_part(model, in->step, at / model->levels, at % model->levels)));
  }
  /* As in race/regression.c, a step that moves no log odds by over 1.5 needs no check. */
  const double before = reach > 0.75 ? chances(in, from, false) + log_prior(in, from) : 0;
  for (int32_t halvings = 0; halvings < 60; halvings++) {
    const double length = ldexp(1, -halvings);
    for (size_t at = 0; at < group_size(model); at++) {
      to[at] = from[at] + length * in->step[at];
    }
    if (length * reach <= 0.75 || chances(in, to, false) + log_prior(in, to) >= before) {
      return;
    }
  }
}

static part for_group(const part *all, size_t k) {
  part one = *all;
  one.k = k;
  one.sigma = all->fit->parameters[effects(all->model) + k];
  return one;
}

static double step(void *memory, const double *from, double *to, bool scored) {
  const part *all = memory;
  const db_birdie *model = all->model;
  double objective = 0;
  for (size_t k = 0; k < (size_t)model->groups; k++) {
    const part one = for_group(all, k);
    chances(&one, from + k * group_size(model), true);
    objective += log_prior(&one, from + k * group_size(model));
  }
  for (size_t cell = 0; cell < (size_t)model->cells; cell++) {
    objective += db_expect_cell(model, all->fit, cell, scored);
  }
  for (size_t k = 0; k < (size_t)model->groups; k++) {
    const part one = for_group(all, k);
    improve(&one, from + k * group_size(model), to + k * group_size(model));
  }
  return objective;
}

static bool maximise(const db_birdie *model, const db_em_control *control, bool full,
                     db_birdie_fit *fit) {
  const size_t levels = (size_t)model->levels;
  part all = {.model = model, .fit = fit, .step = fit->scratch + 3 * effects(model)};
  all.hessian = all.step + group_size(model);
  all.inverse = all.hessian + fixed_size(model) * fixed_size(model);
  all.lean = all.inverse + levels;
  all.score = all.lean + levels;
  all.work = all.score + levels;
  const db_em em = {&all, effects(model), false, step};
  db_em_control rough = *control;
  rough.tolerance = fmax(control->tolerance, 1e-4);
  bool settled = !full;
  for (int32_t round = 0; round < 100 && !settled; round++) {
    if (!db_squarem(&em, &rough, fit->parameters, fit->scratch)) {
      return false;
    }
    settled = db_update_spreads(model, fit, fit->parameters + fixed_size(model), group_size(model),
                                all.work + levels, fit->parameters + effects(model)) < 2e-3;
  }
  return db_squarem(&em, control, fit->parameters, fit->scratch) && settled;
}

const db_family db_mixed_family = {parameters, scratch, maximise, NULL, NULL};
