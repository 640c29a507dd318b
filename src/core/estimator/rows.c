#include "rows.h"

#include "../base/poll.h"
#include "../base/sort.h"
#include "../base/unrolled.h"
#include "../race/fixed.h"
#include "../race/raked.h"
#include "moments.h"

enum { POLLED = 4096 };

db_walk db_make_walk(const db_records *records, const db_vectors *vectors, const db_arena *arena) {
  return (db_walk){db_sort_by(records->subgroup, records->subgroups, records->n, NULL, arena),
                   db_key_ends(records->subgroup, records->subgroups, records->n, arena), vectors};
}

void db_start_rows(const db_walk *walk, size_t subgroup, db_rows *rows) {
  rows->next = subgroup > 0 ? walk->end[subgroup - 1] : 0;
  rows->end = walk->end[subgroup];
  rows->subgroup = subgroup;
}

bool db_next_rows(const db_walk *walk, const double *weight, db_rows *rows) {
  int32_t count = 0, next = rows->next;
  for (const int32_t end = rows->end; next < end && count < DB_ROWS; next++) {
    const int32_t record = walk->order ? walk->order[next] : next;
    const double own = weight ? weight[record] : 1;
    rows->record[count] = record;
    rows->weight[count] = own;
    count += own != 0;
  }
  if (next / POLLED != rows->next / POLLED) {
    db_poll();
  }
  rows->next = next;
  rows->count = count;
  return count > 0;
}

void db_gather_probabilities(const db_records *records, const db_sample *sample, db_some some,
                             double *out) {
  if (sample->probability) {
    db_copy_rows(sample->probability, records->n, records->groups, some, out);
  } else {
    sample->fetch(sample->source, some, out);
  }
  db_correct_rows(sample->places.correction, some, (size_t)records->groups, out);
}

INLINE void gather_priors(const db_places *places, db_some some, double *out, size_t groups) {
  for (int32_t i = 0; i < some.count; i++) {
    const int32_t record = db_record_of(some, i);
    const size_t first = (size_t)(places->area[record] - 1) * groups;
    const double *prior = places->prior + first;
    double product[DB_MAX_GROUPS], total = 0;
    for (int32_t t = 0; t < places->traits; t++, prior = product) {
      const db_trait *trait = places->trait + t;
      const double *own = trait->likelihood + (size_t)(trait->key[record] - 1) * groups;
      for (size_t k = 0; k < groups; k++) {
        product[k] = prior[k] * own[k];
      }
    }
    UNROLL
    for (size_t k = 0; k < groups; k++) {
      total += prior[k];
    }
    if (!(total > 0)) {
      prior = places->published + first;
      total = db_over_groups(prior, groups);
    }
    const double scale = 1 / total;
    UNROLL
    for (size_t k = 0; k < groups; k++) {
      out[i + k * some.count] = scale * prior[k];
    }
  }
}

void db_gather_priors(const db_places *places, int32_t groups, db_some some, double *out) {
  BY_GROUPS(gather_priors, (size_t)groups, places, some, out);
  if (places->factor) {
    db_rake_rows(out, (size_t)some.count, (size_t)groups, places->factor);
  }
  db_correct_rows(places->correction, some, (size_t)groups, out);
}

void db_gather_values(const db_outcome *outcome, const db_rows *rows, double *out) {
  const double *value = outcome->value, centre = db_centre_of(outcome, rows->record[0]);
  for (int32_t i = 0; i < rows->count; i++) {
    out[i] = value[rows->record[i]] - centre;
  }
}

db_products db_make_products(int32_t leading, int32_t columns, size_t count,
                             const db_arena *arena) {
  return (db_products){leading, DB_NEW_ALIGNED(arena, count * leading * leading, double),
                       DB_NEW_ALIGNED(arena, count * leading * columns, double),
                       DB_NEW_ALIGNED(arena, count * columns, double)};
}

db_products db_products_at(db_products all, int32_t columns, size_t at) {
  return (db_products){all.leading, all.gram + at * all.leading * all.leading,
                       all.sums + at * all.leading * columns, all.squares + at * columns};
}

void db_clear_products(db_products products, int32_t columns) {
  memset(products.gram, 0, sizeof(double) * products.leading * products.leading);
  memset(products.sums, 0, sizeof(double) * products.leading * columns);
  memset(products.squares, 0, sizeof(double) * columns);
}

static void add_levels(const db_outcome *outcome, const db_rows *rows, const double *x,
                       size_t leading, double *sums) {
  const size_t count = (size_t)rows->count;
  for (size_t i = 0; i < count; i++) {
    double *level = sums + (size_t)(outcome->code[rows->record[i]] - 1) * leading;
    for (size_t a = 0; a < leading; a++) {
      level[a] += rows->weight[i] * x[i + a * count];
    }
  }
}

void db_add_products(const db_vectors *vectors, const db_records *records, db_rows *rows,
                     const double *x, db_products out) {
  const size_t leading = (size_t)out.leading;
  const int32_t count = rows->count;
  double *weighted = rows->scratch[0], *y = rows->scratch[1];
  for (size_t a = 0; a < leading; a++) {
    vectors->multiply(rows->weight, x + a * count, count, weighted);
    for (size_t b = a; b < leading; b++) {
      out.gram[b + a * leading] += vectors->dot(weighted, x + b * count, count);
    }
  }
  size_t column = 0;
  for (int32_t j = 0; j < records->outcomes; column += (size_t)records->outcome[j++].columns) {
    if (!records->outcome[j].value) {
      add_levels(records->outcome + j, rows, x, leading, out.sums + column * leading);
      continue;
    }
    db_gather_values(records->outcome + j, rows, y);
    vectors->multiply(rows->weight, y, count, weighted);
    out.squares[column] += vectors->dot(weighted, y, count);
    for (size_t a = 0; a < leading; a++) {
      out.sums[a + column * leading] += vectors->dot(weighted, x + a * count, count);
    }
  }
}
