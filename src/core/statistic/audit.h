/* A classifier's rates in each group, and the area under its score's ROC curve. */
#ifndef DB_STATISTIC_AUDIT_H
#define DB_STATISTIC_AUDIT_H

#include "../base/statistic.h"
#include "../estimator/memberships.h"

/* A decision, or a truth. */
typedef enum { DB_NO, DB_YES, DB_UNRECORDED, DB_ANSWERS } db_answer;

/* In the order of `audit_metrics` in R. */
typedef enum {
  DB_SELECTION,
  DB_TRUE_POSITIVE,
  DB_FALSE_POSITIVE,
  DB_PRECISION,
  DB_ACCURACY,
  DB_AUC
} db_metric;

typedef struct {
  const db_members *members;
  /* For one without a score, the same with the decisions' cells as outcomes; or NULL. */
  const db_members *of_cells;
  int32_t groups, decisions; /* the groups that are reported */
  int32_t rates;             /* each decision has so many of the first metrics */
  bool has_score;            /* then the AUC comes last */
  const int32_t *target;     /* the reported group that each of the model's is in, from 1 */
  int32_t reference;         /* as in layout.h */
  /* For each record and decision: 1 + decision + DB_ANSWERS * truth. For each record: its score's
   * rank, or 0 without one. */
  const int32_t *cell, *rank;
  const int32_t *order; /* the records by subgroup and then rank, from 1 */
} db_audit;

/* Its values are the groups' metrics; their bases', unless the reference is a group; the weight
 * behind each group's; and everyone's. Each part is by group, subgroup and metric. */
db_statistic db_audit_statistic(const db_audit *audit, const db_arena *arena);

#endif
