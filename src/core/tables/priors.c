#include "priors.h"

#include <math.h>
#include <stddef.h>

#include "../base/records.h"

void db_start_prior_draws(const db_priors *priors, uint64_t seed, uint32_t replicate,
                          db_prior_draws *draws) {
  draws->normal = db_make_key(seed, DB_FOR_PRIORS);
  draws->uniform = db_make_key(seed, DB_FOR_ZERO_CELLS);
  draws->resurvey = db_make_key(seed, DB_FOR_RESURVEY);
  draws->replicate = replicate;
  const db_key key = db_make_key(seed, DB_FOR_JOINT);
  for (int32_t j = 0; priors->joint && j < priors->factor_columns; j += 2) {
    db_normal_pair(key, replicate, (uint32_t)j / 2, draws->joint + j);
  }
}

static double draw_resurvey(const db_priors *priors, const db_prior_draws *draws, size_t cell) {
  const double shape = priors->shape[cell], a = shape + (shape < 1);
  if (!(shape > 0)) {
    return priors->share[cell];
  }
  double z[2], u[2];
  db_normal_pair(draws->resurvey, draws->replicate / 2, 2 * (uint32_t)cell, z);
  db_uniform_pair(draws->resurvey, draws->replicate / 2, 2 * (uint32_t)cell + 1, u);
  const double root = fmax(0, 1 - 1 / (9 * a) + z[0] / sqrt(9 * a));
  const double mean = DB_LEAST_TRUTH + priors->scale[cell] * a * root * root * root *
                                           (shape < 1 ? pow(u[0], 1 / shape) : 1);
  if (draws->replicate % 2 == 0) {
    return mean;
  }
  if (mean >= DB_LARGE_SURVEY) {
    return pow(sqrt(mean - 0.25) + z[1] / 2, 2);
  }
  int32_t count = 0;
  for (double mass = exp(-mean), below = mass; u[1] > below && count < DB_SURVEY_STEPS;) {
    mass *= mean / ++count;
    below += mass;
  }
  return count;
}

void db_draw_prior(const db_priors *priors, const db_prior_draws *draws, int32_t node,
                   double *out) {
  if (priors->shape) {
    for (int32_t k = 0; k < priors->groups; k++) {
      out[k] = draw_resurvey(priors, draws, (size_t)node * priors->groups + k);
    }
    return;
  }
  const int32_t groups = priors->groups, columns = priors->factor_columns;
  const size_t first = (size_t)node * groups;
  const bool uniform = priors->zero_counts == DB_ZERO_UNIFORM;
  double z[DB_MAX_GROUPS] = {0}, u[DB_MAX_GROUPS] = {0};
  for (int32_t k = 0; db_priors_vary(priors) && k < groups; k += 2) {
    const uint32_t counter = db_node_counter(node, groups) + (uint32_t)k / 2;
    db_normal_pair(draws->normal, draws->replicate, counter, z + k);
    if (uniform) {
      db_uniform_pair(draws->uniform, draws->replicate, counter, u + k);
    }
  }
  const double *normals = priors->joint ? draws->joint : z;
  for (int32_t k = 0; k < groups; k++) {
    double value = priors->share[first + k];
    const double sd = priors->sd ? priors->sd[first + k] : 0;
    if (value > 0 || priors->zero_counts == DB_ZERO_NORMAL) {
      value += sd * z[k];
    } else if (uniform) {
      value = DB_SQRT_12 * sd * u[k];
    }
    for (size_t j = 0; priors->factor && j < (size_t)columns; j++) {
      value += priors->factor[first * columns + j * groups + k] * normals[j];
    }
    out[k] = fmax(value, 0);
  }
}
