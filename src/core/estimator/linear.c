#include "linear.h"

#include <math.h>

#include "moments.h"
#include "weighted.h"

static void *make_workspace(const void *model, const db_arena *arena) {
  return DB_NEW_ALIGNED(arena, db_weighted_sums(model) + db_cells(model), double);
}

static void estimate(const void *model, void *memory, const db_sample *sample, double *out,
                     double *events) {
  (void)events;
  const double *probability = sample->probability, *weight = sample->weight;
  const db_records *records = model;
  const size_t groups = (size_t)records->groups, cells = db_cells(records);
  double *mass = memory, *squares = mass + db_weighted_sums(records);
  memset(mass, 0, sizeof(double) * (db_weighted_sums(records) + cells));
  db_add_weighted(records, 0, records->n, probability, weight, mass);
  for (int32_t i = 0; i < records->n; i++) {
    for (size_t k = 0; k < groups; k++) {
      const double p = probability[i + k * records->n];
      squares[db_subgroup_of(records, i) * groups + k] += weight[i] * p * p;
    }
  }
  const double *sums = mass + cells;
  for (int32_t j = 0; j < records->outcomes; j++) {
    for (int32_t column = 0; column < records->outcome[j].columns; column++, sums += cells) {
      for (size_t c = 0; c < cells; c++) {
        const double total = db_over_groups(mass + c - c % groups, groups), p = mass[c] / total;
        const double y = db_over_groups(sums + c - c % groups, groups) / total,
                     spread = squares[c] - mass[c] * p;
        *out++ = spread > 1e-11 * squares[c]
                     ? records->outcome[j].centre + y + (1 - p) * (sums[c] - mass[c] * y) / spread
                     : NAN;
      }
    }
  }
}

static void influence(const void *model, const void *memory, const db_chunk *chunk, double *out) {
  const db_records *records = model;
  const size_t groups = (size_t)records->groups, count = (size_t)chunk->count;
  const double *mass = (const double *)memory + chunk->subgroup * groups;
  const double *squares = mass + db_weighted_sums(records), total = db_over_groups(mass, groups);
  for (size_t k = 0; k < groups; k++) {
    const double mean = mass[k] / total, slope = (1 - mean) / (squares[k] - mass[k] * mean);
    for (size_t at = k * count; at < (k + 1) * count; at++) {
      out[at] = 1 / total + slope * (chunk->probability[at] - mean);
    }
  }
}

static void noise(const void *model, const void *memory, size_t subgroup, double *out) {
  const db_records *records = model;
  const size_t groups = (size_t)records->groups;
  const double *mass = (const double *)memory + subgroup * groups;
  const double *squares = mass + db_weighted_sums(records), total = db_over_groups(mass, groups);
  for (size_t k = 0; k < groups; k++) {
    const double mean = mass[k] / total, spread = squares[k] - mass[k] * mean;
    out[k] = 1 / total + (1 - mean) * (1 - mean) / spread - 1 / mass[k];
  }
}

db_estimator db_linear_estimator(const db_records *records) {
  return (db_estimator){.model = records,
                        .statistics = db_statistics(records),
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .mass = db_leading_mass,
                        .influence = influence,
                        .noise = noise};
}
