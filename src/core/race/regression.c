#include "regression.h"

#include <float.h>
#include <math.h>

#include "../base/cholesky.h"
#include "../base/poll.h"

db_logit_workspace db_make_logit_workspace(const db_logit_data *data, const db_arena *arena) {
  const size_t size = (size_t)db_logit_size(data);
  db_logit_workspace work = {.reach = DB_NEW(arena, data->terms, double),
                             .strip = DB_NEW_ALIGNED(arena, DB_STRIP * (data->groups + 3), double),
                             .gradient = DB_NEW_ALIGNED(arena, size, double),
                             .step = DB_NEW_ALIGNED(arena, size, double),
                             .trial = DB_NEW_ALIGNED(arena, size, double),
                             .hessian = DB_NEW_ALIGNED(arena, size * size, double)};
  for (size_t j = 0; j < (size_t)data->terms; j++) {
    for (int32_t i = 0; i < data->n; i++) {
      work.reach[j] = fmax(work.reach[j], fabs(data->x[i + j * data->n]));
    }
  }
  return work;
}

void db_logit_strip(const db_logit_data *data, const double *beta, int32_t first, int32_t count,
                    double *strip) {
  memset(strip, 0, sizeof(double) * DB_STRIP * data->groups);
  for (size_t k = 0; data->offset && k < (size_t)data->groups; k++) {
    memcpy(strip + k * DB_STRIP, data->offset + first + k * data->n, sizeof(double) * count);
  }
  for (size_t k = 1; k < (size_t)data->groups; k++) {
    for (size_t j = 0; j < (size_t)data->terms; j++) {
      data->vectors->add_scaled(data->x + first + j * data->n, *beta++, count,
                                strip + k * DB_STRIP);
    }
  }
  data->vectors->softmax(strip, count, data->groups);
}

/* Adds X' diag(curvature) X to the lower triangle's block (k, l), k >= l. */
static void add_block(const db_logit_data *data, int32_t first, int32_t count,
                      const double *curvature, size_t k, size_t l, double *product,
                      double *hessian) {
  const size_t terms = (size_t)data->terms, size = (size_t)db_logit_size(data);
  double *block = hessian + k * terms + l * terms * size;
  for (size_t j = 0; j < terms; j++) {
    data->vectors->multiply(curvature, data->x + first + j * data->n, count, product);
    for (size_t m = j; m < terms; m++) {
      const double sum = data->vectors->dot(product, data->x + first + m * data->n, count);
      block[m + j * size] += sum;
      if (k != l && m != j) {
        block[j + m * size] += sum;
      }
    }
  }
}

static void add_strip(const db_logit_data *data, const double *weight, const double *beta,
                      int32_t first, int32_t count, db_logit_workspace *work) {
  const db_vectors *vectors = data->vectors;
  const double *p = work->strip;
  double *mass = work->strip + (size_t)data->groups * DB_STRIP;
  double *value = mass + DB_STRIP, *product = value + DB_STRIP;
  db_logit_strip(data, beta, first, count, work->strip);
  for (int32_t k = 1; k < data->groups; k++) {
    vectors->multiply(weight + first, p + (size_t)k * DB_STRIP, count, mass);
    for (int32_t i = 0; i < count; i++) {
      static const double indicator[2] = {0, 1};
      const bool is_member = data->group && data->group[first + i] == k + 1;
      value[i] = weight[first + i] * indicator[is_member] - mass[i];
    }
    for (size_t j = 0; j < (size_t)data->terms; j++) {
      work->gradient[j + (size_t)(k - 1) * data->terms] +=
          vectors->dot(value, data->x + first + j * data->n, count);
    }
    for (int32_t l = 1; l <= k; l++) {
      vectors->multiply(mass, p + (size_t)l * DB_STRIP, count, product);
      if (l == k) {
        memcpy(value, mass, sizeof(double) * count);
      } else {
        memset(value, 0, sizeof(double) * count);
      }
      vectors->add_scaled(product, -1, count, value);
      add_block(data, first, count, value, (size_t)k - 1, (size_t)l - 1, product, work->hessian);
    }
  }
}

static int32_t strip_length(const db_logit_data *data, int32_t first) {
  return data->n - first < DB_STRIP ? data->n - first : DB_STRIP;
}

static double ridge_of(db_penalty penalty, size_t j) {
  return penalty.scale ? penalty.ridge * penalty.scale[j] : penalty.ridge;
}

