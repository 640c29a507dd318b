#include "moments.h"

#include "../base/poll.h"
#include "weighted.h"

db_moments db_make_moments(const db_records *records, const db_arena *arena) {
  return (db_moments){DB_NEW_ALIGNED(arena, db_weighted_sums(records), double),
                      DB_NEW_ALIGNED(arena, db_cells(records) * records->groups, double)};
}

void db_set_moments(const db_records *records, const db_sample *sample, db_moments out) {
  const size_t groups = (size_t)records->groups, n = (size_t)records->n;
  const double *probability = sample->probability, *weight = sample->weight;
  memset(out.sums, 0, sizeof(double) * db_weighted_sums(records));
  memset(out.gram, 0, sizeof(double) * db_cells(records) * groups);
  db_add_weighted(records, 0, records->n, probability, weight, out.sums);
  for (int32_t i = 0; i < records->n; i++) {
    db_poll_at(i);
    double *gram = out.gram + db_subgroup_of(records, i) * groups * groups;
    for (size_t k = 0; weight[i] > 0 && k < groups; k++) {
      const double weighted = weight[i] * probability[i + k * n];
      for (size_t m = k; m < groups; m++) {
        gram[m + k * groups] += weighted * probability[i + m * n];
      }
    }
  }
}
