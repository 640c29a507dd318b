#include "reporting.h"

#include "../race/fixed.h"

_Static_assert(DB_ROWS <= DB_STRIP, "a strip holds a set of rows");

db_terms db_make_terms(const db_reporting *model, const db_arena *arena) {
  return (db_terms){.member = DB_NEW_ALIGNED(arena, DB_ROWS * model->records.groups, double),
                    .terms = DB_NEW_ALIGNED(arena, DB_ROWS * db_reporting_terms(model), double),
                    .strip = DB_NEW_ALIGNED(arena, 2 * DB_STRIP, double)};
}

void db_keep_known(const db_reporting *model, db_rows *rows) {
  int32_t count = 0;
  for (int32_t i = 0; i < rows->count; i++) {
    const int32_t record = rows->record[i];
    rows->record[count] = record;
    rows->weight[count] = rows->weight[i];
    count += model->group[record] > 0;
  }
  rows->count = count;
}

void db_set_known_groups(const db_reporting *model, db_terms *rows) {
  const size_t count = (size_t)rows->count;
  memset(rows->member, 0, sizeof(double) * count * model->records.groups);
  for (size_t i = 0; i < count; i++) {
    const size_t group = (size_t)model->group[rows->record[i]];
    rows->member[i + (group - (group > 0)) * count] = group > 0;
  }
}

/* Features of one column share its values, which the strip's second column keeps. */
static void gather_feature(const db_reporting *model, const db_feature *feature,
                           const db_terms *rows, const double **gathered, double *out) {
  double *values = rows->strip + DB_STRIP;
  if (*gathered != feature->value) {
    db_copy_rows(feature->value, 0, 1, (db_some){rows->record, 0, rows->count}, values);
    *gathered = feature->value;
  }
  const double range[2] = {feature->low, feature->high};
  model->walk.vectors->clamp(values, feature->centre, 1 / feature->scale, range, rows->count, out);
}

void db_gather_feature(const db_reporting *model, const db_feature *feature, const db_terms *rows,
                       double *out) {
  const double *gathered = NULL;
  gather_feature(model, feature, rows, &gathered, out);
}

void db_set_terms(const db_reporting *model, db_terms *rows) {
  const db_vectors *vectors = model->walk.vectors;
  const int32_t count = rows->count;
  const size_t size = (size_t)count, groups = (size_t)model->records.groups;
  double *factor = rows->strip, *features = rows->terms + groups * model->terms.crossed * size;
  double *interactions = features + model->terms.features * size;
  const double *gathered = NULL, *interacted = interactions - model->terms.interacted * size;
  for (int32_t f = model->terms.features - 1; f >= 0; f--) {
    gather_feature(model, model->terms.feature + f, rows, &gathered, features + f * size);
  }
  for (int32_t j = 0; j < model->terms.crossed; j++) {
    if (model->terms.level || j == 0) {
      for (int32_t i = 0; i < count; i++) {
        factor[i] = !model->terms.level || model->terms.level[rows->record[i]] == j + 1;
      }
    } else {
      gather_feature(model, &model->terms.slope, rows, &gathered, factor);
    }
    for (size_t k = 0; k < groups; k++) {
      vectors->multiply(rows->member + k * size, factor, count,
                        rows->terms + (j * groups + k) * size);
    }
    for (size_t f = 0; j > 0 && f < (size_t)model->terms.interacted; f++, interactions += size) {
      vectors->multiply(interacted + f * size, factor, count, interactions);
    }
  }
}

void db_set_chances(const db_reporting *model, const double *beta, db_terms *rows) {
  const db_vectors *vectors = model->walk.vectors;
  memset(rows->strip, 0, sizeof(double) * 2 * DB_STRIP);
  for (size_t a = 0; a < (size_t)db_reporting_terms(model); a++) {
    vectors->add_scaled(rows->terms + a * rows->count, beta[a], rows->count,
                        rows->strip + DB_STRIP);
  }
  vectors->softmax(rows->strip, rows->count, 2);
}