static double objective(const db_logit_data *data, const double *weight, db_penalty penalty,
                        const double *beta, double *strip) {
  double sum = 0;
  for (int32_t first = 0, count = 0; first < data->n; first += count) {
    count = strip_length(data, first);
    db_poll();
    db_logit_strip(data, beta, first, count, strip);
    for (int32_t i = 0; i < count; i++) {
      const int32_t group = data->group ? data->group[first + i] - 1 : 0;
      sum += weight[first + i] * log(fmax(strip[i + group * DB_STRIP], DBL_MIN));
    }
  }
  if (data->totals) {
    sum += data->vectors->dot(data->totals, beta, db_logit_size(data));
  }
  for (int32_t j = 0; penalty.ridge > 0 && j < db_logit_size(data); j++) {
    const double apart = beta[j] - penalty.centre[j];
    sum -= ridge_of(penalty, (size_t)j) / 2 * apart * apart;
  }
  return sum;
}

static bool newton_step(const db_logit_data *data, const double *weight, db_penalty penalty,
                        const double *beta, db_logit_workspace *work) {
  const size_t size = (size_t)db_logit_size(data);
  memset(work->gradient, 0, sizeof(double) * size);
  memset(work->hessian, 0, sizeof(double) * size * size);
  for (int32_t first = 0, count = 0; first < data->n; first += count) {
    count = strip_length(data, first);
    db_poll();
    add_strip(data, weight, beta, first, count, work);
  }
  for (size_t j = 0; data->totals && j < size; j++) {
    work->gradient[j] += data->totals[j];
  }
  for (size_t j = 0; penalty.ridge > 0 && j < size; j++) {
    work->gradient[j] -= ridge_of(penalty, j) * (beta[j] - penalty.centre[j]);
    work->hessian[j + j * size] += ridge_of(penalty, j);
  }
  if (!db_cholesky(work->hessian, (int32_t)size, 1e-13 * data->n)) {
    return false;
  }
  memcpy(work->step, work->gradient, sizeof(double) * size);
  db_cholesky_solve(work->hessian, (int32_t)size, work->step);
  return true;
}

/* A bound on how far the step moves any record's log odds between two groups. */
static double step_reach(const db_logit_data *data, const db_logit_workspace *work) {
  double bound = 0;
  for (int32_t j = 0; j < data->terms; j++) {
    double low = 0, high = 0;
    for (int32_t k = 0; k < data->groups - 1; k++) {
      low = fmin(low, work->step[j + k * data->terms]);
      high = fmax(high, work->step[j + k * data->terms]);
    }
    bound += work->reach[j] * (high - low);
  }
  return bound;
}

/* A step that moves no log odds by more than this cannot lower the likelihood
 * (Bach, 2010), so only longer ones need a search. */
#define SAFE_REACH 1.5

static double step_length(const db_logit_data *data, const double *weight, db_penalty penalty,
                          const double *beta, double reach, db_logit_workspace *work) {
  if (reach <= SAFE_REACH) {
    return 1;
  }
  const double before = objective(data, weight, penalty, beta, work->strip);
  double length = 1;
  for (int32_t halvings = 0; halvings < 60 && length * reach > SAFE_REACH; halvings++) {
    for (int32_t j = 0; j < db_logit_size(data); j++) {
      work->trial[j] = beta[j] + length * work->step[j];
    }
    if (objective(data, weight, penalty, work->trial, work->strip) >= before) {
      break;
    }
    length /= 2;
  }
  return length;
}

bool db_fit_logit(const db_logit_data *data, const double *weight, db_penalty penalty,
                  double tolerance, db_logit_workspace *work, double *beta) {
  const int32_t most = penalty.ridge > 0 ? 200 : 30;
  for (int32_t iteration = 0; iteration < most; iteration++) {
    if (!newton_step(data, weight, penalty, beta, work)) {
      return false;
    }
    const double reach = step_reach(data, work);
    const double size =
        data->totals ? sqrt(data->vectors->dot(work->gradient, work->step, db_logit_size(data)))
                     : reach;
    const double length =
        size < tolerance ? 1 : step_length(data, weight, penalty, beta, reach, work);
    for (int32_t j = 0; j < db_logit_size(data); j++) {
      beta[j] += length * work->step[j];
    }
    if (size < tolerance) {
      return true;
    }
  }
  return false;
}
