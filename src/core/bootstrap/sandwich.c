#include "sandwich.h"

#include "../base/sort.h"

/* A vector that remembers which of its elements were touched. */
typedef struct {
  double *value;
  int32_t *touched, count;
  bool *is_touched;
} sparse;

static sparse make_sparse(size_t size, const db_arena *arena) {
  return (sparse){DB_NEW(arena, size, double), DB_NEW(arena, size, int32_t), 0,
                  DB_NEW(arena, size, bool)};
}

static void add(sparse *vector, size_t at, double value) {
  if (!vector->is_touched[at]) {
    vector->is_touched[at] = true;
    vector->touched[vector->count++] = (int32_t)at;
  }
  vector->value[at] += value;
}

/* Adds scale times the vector's outer product to `out`, passes the vector on to
 * `total` if there is one, and clears it. */
static void flush(sparse *vector, double scale, size_t size, sparse *total, double *out) {
  for (int32_t a = 0; a < vector->count; a++) {
    const size_t at = (size_t)vector->touched[a];
    for (int32_t b = 0; b < vector->count; b++) {
      out[vector->touched[b] + at * size] +=
          scale * vector->value[at] * vector->value[vector->touched[b]];
    }
  }
  for (int32_t a = 0; a < vector->count; a++) {
    const size_t at = (size_t)vector->touched[a];
    if (total) {
      add(total, at, vector->value[at]);
    }
    vector->value[at] = 0;
    vector->is_touched[at] = false;
  }
  vector->count = 0;
}

typedef void (*scorer)(void *context, int32_t record, sparse *unit);

static void sum_squares(const db_design *design, bool stratified, size_t size, scorer score,
                        void *context, const db_arena *arena, double *out) {
  const int32_t *order = db_sort_by(design->unit, design->units, design->n, NULL, arena);
  sparse unit = make_sparse(size, arena), stratum = make_sparse(size, arena);
  for (int32_t i = 0, h = 0, units_done = 0; i < design->n; i++) {
    score(context, order ? order[i] : i, &unit);
    if (order && i + 1 < design->n && design->unit[order[i + 1]] == design->unit[order[i]]) {
      continue;
    }
    if (!stratified) {
      flush(&unit, 1, size, NULL, out);
      continue;
    }
    const int32_t m = design->stratum_units[h];
    const double scale = m > 1 ? m / (m - 1.0) : 0;
    flush(&unit, scale, size, &stratum, out);
    if (++units_done == m) {
      flush(&stratum, -scale / m, size, NULL, out);
      units_done = 0;
      h++;
    }
  }
}

typedef struct {
  const db_means *means;
  double *g;
} mean_context;

/* The derivative of p[k] in group l's coefficients is p[k] ([k = l] - p[l]) x. */
static void add_derivative(const db_means *means, int32_t i, size_t k, double influence,
                           double *g) {
  const size_t n = (size_t)means->records->n;
  for (size_t l = 1; l < (size_t)means->records->groups; l++) {
    const double slope = influence * ((k == l) - means->probability[i + l * n]);
    for (size_t j = 0; j < (size_t)means->terms; j++) {
      *g++ += slope * means->x[i + j * n];
    }
  }
}

static void score_means(void *memory, int32_t i, sparse *unit) {
  const mean_context *context = memory;
  const db_means *means = context->means;
  const db_records *records = means->records;
  const size_t groups = (size_t)records->groups, cell = db_subgroup_of(records, i) * groups;
  const double weight = records->weight ? records->weight[i] : 1;
  size_t at = cell;
  for (int32_t j = 0; j < records->outcomes; j++) {
    const db_outcome *outcome = records->outcome + j;
    for (int32_t column = 0; column < outcome->columns; column++, at += db_cells(records)) {
      const double y = db_outcome_value(outcome, column, i);
      for (size_t k = 0; k < groups; k++) {
        if (means->mass[cell + k] > 0) {
          const double influence = weight * means->probability[i + k * records->n] *
                                   (y - means->means[at + k]) / means->mass[cell + k];
          add(unit, at + k, influence);
          add_derivative(means, i, k, influence,
                         context->g + (at + k) * means->terms * (groups - 1));
        }
      }
    }
  }
}

void db_mean_influences(const db_means *means, const db_design *design, bool stratified,
                        const db_arena *arena, double *s, double *g) {
  mean_context context = {means, g};
  sum_squares(design, stratified, db_statistics(means->records), score_means, &context, arena, s);
}

typedef struct {
  const db_logit_data *data;
  const double *weight, *beta;
  double *strip;
} logit_context;

static void score_logit(void *memory, int32_t i, sparse *unit) {
  const logit_context *context = memory;
  const db_logit_data *data = context->data;
  db_logit_strip(data, context->beta, i, 1, context->strip);
  for (int32_t k = 1; k < data->groups; k++) {
    const double residual =
        context->weight[i] * ((data->group[i] == k + 1) - context->strip[(size_t)k * DB_STRIP]);
    for (size_t j = 0; j < (size_t)data->terms; j++) {
      add(unit, j + (size_t)(k - 1) * data->terms, residual * data->x[i + j * data->n]);
    }
  }
}

void db_logit_scores(const db_logit_data *data, const double *weight, const double *beta,
                     const db_design *design, bool stratified, const db_arena *arena,
                     double *meat) {
  logit_context context = {data, weight, beta, DB_NEW(arena, DB_STRIP * data->groups, double)};
  sum_squares(design, stratified, (size_t)db_logit_size(data), score_logit, &context, arena, meat);
}
