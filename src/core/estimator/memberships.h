/* Every record's memberships, for a statistic that takes them whole. */
#ifndef DB_ESTIMATOR_MEMBERSHIPS_H
#define DB_ESTIMATOR_MEMBERSHIPS_H

#include "rows.h"

typedef struct {
  const db_records *records;
  db_estimator estimator; /* one that has memberships */
  db_walk walk;
  const int32_t *observed; /* n flags; NULL for all */
} db_members;

typedef struct db_members_work db_members_work;

db_members_work *db_make_members_work(const db_members *members, const db_arena *arena);

/* Fits the estimator to the sample, and fills out[n x groups], also for records without weight.
 * Returns the weights that it used, which are zero where a record is not observed; NULL stands
 * for ones, as in the sample. */
const double *db_set_memberships(const db_members *members, db_members_work *work,
                                 const db_sample *sample, double *out, double *events);

/* For a fitted estimator whose memberships are linear in p and q: out[2 groups x groups], each
 * group's coefficients of those in one cell of its needs. A group without a mean has zeros.
 * Overwrites room[DB_ROWS x groups]. */
void db_map_memberships(const db_estimator *estimator, const void *workspace, size_t cell,
                        size_t groups, double *room, double *out);

#endif
