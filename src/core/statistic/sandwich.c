#include "sandwich.h"

#include "../base/poll.h"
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

/* Adds the vector to `total` if there is one, and clears it. */
static void pass_on(sparse *vector, sparse *total) {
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

/* Adds scale times the vector's outer product to `out`, and passes it on. */
static void flush(sparse *vector, double scale, size_t size, sparse *total, double *out) {
  for (int32_t a = 0; a < vector->count; a++) {
    const size_t at = (size_t)vector->touched[a];
    const double scaled = scale * vector->value[at];
    for (int32_t b = 0; b < vector->count; b++) {
      out[vector->touched[b] + at * size] += scaled * vector->value[vector->touched[b]];
    }
  }
  pass_on(vector, total);
}

typedef void (*scorer)(void *context, int32_t record, sparse *unit);

/* A unit may have no records, if they are a subset of the design's. */
static void sum_squares(const db_design *design, bool stratified, size_t size, scorer score,
                        void *context, const db_arena *arena, double *out) {
  const int32_t *order = db_sort_by(design->unit, design->units, design->n, NULL, arena);
  sparse unit = make_sparse(size, arena), stratum = make_sparse(size, arena);
  for (int32_t h = 0, i = 0, units_done = 0; h < (stratified ? design->strata : 1); h++) {
    const int32_t m = stratified ? design->stratum_units[h] : design->units;
    const double scale = !stratified ? 1 : m > 1 ? m / (m - 1.0) : 0;
    for (const int32_t last = units_done + m; units_done < last; units_done++) {
      for (; i < design->n && (order ? design->unit[order[i]] - 1 : i) == units_done; i++) {
        db_poll_at(size > 200 ? 0 : i);
        score(context, order ? order[i] : i, &unit);
      }
      flush(&unit, design->frequency ? db_count_scale(design, units_done) : scale, size, &stratum,
            out);
    }
    flush(&stratum, design->frequency ? 0 : -scale / m, size, NULL, out);
  }
}

typedef struct {
  const db_sandwich *means;
  db_slope *slopes;
  sparse record;
  double *g;
} mean_context;

/* Adds scale times the record's terms to one statistic's slopes in group k's coefficients. */
static void add_terms(const mean_context *context, int32_t i, size_t statistic, size_t k,
                      double scale) {
  const db_sandwich *means = context->means;
  const size_t terms = (size_t)means->terms, others = (size_t)means->records->groups - 1;
  for (size_t j = 0; k > 0 && j < terms; j++) {
    context->g[(statistic * others + k - 1) * terms + j] +=
        scale * means->x[i + j * means->records->n];
  }
}

/* The derivative of p[k] in group l's coefficients is p[k] ([k = l] - p[l]) x. */
static void score_means(void *memory, int32_t i, sparse *unit) {
  mean_context *context = memory;
  const db_sandwich *means = context->means;
  const db_records *records = means->records;
  const size_t groups = (size_t)records->groups, n = (size_t)records->n;
  const double weight = records->weight ? records->weight[i] : 1, *p = means->probability + i;
  sparse *record = &context->record;
  for (size_t k = 0; k < groups; k++) {
    const double mass = weight * p[k * n];
    const size_t count =
        mass > 0 ? means->slopes.of(means->slopes.model, i, (int32_t)k, context->slopes) : 0;
    for (const db_slope *slope = context->slopes; slope < context->slopes + count; slope++) {
      add(record, slope->statistic, mass * slope->value);
      add_terms(context, i, slope->statistic, k, mass * slope->value);
    }
  }
  for (int32_t a = 0; means->terms > 0 && a < record->count; a++) {
    const size_t at = (size_t)record->touched[a];
    for (size_t l = 1; l < groups; l++) {
      add_terms(context, i, at, l, -record->value[at] * p[l * n]);
    }
  }
  pass_on(record, unit);
}

void db_mean_influences(const db_sandwich *means, const db_design *design, bool stratified,
                        const db_arena *arena, double *s, double *g) {
  const size_t size = means->slopes.statistics;
  mean_context context = {means, DB_NEW(arena, size, db_slope), make_sparse(size, arena), g};
  sum_squares(design, stratified, size, score_means, &context, arena, s);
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
