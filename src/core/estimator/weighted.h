/* The probability-weighted estimator: sum(w p y) / sum(w p) for each group. */
#ifndef DB_ESTIMATOR_WEIGHTED_H
#define DB_ESTIMATOR_WEIGHTED_H

#include "../base/estimator.h"
#include "../race/race.h"

/* The threshold estimator if `needs` classifies. The result borrows that. */
db_estimator db_weighted_estimator(const db_needs *needs);

/* Sums are groups x subgroups x (1 + columns): first sum(w p), then
 * sum(w p (y - centre)) for each column. */
static inline size_t db_weighted_sums(const db_records *records) {
  return db_cells(records) + db_mean_count(records);
}

/* The `mass` of an estimator whose workspace begins with such sums. */
const double *db_leading_mass(const void *model, const void *sums);

/* Adds records first onwards, with probability[count x groups] and
 * weight[count]. */
void db_add_weighted(const db_records *records, int32_t first, int32_t count,
                     const double *probability, const double *weight, double *sums);

void db_weighted_means(const db_records *records, const double *sums, double *out);

/* The fitted model's means, mass = sum(w p) and squares = sum((w p)^2), without
 * ever holding all records' probabilities. mass and squares are
 * groups x subgroups. Unless `target` is NULL, the model's group k is merged into
 * the records' group target[k], from 1. */
void db_stream_weighted(const db_records *records, const db_race *race, const int32_t *target,
                        const db_arena *arena, double *means, double *mass, double *squares);

#endif
