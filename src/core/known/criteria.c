#include "criteria.h"

#include <math.h>

#include "../base/cholesky.h"

db_criterion *db_make_criterion(const db_reporting *model, const db_arena *arena) {
  const int32_t size = db_reporting_terms(model);
  db_criterion *work = DB_NEW_ALIGNED(arena, 1, db_criterion);
  work->terms = db_make_terms(model, arena);
  work->slope = (db_slope){NAN, DB_NEW_ALIGNED(arena, size, double),
                           DB_NEW_ALIGNED(arena, size * size, double)};
  work->instruments = db_make_terms(model, arena);
  work->wanted = DB_NEW_ALIGNED(arena, size * (size + 1), double);
  work->reached = DB_NEW_ALIGNED(arena, size * (size + 1), double);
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
  const db_products curvature = {.leading = db_reporting_terms(model),
                                 .gram = work->slope.curvature};
  memset(work->slope.gradient, 0, sizeof(double) * curvature.leading);
  memset(curvature.gram, 0, sizeof(double) * curvature.leading * curvature.leading);
  db_start_rows(&model->walk, model->subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    load_probabilities(model, sample, rows, &work->terms);
    db_set_chances(model, beta, &work->terms);
    double *residual = rows->scratch[0];
    for (int32_t i = 0; i < rows->count; i++) {
      residual[i] = rows->weight[i] * (declines[i] - (model->group[rows->record[i]] == 0));
      rows->weight[i] *= reports[i] * declines[i];
    }
    add_totals(model, &work->terms, residual, work->slope.gradient);
    db_add_products(model->walk.vectors, &model->records, rows, work->terms.terms, curvature);
  }
}

/* If reporting ignores race, the missed totals' covariance is the odds times the products. */
void db_factor_covariance(int32_t size, double odds, double least, double *room, double *gram) {
  for (int32_t at = 0; at < size * size; at++) {
    gram[at] *= odds;
  }
  for (int32_t a = 0; a < size; a++) {
    room[a] = least * gram[a + a * size];
  }
  db_eliminate(gram, size, size, room);
}

void db_prepare_criterion(const db_reporting *model, const db_sample *sample, double odds,
                          db_criterion *work) {
  const int32_t size = db_reporting_terms(model);
  if (!model->by_race) {
    return;
  }
  db_rows *rows = &work->rows;
  memset(work->wanted, 0, sizeof(double) * size * (size + 1));
  db_start_rows(&model->walk, model->subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    load_probabilities(model, sample, rows, &work->instruments);
    double *unknown = rows->scratch[0];
    for (int32_t i = 0; i < rows->count; i++) {
      unknown[i] = rows->weight[i] * (model->group[rows->record[i]] == 0);
    }
    add_totals(model, &work->instruments, unknown, work->wanted + (size_t)size * size);
    db_add_products(model->walk.vectors, &model->records, rows, work->instruments.terms,
                    (db_products){.leading = size, .gram = work->wanted});
  }
  db_factor_covariance(size, odds, 1e-9, work->reached, work->wanted);
}

static void sum_reached(const db_reporting *model, const db_sample *sample, const double *beta,
                        db_criterion *work) {
  const size_t size = (size_t)db_reporting_terms(model);
  db_rows *rows = &work->rows;
  db_terms *own = &work->terms;
  memset(work->reached, 0, sizeof(double) * size * (size + 1));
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
    add_totals(model, &work->instruments, rows->weight, work->reached + size * size);
    for (size_t b = 0; b < size; b++) {
      model->walk.vectors->multiply(rows->weight, own->terms + b * rows->count, rows->count,
                                    rows->scratch[0]);
      add_totals(model, &work->instruments, rows->scratch[0], work->reached + b * size);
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

void db_weigh_reached(const db_reporting *model, const double *wanted, double *reached,
                      db_slope *out) {
  const int32_t size = db_reporting_terms(model);
  const db_vectors *vectors = model->walk.vectors;
  double *missed = reached + (size_t)size * size;
  vectors->add_scaled(wanted + (size_t)size * size, -1, size, missed);
  standardise(wanted, size, missed);
  out->value = vectors->dot(missed, missed, size) / 2;
  for (size_t b = 0; b < (size_t)size; b++) {
    double *column = reached + b * size;
    standardise(wanted, size, column);
    out->gradient[b] = vectors->dot(column, missed, size);
    for (size_t a = 0; a <= b; a++) {
      out->curvature[b + a * size] = vectors->dot(column, reached + a * size, size);
    }
  }
}

void db_evaluate_criterion(const db_reporting *model, const db_sample *sample, const double *beta,
                           db_criterion *work) {
  if (model->by_race) {
    sum_reached(model, sample, beta, work);
    db_weigh_reached(model, work->wanted, work->reached, &work->slope);
  } else {
    evaluate_logistic(model, sample, beta, work);
  }
}
