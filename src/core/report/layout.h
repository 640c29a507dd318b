/* What is reported of any estimator's group means: groups merged, means adjusted for
 * controls, and what else the comparisons need. */
#ifndef DB_REPORT_LAYOUT_H
#define DB_REPORT_LAYOUT_H

#include "../estimator/rows.h"

/* In the order of `report_parts` in R. G is the reported groups, S the subgroups, C the
 * outcomes' columns, O the outcomes and X the controls. */
typedef enum {
  DB_MEAN,     /* G x S x C, adjusted */
  DB_REST,     /* the same for everyone outside the group; with `rest` */
  DB_RAW,      /* those two unadjusted; with controls */
  DB_RAW_REST, /* likewise */
  DB_COUNT,    /* G x S x O: the group's weight */
  DB_EVERYONE, /* S x O: all the weight */
  DB_SPREAD,   /* S x C: the outcome's standard deviation */
  /* The others come with `details`. */
  DB_INFLATION,      /* G x S x O: the variance that unknown race adds, over known race's */
  DB_CENTRE,         /* S x C: the outcome's mean */
  DB_SLOPE,          /* X x S x C */
  DB_STATUS,         /* X x S x O: a db_control_status */
  DB_CONTROL_CENTRE, /* X x S x O: the control's mean */
  DB_APART,          /* (X G) x S x O: the group's mean control, less everyone's */
  DB_LEVER,          /* (X G) x S x O: that, over the covariance within groups */
  DB_PARTS
} db_part;

/* A run of outcomes that are observed in the same records. */
typedef struct {
  db_records records;      /* those outcomes, then the controls; unobserved records weigh 0 */
  const int32_t *observed; /* n flags; NULL for all */
  db_estimator estimator;  /* of the means of `records` */
  /* db_prepare_report() sets the rest. */
  db_records shown; /* without the controls */
  size_t first_outcome, first_column;
  /* In each subgroup of the full sample: the records with weight, and sum(w^2) / sum(w). */
  double *size, *typical_weight;
} db_block;

typedef struct {
  db_block *block;
  int32_t blocks, controls, groups;
  const int32_t *target; /* the reported group that each of the model's is in, from 1 */
  bool rest, details;
  db_walk walk;
  /* db_prepare_report() sets these: where each part starts, and its size in a subgroup. */
  size_t subgroups, start[DB_PARTS + 1], width[DB_PARTS];
  db_needs *needs; /* each block's */
  db_finisher finisher;
} db_report;

/* Where a part's values begin for one subgroup, and one column or outcome. */
static inline size_t db_part_at(const db_report *report, db_part part, size_t subgroup,
                                size_t which) {
  return report->start[part] + (which * report->subgroups + subgroup) * report->width[part];
}

#endif
