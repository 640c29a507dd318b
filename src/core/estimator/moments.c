#include "moments.h"

#include "rows.h"
#include "weighted.h"

enum { CHUNK = 256 };

db_moments db_make_moments(const db_records *records, const db_arena *arena) {
  return (db_moments){DB_NEW_ALIGNED(arena, db_weighted_sums(records), double),
                      DB_NEW_ALIGNED(arena, db_cells(records) * records->groups, double)};
}

void db_classify(double threshold, size_t count, size_t groups, double *p) {
  for (size_t i = 0; i < count; i++) {
    size_t best = 0;
    for (size_t k = 1; k < groups; k++) {
      best = p[i + k * count] > p[i + best * count] ? k : best;
    }
    const bool reaches = p[i + best * count] >= threshold;
    for (size_t k = 0; k < groups; k++) {
      p[i + k * count] = k == best && reaches;
    }
  }
}

static void copy_moments(const db_needs *needs, const db_sums *sums, db_moments out) {
  const db_records *records = needs->by_cell;
  const size_t groups = (size_t)records->groups, square = groups * groups;
  for (size_t cell = 0; cell < (size_t)records->subgroups; cell++) {
    const size_t first = cell * sums->at->cell_size;
    for (size_t column = 0; column <= (size_t)records->columns; column++) {
      db_copy_sums(sums->values, sums->stride, first + column * groups, groups,
                   out.sums + column * db_cells(records) + cell * groups);
    }
    if (needs->gram != DB_NO_GRAM) {
      db_copy_sums(sums->values, sums->stride, first + sums->at->gram, square,
                   out.gram + cell * square);
    }
  }
}

static void add_gram(const db_needs *needs, int32_t first, size_t count, const double *p,
                     const double *weight, double *all) {
  const size_t groups = (size_t)needs->by_cell->groups;
  for (size_t i = 0; i < count; i++) {
    double *gram = all + db_subgroup_of(needs->by_cell, first + (int32_t)i) * groups * groups;
    for (size_t k = 0; weight[i] != 0 && k < groups; k++) {
      const double weighted = weight[i] * p[i + k * count];
      for (size_t m = k; m < (needs->gram == DB_WHOLE_GRAM ? groups : k + 1); m++) {
        gram[m + k * groups] += weighted * p[i + m * count];
      }
    }
  }
}

void db_set_moments(const db_needs *needs, const db_sample *sample, db_moments out) {
  if (sample->sums) {
    copy_moments(needs, sample->sums, out);
    return;
  }
  const db_records *records = needs->by_cell;
  const size_t groups = (size_t)records->groups;
  memset(out.sums, 0, sizeof(double) * db_weighted_sums(records));
  if (needs->gram != DB_NO_GRAM) {
    memset(out.gram, 0, sizeof(double) * db_cells(records) * groups);
  }
  double p[CHUNK * DB_MAX_GROUPS], ones[CHUNK];
  for (int32_t i = 0; i < CHUNK; i++) {
    ones[i] = 1;
  }
  for (int32_t first = 0, size = 0; first < records->n; first += size) {
    size = records->n - first < CHUNK ? records->n - first : CHUNK;
    const double *weight = sample->weight ? sample->weight + first : ones;
    db_gather_probabilities(records, sample, (db_some){NULL, first, size}, p);
    if (needs->classifies) {
      db_classify(needs->threshold, (size_t)size, groups, p);
    }
    db_add_weighted(records, first, size, p, weight, out.sums);
    if (needs->gram != DB_NO_GRAM) {
      add_gram(needs, first, (size_t)size, p, weight, out.gram);
    }
  }
}
