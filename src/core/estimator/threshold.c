#include "threshold.h"

#include "weighted.h"

enum { CHUNK = 64 };

static void *make_workspace(const void *model, const db_arena *arena) {
  return DB_NEW_ALIGNED(arena, db_weighted_sums(((const db_threshold *)model)->records), double);
}

static void estimate(const void *model, void *sums, const db_sample *sample, double *out,
                     double *events) {
  (void)events;
  const double *probability = sample->probability, *weight = sample->weight;
  const db_threshold *rule = model;
  const db_records *records = rule->records;
  const size_t n = (size_t)records->n, groups = (size_t)records->groups;
  memset(sums, 0, sizeof(double) * db_weighted_sums(records));
  for (int32_t first = 0, size = 0; first < records->n; first += size) {
    size = records->n - first < CHUNK ? records->n - first : CHUNK;
    double member[CHUNK * DB_MAX_GROUPS];
    memset(member, 0, sizeof(double) * size * groups);
    for (int32_t i = 0; i < size; i++) {
      const double *p = probability + first + i;
      size_t best = 0;
      for (size_t k = 1; k < groups; k++) {
        best = p[k * n] > p[best * n] ? k : best;
      }
      member[i + best * size] = p[best * n] >= rule->threshold;
    }
    db_add_weighted(records, first, size, member, weight + first, sums);
  }
  db_weighted_means(records, sums, out);
}

db_estimator db_threshold_estimator(const db_threshold *threshold) {
  return (db_estimator){.model = threshold,
                        .statistics = db_statistics(threshold->records),
                        .workspace = make_workspace,
                        .estimate = estimate};
}
