#include "misfit.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../race/fixed.h"
#include "moments.h"

typedef struct {
  void *estimator;
  db_shift shift;
  db_rows rows;
  db_products products;
  double *means, direction[DB_ROWS]; /* the means are without the shift */
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_shifted *shifted = model;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->estimator = shifted->estimator.workspace(shifted->estimator.model, arena);
  work->products = db_make_products(1, shifted->records->columns, 1, arena);
  work->means = DB_NEW_ALIGNED(arena, db_mean_count(shifted->records), double);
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

/* What the direction is multiplied by in a group's memberships, from the groups' masses. */
static double gain(db_shift shift, const double *size, size_t groups, size_t k) {
  const double total = db_over_groups(size, groups);
  return shift.size * size[shift.group] / total * (((int32_t)k == shift.group) - size[k] / total);
}

static void gather_direction(const db_shifted *shifted, db_shift shift, db_some some, double *out) {
  const int32_t n = shifted->records->n;
  db_copy_rows(shifted->directions + (size_t)(shift.direction - 1) * n, n, 1, some, out);
}

/* Sets the products' sums to those of the direction times each column. */
static void sum_direction(const db_shifted *shifted, const db_sample *sample, size_t subgroup,
                          workspace *work) {
  const db_records *records = shifted->records;
  const size_t groups = (size_t)records->groups, first = subgroup * groups;
  db_clear_products(work->products, records->columns);
  db_start_rows(&shifted->walk, subgroup, &work->rows);
  while (work->shift.direction > 0 && db_next_rows(&shifted->walk, sample->weight, &work->rows)) {
    gather_direction(shifted, work->shift, db_some_rows(&work->rows), work->direction);
    db_add_products(shifted->walk.vectors, records, &work->rows, work->direction, work->products);
  }
  for (int32_t column = 0; work->shift.direction == 0 && column < records->columns; column++) {
    const double *mean = work->means + first + column * db_cells(records);
    const double gap = mean[work->shift.group] - mean[shifted->first];
    work->products.sums[column] =
        isfinite(gap) ? gap * db_over_groups(mass(shifted, work) + first, groups) : 0;
  }
}

static void estimate(const void *model, void *memory, const db_sample *sample, double *out,
                     double *events) {
  const db_shifted *shifted = model;
  const db_records *records = shifted->records;
  workspace *work = memory;
  const size_t groups = (size_t)records->groups, cells = db_cells(records);
  if (!(sample->same_weights && sample->same_probabilities)) {
    shifted->estimator.estimate(shifted->estimator.model, work->estimator, sample, work->means,
                                events);
  }
  memcpy(out, work->means, sizeof(double) * db_mean_count(records));
  work->shift = sample->shift ? *sample->shift : (db_shift){0};
  for (size_t first = 0; work->shift.size != 0 && first < cells * (records->columns > 0);
       first += groups) {
    const double *size = mass(model, work) + first;
    sum_direction(shifted, sample, first / groups, work);
    for (size_t k = 0; k < groups; k++) {
      for (size_t column = 0; size[k] > 0 && column < (size_t)records->columns; column++) {
        out[first + k + column * cells] +=
            gain(work->shift, size, groups, k) * work->products.sums[column] / size[k];
      }
    }
  }
}

static void memberships(const void *model, const void *memory, const db_chunk *chunk, double *out) {
  const db_shifted *shifted = model;
  const workspace *work = memory;
  const db_shift shift = work->shift;
  const size_t groups = (size_t)shifted->records->groups, count = (size_t)chunk->count;
  const double *size = mass(model, work) + chunk->subgroup * groups;
  const double total = db_over_groups(size, groups);
  shifted->estimator.memberships(shifted->estimator.model, work->estimator, chunk, out);
  if (shift.size == 0 || !(total > 0)) {
    return;
  }
  double direction[DB_ROWS];
  if (shift.direction > 0) {
    gather_direction(shifted, shift, (db_some){chunk->record, 0, chunk->count}, direction);
  }
  const double own = total / size[shift.group], first = total / size[shifted->first];
  for (size_t i = 0; shift.direction == 0 && i < count; i++) {
    const double gap = own * out[i + shift.group * count] - first * out[i + shifted->first * count];
    direction[i] = isfinite(gap) ? gap : 0;
  }
  for (size_t k = 0; k < groups; k++) {
    shifted->walk.vectors->add_scaled(direction, gain(shift, size, groups, k), chunk->count,
                                      out + k * count);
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
  db_gather_probabilities(records, sample, db_some_rows(rows), x);
  memcpy(x + size, x, sizeof(double) * size);
  if (sample->places.area) {
    db_gather_priors(&sample->places, records->groups, db_some_rows(rows), x);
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
      db_cholesky_solve(fit.gram, terms, fit.sums + column * terms);
    }
    for (db_start_rows(walk, subgroup, &rows); db_next_rows(walk, sample->weight, &rows);) {
      gather_terms(records, outcomes, sample, &rows, x);
      store_residuals(&shown, &rows, x, fit, out);
    }
  }
}
