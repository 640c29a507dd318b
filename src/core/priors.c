#include "priors.h"

#include <math.h>
#include <stddef.h>

#include "records.h"
#include "variates.h"

void db_start_prior_draws(const db_priors *priors, uint64_t seed, uint32_t replicate,
                          db_prior_draws *draws) {
  draws->normal = db_make_key(seed, DB_FOR_PRIORS);
  draws->uniform = db_make_key(seed, DB_FOR_ZERO_CELLS);
  draws->seed = seed;
  draws->replicate = replicate;
  const db_key key = db_make_key(seed, DB_FOR_JOINT);
  for (int32_t j = 0; priors->joint && j < priors->factor_columns; j += 2) {
    db_normal_pair(key, replicate, (uint32_t)j / 2, draws->joint + j);
  }
}

void db_draw_resurvey(const db_priors *priors, const db_prior_draws *draws, int32_t node,
                      double *truth, double *survey) {
  const size_t first = (size_t)node * priors->groups;
  db_stream stream = db_make_stream(draws->seed + 0x9E3779B97F4A7C15u * (uint64_t)node,
                                    DB_FOR_RESURVEY, draws->replicate / 2);
  for (int32_t k = 0; k < priors->groups; k++) {
    truth[k] = survey[k] = priors->share[first + k];
    if (priors->shape[first + k] > 0) {
      /* The floor keeps a draw of a tiny shape within the range of floats. */
      truth[k] = 1e-9 + priors->scale[first + k] * db_gamma(&stream, priors->shape[first + k]);
      survey[k] = (double)db_poisson_once(&stream, truth[k]);
    }
  }
}

void db_draw_prior(const db_priors *priors, const db_prior_draws *draws, int32_t node,
                   double *out) {
  if (priors->shape) {
    double other[DB_MAX_GROUPS];
    const bool odd = draws->replicate % 2;
    db_draw_resurvey(priors, draws, node, odd ? other : out, odd ? out : other);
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
