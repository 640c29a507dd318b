#include "criteria.h"

#include <math.h>

#include "../base/cholesky.h"

db_criterion *db_make_criterion(const db_reporting *model, const db_arena *arena) {
  const int32_t size = db_reporting_terms(model);
  db_criterion *work = DB_NEW_ALIGNED(arena, 1, db_criterion);
  work->terms = db_make_terms(model, arena);
  work->gradient = DB_NEW_ALIGNED(arena, size, double);
  work->curvature = db_make_products(size, 0, 1, arena);
  work->instruments = db_make_terms(model, arena);
  work->covariance = db_make_products(size, 0, 1, arena);
  work->totals = DB_NEW_ALIGNED(arena, size, double);
  work->missed = DB_NEW_ALIGNED(arena, size, double);
  work->derivative = DB_NEW_ALIGNED(arena, size * size, double);
  return work;
}

static void load_probabilities(const db_reporting *model, const db_sample *sample,
                               const db_rows *rows, db_terms *out) {
  out->count = rows->count;
  out->record = rows->record;
  db_gather_probabilities(&model->records, sample, db_some_rows(rows), out->member);
  db_set_terms(model, out);
}

/* Adds each term's total by `weight` to out[terms]. */
static void add_totals(const db_reporting *model, const db_terms *rows, const double *weight,
                       double *out) {
  for (size_t a = 0; a < (size_t)db_reporting_terms(model); a++) {
    out[a] += model->walk.vectors->dot(rows->terms + a * rows->count, weight, rows->count);
  }
}

static void evaluate_logistic(const db_reporting *model, const db_sample *sample,
                              const double *beta, db_criterion *work) {
  db_rows *rows = &work->rows;
  const double *reports = work->terms.strip, *declines = reports + DB_STRIP;
  memset(work->gradient, 0, sizeof(double) * db_reporting_terms(model));
  db_clear_products(work->curvature, 0);
  db_start_rows(&model->walk, model->subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    load_probabilities(model, sample, rows, &work->terms);
    db_set_chances(model, beta, &work->terms);
    double *residual = rows->scratch[0];
    for (int32_t i = 0; i < rows->count; i++) {
      residual[i] = rows->weight[i] * (declines[i] - (model->group[rows->record[i]] == 0));
      rows->weight[i] *= reports[i] * declines[i];
    }
    add_totals(model, &work->terms, residual, work->gradient);
    db_add_products(model->walk.vectors, &model->records, rows, work->terms.terms, work->curvature);
  }
}

/* If reporting ignores race, the missed totals' covariance is the odds times the products. */
void db_prepare_criterion(const db_reporting *model, const db_sample *sample, double odds,
                          db_criterion *work) {
  const int32_t size = db_reporting_terms(model);
  work->curvature.leading = work->covariance.leading = size;
  if (!model->by_race) {
    return;
  }
  db_rows *rows = &work->rows;
  memset(work->totals, 0, sizeof(double) * size);
  db_clear_products(work->covariance, 0);
  db_start_rows(&model->walk, model->subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    load_probabilities(model, sample, rows, &work->instruments);
    double *unknown = rows->scratch[0];
    for (int32_t i = 0; i < rows->count; i++) {
      unknown[i] = rows->weight[i] * (model->group[rows->record[i]] == 0);
      rows->weight[i] *= odds;
    }
    add_totals(model, &work->instruments, unknown, work->totals);
    db_add_products(model->walk.vectors, &model->records, rows, work->instruments.terms,
                    work->covariance);
  }
  double *least = work->missed;
  for (int32_t a = 0; a < size; a++) {
    least[a] = 1e-9 * work->covariance.gram[a + a * size];
  }
  db_eliminate(work->covariance.gram, size, size, least);
}

static void sum_missed(const db_reporting *model, const db_sample *sample, const double *beta,
                       db_criterion *work) {
  const size_t size = (size_t)db_reporting_terms(model);
  db_rows *rows = &work->rows;
  db_terms *own = &work->terms;
  for (size_t a = 0; a < size; a++) {
    work->missed[a] = -work->totals[a];
  }
  memset(work->derivative, 0, sizeof(double) * size * size);
  db_start_rows(&model->walk, model->subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    db_keep_known(model, rows);
    load_probabilities(model, sample, rows, &work->instruments);
    own->count = rows->count;
    own->record = rows->record;
    db_set_known_groups(model, own);
    db_set_terms(model, own);
    db_set_chances(model, beta, own);
    for (int32_t i = 0; i < rows->count; i++) {
      rows->weight[i] *= own->strip[i + DB_STRIP] / own->strip[i];
    }
    add_totals(model, &work->instruments, rows->weight, work->missed);
    for (size_t b = 0; b < size; b++) {
      model->walk.vectors->multiply(rows->weight, own->terms + b * rows->count, rows->count,
                                    rows->scratch[0]);
      add_totals(model, &work->instruments, rows->scratch[0], work->derivative + b * size);
    }
  }
}

/* Makes the totals independent and of one variance. A redundant one becomes zero. */
static void standardise(const double *factor, int32_t size, double *totals) {
  db_forward(factor, size, size, totals);
  for (int32_t a = 0; a < size; a++) {
    totals[a] = db_is_dropped(factor, size, a) ? 0 : totals[a];
  }
}

double db_evaluate_criterion(const db_reporting *model, const db_sample *sample, const double *beta,
                             db_criterion *work) {
  if (!model->by_race) {
    evaluate_logistic(model, sample, beta, work);
    return NAN;
  }
  const int32_t size = db_reporting_terms(model);
  const db_vectors *vectors = model->walk.vectors;
  sum_missed(model, sample, beta, work);
  standardise(work->covariance.gram, size, work->missed);
  for (size_t b = 0; b < (size_t)size; b++) {
    double *column = work->derivative + b * size;
    standardise(work->covariance.gram, size, column);
    work->gradient[b] = vectors->dot(column, work->missed, size);
    for (size_t a = 0; a <= b; a++) {
      work->curvature.gram[b + a * size] = vectors->dot(column, work->derivative + a * size, size);
    }
  }
  return vectors->dot(work->missed, work->missed, size) / 2;
}
