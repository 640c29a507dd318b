/* When the race model is not redrawn, a record's terms are the same in every replicate. So each of
 * the design's units is summed once, and a replicate adds up those sums by its counts. Its cost
 * owes nothing to the number of records; R/design-bundles.R makes the units few.
 *
 * A regression's scores also depend on the replicate's memberships, which are linear in p and q.
 * Units are summed with the full sample's, and the change in those is applied to the full sample's
 * sums. That leaves out a product of two errors, which matters only in a weakly identified group's
 * own equation: there the change is applied to the replicate's sums. */
#ifndef DB_BOOTSTRAP_SUMMED_H
#define DB_BOOTSTRAP_SUMMED_H

#include "../base/vectors.h"
#include "general.h"

typedef struct db_unit_sums db_unit_sums;

/* The most units with which this job is worth while and fits in memory; 0 if it cannot serve. */
int32_t db_most_summed_units(const db_statistic *statistic, const db_race *race);

/* The design must have units. The result borrows from none of the arguments. */
const db_unit_sums *db_sum_units(const db_statistic *statistic, const db_design *design,
                                 const db_race *race, const db_vectors *vectors,
                                 const db_arena *arena);

typedef struct {
  const db_statistic *statistic;
  const db_design *design;
  const db_unit_sums *sums;
  const db_vectors *vectors;
  db_replicates out;
} db_summed_plan;

/* The result borrows `plan`. */
db_job db_summed_job(const db_summed_plan *plan);

#endif
