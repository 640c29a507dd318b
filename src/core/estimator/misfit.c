#include "misfit.h"

#include "../base/cholesky.h"

typedef struct {
  void *estimator;
  db_rows rows;
  db_products products;
  double direction[DB_ROWS];
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_shifted *shifted = model;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->estimator = shifted->estimator.workspace(shifted->estimator.model, arena);
  work->products = db_make_products(1, shifted->records->columns, 1, arena);
  return work;
}

static const double *mass(const void *model, const void *memory) {
  const db_estimator *own = &((const db_shifted *)model)->estimator;
  return own->mass(own->model, ((const workspace *)memory)->estimator);
}

static void noise(const void *model, const void *memory, size_t subgroup, double *out) {
  const db_estimator *own = &((const db_shifted *)model)->estimator;
  own->noise(own->model, ((const workspace *)memory)->estimator, subgroup, out);
}

static void estimate(const void *model, void *memory, const db_sample *sample, double *out,
                     double *events) {
  const db_shifted *shifted = model;
  const db_records *records = shifted->records;
  workspace *work = memory;
  const size_t groups = (size_t)records->groups, cells = db_cells(records);
  shifted->estimator.estimate(shifted->estimator.model, work->estimator, sample, out, events);
  const double *size = mass(model, work);
  for (size_t subgroup = 0; records->columns > 0 && subgroup < cells / groups; subgroup++) {
    db_clear_products(work->products, records->columns);
    db_start_rows(&shifted->walk, subgroup, &work->rows);
    while (db_next_rows(&shifted->walk, sample->weight, &work->rows)) {
      db_gather(shifted->direction, work->rows.record, work->rows.count, work->direction);
      db_add_products(shifted->walk.vectors, records, &work->rows, work->direction, work->products);
    }
    for (size_t at = subgroup * groups; at < (subgroup + 1) * groups; at++) {
      for (size_t column = 0; size[at] > 0 && column < (size_t)records->columns; column++) {
        out[at + column * cells] += shifted->gain[at] * work->products.sums[column] / size[at];
      }
    }
  }
}

static void memberships(const void *model, const void *memory, const db_chunk *chunk, double *out) {
  const db_shifted *shifted = model;
  const db_estimator *own = &shifted->estimator;
  const size_t groups = (size_t)shifted->records->groups, count = (size_t)chunk->count;
  own->memberships(own->model, ((const workspace *)memory)->estimator, chunk, out);
  for (size_t k = 0; k < groups; k++) {
    const double gain = shifted->gain[k + chunk->subgroup * groups];
    for (size_t i = 0; i < count; i++) {
      out[i + k * count] += gain * shifted->direction[chunk->record[i]];
    }
  }
}

db_estimator db_shifted_estimator(const db_shifted *shifted) {
  return (db_estimator){.model = shifted,
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .streams = shifted->estimator.streams,
                        .mass = mass,
                        .memberships = memberships,
                        .noise = shifted->estimator.noise ? noise : NULL};
}

/* x[count x (2 groups + controls)]. Without areas, the probabilities stand in for the priors. */
static void gather_terms(const db_records *records, int32_t outcomes, const db_sample *sample,
                         const db_rows *rows, double *x) {
  const size_t count = (size_t)rows->count, size = count * records->groups;
  db_gather_probabilities(records, sample, rows->record, rows->count, x);
  memcpy(x + size, x, sizeof(double) * size);
  if (sample->places.area) {
    db_gather_priors(&sample->places, records->groups, rows->record, rows->count, x);
  }
  for (int32_t j = outcomes; j < records->outcomes; j++) {
    db_gather_values(records->outcome + j, rows, x + 2 * size + (size_t)(j - outcomes) * count);
  }
}

static void store_residuals(const db_records *shown, const db_rows *rows, const double *x,
                            db_products fit, double *out) {
  const size_t count = (size_t)rows->count, terms = (size_t)fit.leading;
  const double *slope = fit.sums;
  for (const db_outcome *y = shown->outcome; y < shown->outcome + shown->outcomes; y++) {
    for (int32_t level = 0; level < y->columns; level++, slope += terms, out += shown->n) {
      for (size_t i = 0; i < count; i++) {
        const int32_t record = rows->record[i];
        double left = y->value ? db_centred(y, record) : db_outcome_value(y, level, record);
        for (size_t a = 0; a < terms; a++) {
          left -= slope[a] * x[i + a * count];
        }
        out[record] = left;
      }
    }
  }
}

void db_set_residuals(const db_records *records, int32_t outcomes, const db_walk *walk,
                      const db_sample *sample, const db_arena *arena, double *out) {
  const int32_t controls = records->outcomes - outcomes, terms = 2 * records->groups + controls;
  db_records shown = *records;
  shown.outcomes -= controls;
  shown.columns -= controls;
  const db_products fit = db_make_products(terms, shown.columns, 1, arena);
  double *x = DB_NEW_ALIGNED(arena, DB_ROWS * terms, double), *least = DB_NEW(arena, terms, double);
  db_rows rows;
  for (size_t subgroup = 0; subgroup < (size_t)records->subgroups; subgroup++) {
    db_clear_products(fit, shown.columns);
    for (db_start_rows(walk, subgroup, &rows); db_next_rows(walk, sample->weight, &rows);) {
      gather_terms(records, outcomes, sample, &rows, x);
      db_add_products(walk->vectors, &shown, &rows, x, fit);
    }
    for (size_t a = 0; a < (size_t)terms; a++) {
      least[a] = 1e-9 * fit.gram[a * (terms + 1)];
    }
    db_eliminate(fit.gram, terms, terms, least);
    for (size_t column = 0; column < (size_t)shown.columns; column++) {
      db_forward(fit.gram, terms, terms, fit.sums + column * terms);
      db_backward(fit.gram, terms, terms, fit.sums + column * terms);
    }
    for (db_start_rows(walk, subgroup, &rows); db_next_rows(walk, sample->weight, &rows);) {
      gather_terms(records, outcomes, sample, &rows, x);
      store_residuals(&shown, &rows, x, fit, out);
    }
  }
}
