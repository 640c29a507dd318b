#include "spread.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../base/records.h"

/* The paper's inverse gamma prior on sigma. */
#define PRIOR_SHAPE 4.0
#define PRIOR_SCALE 1.5

size_t db_spread_scratch(const db_birdie *model) {
  const size_t groups = (size_t)model->groups, size = groups * model->levels;
  return size * (size + 1) + groups * groups;
}

/* Adds the outer products of a run's scores in the cell's effects. They allow
 * for not knowing the groups, which the M-step's curvature does not. */
static void add_information(const db_birdie *model, const db_birdie_fit *fit, size_t at,
                            double *pairs, double *residual, double *information) {
  const size_t groups = (size_t)model->groups, size = groups * model->levels;
  const db_run run = db_birdie_run(model, fit, at);
  const double *own = fit->theta + at * groups;
  model->mixtures->curvature(&run, own, pairs);
  for (size_t a = 0; a < groups * groups; a++) {
    pairs[a] *= own[a / groups] * own[a % groups];
  }
  const double *theta = fit->theta + at / model->levels * size;
  for (size_t a = 0; a < size; a++) {
    residual[a] = (double)(a / groups == at % model->levels) - theta[a];
  }
  for (size_t a = 0; run.n > 0 && a < size; a++) {
    for (size_t first = a - a % groups; first < size; first += groups) {
      for (size_t m = 0; m < groups; m++) {
        information[first + m + a * size] +=
            pairs[m + a % groups * groups] * residual[a] * residual[first + m];
      }
    }
  }
}

double db_update_spreads(const db_birdie *model, const db_birdie_fit *fit, const double *u,
                         size_t stride, double *scratch, double *sigma) {
  const size_t groups = (size_t)model->groups, size = groups * model->levels;
  double *information = scratch, *vector = information + size * size, *pairs = vector + size;
  /* How many of each group's effects the data, and not the prior, determine. */
  double determined[DB_MAX_GROUPS] = {0};
  for (size_t cell = 0; cell < (size_t)model->cells; cell++) {
    memset(information, 0, sizeof(double) * size * size);
    for (size_t l = 0; l < (size_t)model->levels; l++) {
      add_information(model, fit, cell * model->levels + l, pairs, vector, information);
    }
    for (size_t a = 0; a < size; a++) {
      information[a + a * size] += 1 / (sigma[a % groups] * sigma[a % groups]);
    }
    const bool factored = db_cholesky(information, (int32_t)size, 0);
    for (size_t a = 0; factored && a < size; a++) {
      memset(vector, 0, sizeof(double) * size);
      vector[a] = 1;
      db_cholesky_solve(information, (int32_t)size, vector);
      determined[a % groups] += 1 - vector[a] / (sigma[a % groups] * sigma[a % groups]);
    }
  }
  double change = 0;
  for (size_t k = 0; k < groups; k++) {
    double squares = 0;
    for (size_t at = 0; at < db_runs(model); at++) {
      squares += u[at + k * stride] * u[at + k * stride];
    }
    /* The root of (determined + shape + 1) sigma^2 - scale sigma - squares. */
    const double a = determined[k] + PRIOR_SHAPE + 1;
    const double next = (PRIOR_SCALE + sqrt(PRIOR_SCALE * PRIOR_SCALE + 4 * a * squares)) / (2 * a);
    change = fmax(change, fabs(next / sigma[k] - 1));
    sigma[k] = next;
  }
  return change;
}
