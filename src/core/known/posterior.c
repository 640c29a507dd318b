#include "posterior.h"

#include <math.h>

#include "../base/cholesky.h"

enum { MOST_STEPS = 100, MOST_FEATURES = 24 };

/* The squared length of the last step, in standard errors. */
#define FULL_TOLERANCE 1e-12
#define REPLICATE_TOLERANCE 0.02

struct db_posterior {
  db_rows rows;
  db_terms gathering;
  double *p, *q;
  double *x; /* DB_ROWS x (groups + terms - 1): each group's log p, then the shared terms */
  double *gradient, *hessian, *zeros;
};

static int32_t features_of(const db_report_terms *terms) {
  return terms->features < MOST_FEATURES ? terms->features : MOST_FEATURES;
}

int32_t db_posterior_terms(const db_report_terms *terms) {
  return 1 + terms->crossed + features_of(terms);
}

db_posterior *db_make_posterior(int32_t groups, int32_t terms, const db_arena *arena) {
  const size_t size = (size_t)groups * terms;
  db_posterior *work = DB_NEW_ALIGNED(arena, 1, db_posterior);
  work->gathering.strip = DB_NEW_ALIGNED(arena, 2 * DB_STRIP, double);
  work->p = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  work->q = DB_NEW_ALIGNED(arena, DB_STRIP * groups, double);
  work->x = DB_NEW_ALIGNED(arena, DB_ROWS * (groups + terms), double);
  work->gradient = DB_NEW_ALIGNED(arena, size, double);
  work->hessian = DB_NEW_ALIGNED(arena, size * size, double);
  work->zeros = DB_NEW_ALIGNED(arena, size, double);
  return work;
}

/* One of a group's terms. */
static const double *term_of(const db_reporting *model, const db_posterior *work, size_t group,
                             size_t term) {
  return work->x + (term == 0 ? group : model->records.groups + term - 1) * DB_ROWS;
}

static void set_terms(const db_reporting *model, const double *p, db_posterior *work) {
  const db_terms *rows = &work->gathering;
  const size_t count = (size_t)rows->count;
  double *x = work->x;
  for (size_t k = 0; k < (size_t)model->records.groups; k++, x += DB_ROWS) {
    for (size_t i = 0; i < count; i++) {
      x[i] = log(p[i + k * count] + DB_LEAST_PROBABILITY);
    }
  }
  for (int32_t j = 0; j < model->terms.crossed; j++, x += DB_ROWS) {
    if (j > 0 && !model->terms.level) {
      db_gather_feature(model, &model->terms.slope, rows, x);
    }
    for (size_t i = 0; (j == 0 || model->terms.level) && i < count; i++) {
      x[i] = j == 0 || model->terms.level[rows->record[i]] == j + 1;
    }
  }
  for (int32_t f = 0; f < features_of(&model->terms); f++, x += DB_ROWS) {
    db_gather_feature(model, model->terms.feature + f, rows, x);
  }
}

const double *db_posterior_of(const db_reporting *model, const double *beta, const int32_t *record,
                              int32_t count, const double *p, db_posterior *work) {
  const db_vectors *vectors = model->walk.vectors;
  const size_t terms = (size_t)model->terms.posterior;
  work->gathering.count = count;
  work->gathering.record = record;
  set_terms(model, p, work);
  memset(work->q, 0, sizeof(double) * DB_STRIP * model->records.groups);
  for (size_t k = 0; k < (size_t)model->records.groups; k++) {
    for (size_t a = 0; a < terms; a++) {
      vectors->add_scaled(term_of(model, work, k, a), beta[a + k * terms] + (a == 0), count,
                          work->q + k * DB_STRIP);
    }
  }
  vectors->softmax(work->q, count, model->records.groups);
  return work->q;
}

/* Adds the block of the Hessian's lower triangle for groups k and m, where m is not before k. */
static void add_block(const db_reporting *model, size_t k, size_t m, db_posterior *work) {
  const db_vectors *vectors = model->walk.vectors;
  const size_t terms = (size_t)model->terms.posterior, size = terms * model->records.groups;
  db_rows *rows = &work->rows;
  double *weight = rows->scratch[0], *weighted = rows->scratch[1];
  double *block = work->hessian + m * terms + k * terms * size;
  for (int32_t i = 0; i < rows->count; i++) {
    weight[i] =
        rows->weight[i] * work->q[i + k * DB_STRIP] * ((k == m) - work->q[i + m * DB_STRIP]);
  }
  for (size_t a = 0; a < terms; a++) {
    vectors->multiply(weight, term_of(model, work, k, a), rows->count, weighted);
    for (size_t b = 0; b < terms; b++) {
      /* The shared terms' products are symmetric. */
      const bool found = b > 0 && b < a;
      block[b + a * size] =
          found ? block[a + b * size]
                : block[b + a * size] +
                      vectors->dot(weighted, term_of(model, work, m, b), rows->count);
    }
  }
}

