/* Weighted sums of products, a subgroup at a time. Records with weight are gathered
 * into short columns, which vector code multiplies. */
#ifndef DB_ESTIMATOR_ROWS_H
#define DB_ESTIMATOR_ROWS_H

#include "../base/estimator.h"
#include "../base/vectors.h"

#define DB_ROWS 256

typedef struct {
  const int32_t *order; /* by subgroup; NULL for the records' own */
  const int32_t *end;   /* of each subgroup in that order */
  const db_vectors *vectors;
} db_walk;

db_walk db_make_walk(const db_records *records, const db_vectors *vectors, const db_arena *arena);

typedef struct {
  double weight[DB_ROWS], scratch[2][DB_ROWS];
  int32_t record[DB_ROWS];
  int32_t count, next, end;
  size_t subgroup;
} db_rows;

void db_start_rows(const db_walk *walk, size_t subgroup, db_rows *rows);

/* Takes the subgroup's next records whose weight (NULL for 1) is not zero, and
 * returns whether there were any. */
bool db_next_rows(const db_walk *walk, const double *weight, db_rows *rows);

static inline db_some db_some_rows(const db_rows *rows) {
  return (db_some){rows->record, 0, rows->count};
}

/* Each fills out[count x groups], or out[count] with a column less its centre. */
void db_gather_probabilities(const db_records *records, const db_sample *sample, db_some some,
                             double *out);
void db_gather_priors(const db_places *places, int32_t groups, db_some some, double *out);
void db_gather_values(const db_outcome *outcome, const db_rows *rows, double *out);

/* The sums for some leading columns x and the outcomes y, less their centres. */
typedef struct {
  int32_t leading;
  double *gram;    /* leading x leading: the lower triangle of sum(w x x') */
  double *sums;    /* leading x columns: sum(w x y) */
  double *squares; /* columns: sum(w y^2), for numeric outcomes */
} db_products;

/* Room for `count` sets of sums, and one of those. */
db_products db_make_products(int32_t leading, int32_t columns, size_t count, const db_arena *arena);
db_products db_products_at(db_products all, int32_t columns, size_t at);

void db_clear_products(db_products products, int32_t columns);

/* Adds the rows, with x[count x leading]. */
void db_add_products(const db_vectors *vectors, const db_records *records, db_rows *rows,
                     const double *x, db_products out);

#endif
