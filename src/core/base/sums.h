/* The weighted sums that the closed-form estimators are functions of. With p a record's
 * probabilities, v its columns less their centres and q its area's own shares, they are those
 * of p, p v, p p', q q', q p' and q v in each cell, and of v v' in each subgroup. */
#ifndef DB_BASE_SUMS_H
#define DB_BASE_SUMS_H

#include <stdbool.h>

#include "search.h"

typedef enum { DB_NO_GRAM, DB_GRAM_DIAGONAL, DB_WHOLE_GRAM } db_gram;

/* A search for each subgroup's theta[groups], which multiplies p and q; see ../estimator/sorting.h.
 * With t the sum of p over everyone in a record's area, its sums are those of
 * p / p'theta - t / t'theta. */
typedef struct {
  db_search search;
  const int32_t *area; /* each record's, from 1 to `areas` */
  int32_t areas;
} db_sorting;

/* Which sums an estimator needs. */
typedef struct {
  const db_records *by_cell; /* the records, with cells as their subgroups */
  db_gram gram;
  bool places;
  /* Is p replaced by 1 for the most probable group, if that reaches the threshold? */
  bool classifies;
  double threshold;
  /* With these, p is replaced by memberships. The gram matrix then has only its diagonal, and the
   * cells are the subgroups. Such needs come first, and those with `places` last. */
  const struct db_reports *reports;
  /* The statistic sets these. The last columns are the controls. */
  const db_records *records;
  int32_t controls;
  const db_sorting *sorting;        /* or NULL */
  const struct db_scoring *scoring; /* likewise */
} db_needs;

/* Do the records that the controls' regression sees change with the probabilities? */
static inline bool db_leaves_some_out(const db_needs *needs) {
  return needs->controls > 0 && needs->threshold > 0;
}

/* Where each sum lies among a sample's. A cell's begin with groups x (1 + columns) of p and p v.
 * Square matrices have their lower triangles. A subgroup's products are as in db_products, with
 * an intercept and the controls leading. */
typedef struct {
  size_t gram, place_gram, place_by_p, place_by_column, cell_size;
  size_t leading, shown, product_sums, product_squares, product_size;
  /* Where the subgroups' products begin: of all records, and of those in some group. */
  size_t all, grouped, size;
} db_sum_layout;

static inline db_sum_layout db_lay_out_sums(const db_needs *needs) {
  const size_t groups = (size_t)needs->records->groups, columns = (size_t)needs->records->columns;
  const size_t by_place = needs->places ? groups : 0;
  db_sum_layout at = {.gram = groups * (1 + columns), .leading = (size_t)needs->controls + 1};
  at.place_gram = at.gram + (needs->gram == DB_NO_GRAM ? 0 : groups * groups);
  at.place_by_p = at.place_gram + by_place * groups;
  at.place_by_column = at.place_by_p + by_place * groups;
  at.cell_size = at.place_by_column + by_place * columns;
  at.shown = columns - (size_t)needs->controls;
  at.product_sums = at.leading * at.leading;
  at.product_squares = at.product_sums + at.leading * at.shown;
  at.product_size = at.product_squares + at.shown;
  const size_t products = at.product_size * (size_t)needs->records->subgroups;
  at.all = at.cell_size * (size_t)needs->by_cell->subgroups;
  at.grouped = at.all + (db_leaves_some_out(needs) ? products : 0);
  at.size = at.grouped + products;
  return at;
}

/* One sample's sums, which the fused job has taken. They lie `stride` apart. */
typedef struct db_sums {
  const db_sum_layout *at;
  const double *values;
  const double *unvaried; /* where the products of all records are */
  size_t stride;
  const double *scores; /* with a `scoring`: its sums, for each column and then each subgroup */
} db_sums;

static inline void db_copy_sums(const double *values, size_t stride, size_t first, size_t count,
                                double *out) {
  for (size_t j = 0; j < count; j++) {
    out[j] = values[(first + j) * stride];
  }
}

#endif
