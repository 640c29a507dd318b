#include "weighted.h"

#include <math.h>

#include "../base/poll.h"
#include "moments.h"

enum { CHUNK = 512 };

/* Four running sums hide the latency of addition. */
static double dot(const double *a, const double *b, int32_t n) {
  double sum[4] = {0};
  int32_t i = 0;
  for (; i + 4 <= n; i += 4) {
    sum[0] += a[i] * b[i];
    sum[1] += a[i + 1] * b[i + 1];
    sum[2] += a[i + 2] * b[i + 2];
    sum[3] += a[i + 3] * b[i + 3];
  }
  for (; i < n; i++) {
    sum[0] += a[i] * b[i];
  }
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Adds p * factor to the record's subgroup, in the column given by `code` (the
 * first if NULL). All arrays start at record `first`. */
static void add_column(const db_records *records, int32_t first, int32_t count,
                       const double *probability, size_t stride, const double *factor,
                       const int32_t *code, double *sums) {
  const size_t groups = (size_t)records->groups;
  if (!records->subgroup && !code) {
    for (size_t k = 0; k < groups; k++) {
      sums[k] += dot(probability + k * stride, factor, count);
    }
    return;
  }
  for (int32_t i = 0; i < count; i++) {
    double *cell = sums + db_subgroup_of(records, first + i) * groups +
                   (code ? (code[i] - 1) * db_cells(records) : 0);
    for (size_t k = 0; k < groups; k++) {
      cell[k] += probability[i + k * stride] * factor[i];
    }
  }
}

static void add_chunk(const db_records *records, int32_t first, int32_t count,
                      const double *probability, size_t stride, const double *weight,
                      double *sums) {
  add_column(records, first, count, probability, stride, weight, NULL, sums);
  sums += db_cells(records);
  for (int32_t j = 0; j < records->outcomes; j++) {
    const db_outcome *outcome = records->outcome + j;
    double product[CHUNK];
    for (int32_t i = 0; outcome->value && i < count; i++) {
      product[i] = weight[i] * db_centred(outcome, first + i);
    }
    add_column(records, first, count, probability, stride, outcome->value ? product : weight,
               outcome->value ? NULL : outcome->code + first, sums);
    sums += db_cells(records) * outcome->columns;
  }
}

void db_add_weighted(const db_records *records, int32_t first, int32_t count,
                     const double *probability, const double *weight, double *sums) {
  for (int32_t done = 0, size = 0; done < count; done += size) {
    size = count - done < CHUNK ? count - done : CHUNK;
    db_poll_at(first + done);
    add_chunk(records, first + done, size, probability + done, (size_t)count, weight + done, sums);
  }
}

void db_weighted_means(const db_records *records, const double *sums, double *out) {
  const size_t cells = db_cells(records);
  const double *numerator = sums + cells;
  for (int32_t j = 0; j < records->outcomes; j++) {
    for (int32_t column = 0; column < records->outcome[j].columns; column++) {
      for (size_t c = 0; c < cells; c++) {
        const double centre = records->outcome[j].centre[c / (size_t)records->groups];
        *out++ = sums[c] > 0 ? centre + numerator[c] / sums[c] : NAN;
      }
      numerator += cells;
    }
  }
}

static void merge_groups(const double *x, size_t count, size_t groups, const int32_t *target,
                         size_t merged, double *out) {
  memset(out, 0, sizeof(double) * count * merged);
  for (size_t k = 0; k < groups; k++) {
    for (size_t i = 0; i < count; i++) {
      out[i + (size_t)(target[k] - 1) * count] += x[i + k * count];
    }
  }
}

void db_stream_weighted(const db_records *records, const db_race *race, const int32_t *target,
                        const db_arena *arena, double *means, double *mass, double *squares) {
  const size_t groups = (size_t)records->groups;
  double *probability = DB_NEW(arena, CHUNK * groups, double);
  double *unmerged = target ? DB_NEW(arena, CHUNK * race->groups, double) : probability;
  double *sums = DB_NEW(arena, db_weighted_sums(records), double);
  memset(squares, 0, sizeof(double) * db_cells(records));
  for (int32_t first = 0, size = 0; first < records->n; first += size) {
    size = records->n - first < CHUNK ? records->n - first : CHUNK;
    double weight[CHUNK];
    for (int32_t i = 0; i < size; i++) {
      weight[i] = records->weight ? records->weight[first + i] : 1;
    }
    race->fitted(race->model, (db_some){NULL, first, size}, unmerged);
    if (target) {
      merge_groups(unmerged, (size_t)size, (size_t)race->groups, target, groups, probability);
    }
    db_add_weighted(records, first, size, probability, weight, sums);
    for (size_t i = 0; i < size * groups; i++) {
      probability[i] *= probability[i];
    }
    for (int32_t i = 0; i < size; i++) {
      weight[i] *= weight[i] / db_frequency(records, first + i);
    }
    add_column(records, first, size, probability, (size_t)size, weight, NULL, squares);
  }
  db_weighted_means(records, sums, means);
  memcpy(mass, sums, sizeof(double) * db_cells(records));
}

static void *make_workspace(const void *model, const db_arena *arena) {
  return DB_NEW_ALIGNED(arena, db_weighted_sums(((const db_needs *)model)->by_cell), double);
}

static void estimate(const void *model, void *sums, const db_sample *sample, double *out,
                     double *events) {
  (void)events;
  const db_needs *needs = model;
  db_set_moments(needs, sample, (db_moments){sums, NULL});
  db_weighted_means(needs->by_cell, sums, out);
}

static void memberships(const void *model, const void *sums, const db_chunk *chunk, double *out) {
  (void)sums;
  const db_needs *needs = model;
  const size_t groups = (size_t)needs->by_cell->groups, count = (size_t)chunk->count;
  memcpy(out, chunk->probability, sizeof(double) * count * groups);
  if (needs->classifies) {
    db_classify(needs->threshold, count, groups, out);
  }
}

const double *db_leading_mass(const void *model, const void *sums) {
  (void)model;
  return sums;
}

db_estimator db_weighted_estimator(const db_needs *needs) {
  return (db_estimator){.model = needs,
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .mass = db_leading_mass,
                        .memberships = memberships,
                        .streams = true,
                        .needs = *needs};
}