/* The prior's standard deviation is a half for log p, and 2 for the others. */
static double precision(const db_reporting *model, int32_t term) {
  return model->terms.unit * (term == 0 ? 4 : 0.25);
}

void db_pull_posterior(const db_reporting *model, const double *beta, double *gradient) {
  const int32_t terms = model->terms.posterior;
  for (int32_t k = 0; k < model->records.groups; k++) {
    for (int32_t a = 0; a < terms; a++) {
      *gradient++ -= precision(model, a) * *beta++;
    }
  }
}

static void add_records(const db_reporting *model, const db_sample *sample, const double *beta,
                        bool curved, db_posterior *work) {
  const size_t groups = (size_t)model->records.groups, terms = (size_t)model->terms.posterior;
  db_rows *rows = &work->rows;
  db_start_rows(&model->walk, model->subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    db_keep_known(model, rows);
    db_gather_probabilities(&model->records, sample, db_some_rows(rows), work->p);
    const double *q = db_posterior_of(model, beta, rows->record, rows->count, work->p, work);
    for (size_t k = 0; k < groups; k++) {
      double *residual = rows->scratch[0];
      for (int32_t i = 0; i < rows->count; i++) {
        const bool own = (size_t)model->group[rows->record[i]] == k + 1;
        residual[i] = rows->weight[i] * (own - q[i + k * DB_STRIP]);
      }
      for (size_t a = 0; a < terms; a++) {
        work->gradient[a + k * terms] +=
            model->walk.vectors->dot(residual, term_of(model, work, k, a), rows->count);
      }
      for (size_t m = k; curved && m < groups; m++) {
        add_block(model, k, m, work);
      }
    }
  }
}

/* Sets the gradient at beta and, if it is `curved`, the Hessian's factor. */
static void take_pass(const db_reporting *model, const db_sample *sample, const double *beta,
                      bool curved, db_posterior *work) {
  const int32_t terms = model->terms.posterior, size = terms * model->records.groups;
  memset(work->gradient, 0, sizeof(double) * size);
  db_pull_posterior(model, beta, work->gradient);
  if (curved) {
    memset(work->hessian, 0, sizeof(double) * size * size);
    for (int32_t a = 0; a < size; a++) {
      work->hessian[a + a * size] = precision(model, a % terms);
    }
  }
  add_records(model, sample, beta, curved, work);
  if (curved) {
    db_eliminate(work->hessian, size, size, work->zeros);
  }
}

void db_posterior_covariance(const db_reporting *model, const db_sample *sample, const double *beta,
                             db_posterior *work, double *out) {
  take_pass(model, sample, beta, true, work);
  db_invert(work->hessian, model->terms.posterior * model->records.groups, out);
}

/* About the most that a step changes a record's log odds. Logarithms reach 9, and features 4. */
static double longest_change(const db_reporting *model, const double *step) {
  const size_t terms = (size_t)model->terms.posterior;
  double longest = 0;
  for (size_t k = 0; k < (size_t)model->records.groups; k++, step += terms) {
    double squares = 0;
    for (size_t a = 0; a < terms; a++) {
      squares += step[a] * step[a] * (a == 0 ? 25 : 2);
    }
    longest = fmax(longest, sqrt(squares));
  }
  return longest;
}

double db_safe_posterior_step(const db_reporting *model, const double *step) {
  return fmin(1, 1.4 / longest_change(model, step));
}

/* Newton's method. After a short step the last Hessian serves again. */
bool db_fit_posterior(const db_reporting *model, const db_sample *sample, db_posterior *work,
                      double *beta) {
  const int32_t terms = model->terms.posterior, size = terms * model->records.groups;
  const double tolerance =
      model->terms.unit * (sample->replicate > 0 ? REPLICATE_TOLERANCE : FULL_TOLERANCE);
  for (int32_t a = 0; a < size; a++) {
    beta[a] = model->first_posterior ? model->first_posterior[a] : 0;
  }
  double change = INFINITY;
  for (int32_t steps = 0; steps < MOST_STEPS; steps++) {
    take_pass(model, sample, beta, change > 0.7 || steps % 4 == 0, work);
    db_forward(work->hessian, size, size, work->gradient);
    const double length = model->walk.vectors->dot(work->gradient, work->gradient, size);
    db_backward(work->hessian, size, size, work->gradient);
    change = longest_change(model, work->gradient);
    model->walk.vectors->add_scaled(work->gradient, db_safe_posterior_step(model, work->gradient),
                                    size, beta);
    if (length < tolerance) {
      return true;
    }
  }
  return false;
}
