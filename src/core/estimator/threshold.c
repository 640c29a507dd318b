#include "threshold.h"

#include "weighted.h"

enum { CHUNK = 64 };

static void *make_workspace(const void *model, const db_arena *arena) {
  return DB_NEW_ALIGNED(arena, db_weighted_sums(((const db_threshold *)model)->records), double);
}

/* member[count x groups]: 1 for each record's group, from p[stride x groups]. */
static void classify(const db_threshold *rule, const double *p, size_t stride, size_t count,
                     double *member) {
  const size_t groups = (size_t)rule->records->groups;
  memset(member, 0, sizeof(double) * count * groups);
  for (size_t i = 0; i < count; i++) {
    size_t best = 0;
    for (size_t k = 1; k < groups; k++) {
      best = p[i + k * stride] > p[i + best * stride] ? k : best;
    }
    member[i + best * count] = p[i + best * stride] >= rule->threshold;
  }
}

static void estimate(const void *model, void *sums, const db_sample *sample, double *out,
                     double *events) {
  (void)events;
  const db_threshold *rule = model;
  const db_records *records = rule->records;
  memset(sums, 0, sizeof(double) * db_weighted_sums(records));
  for (int32_t first = 0, size = 0; first < records->n; first += size) {
    size = records->n - first < CHUNK ? records->n - first : CHUNK;
    double member[CHUNK * DB_MAX_GROUPS];
    classify(rule, sample->probability + first, (size_t)records->n, (size_t)size, member);
    db_add_weighted(records, first, size, member, sample->weight + first, sums);
  }
  db_weighted_means(records, sums, out);
}

static void influence(const void *model, const void *sums, const db_chunk *chunk, double *out) {
  const db_threshold *rule = model;
  const size_t groups = (size_t)rule->records->groups, count = (size_t)chunk->count;
  classify(rule, chunk->probability, count, count, out);
  db_per_mass(out, count, groups, (const double *)sums + chunk->subgroup * groups, out);
}

db_estimator db_threshold_estimator(const db_threshold *threshold) {
  return (db_estimator){.model = threshold,
                        .statistics = db_statistics(threshold->records),
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .mass = db_leading_mass,
                        .influence = influence,
                        .threshold = threshold->threshold};
}
