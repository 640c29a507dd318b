/* The statistic of group means: any estimator's, with groups merged, means adjusted for
 * controls, and what else the comparisons need. */
#ifndef DB_STATISTIC_LAYOUT_H
#define DB_STATISTIC_LAYOUT_H

#include "../base/statistic.h"
#include "../regression/step.h"

/* Its parts, which means.c names and sizes. Each is by subgroup, and by column or outcome. */
typedef enum {
  DB_MEAN,     /* each reported group's, adjusted */
  DB_REST,     /* the same for its base, unless that is a named group */
  DB_RAW,      /* those two unadjusted; with a model */
  DB_RAW_REST, /* likewise */
  DB_COUNT,    /* the group's weight */
  DB_EVERYONE, /* all the weight */
  DB_SPREAD,   /* the outcome's standard deviation */
  DB_TIME,     /* the group's total exposure, if there is one */
  /* These three come if the plan `tabulates`; see coefficients.c. */
  DB_COEFFICIENT, /* the intercept, each group's against the baseline, and each control's */
  DB_EXPLAINED,   /* (terms, and any curvature) x groups: their parts of its gap */
  DB_ODDS_SCALE,  /* see db_model */
  /* The others come with `details`. */
  DB_INFLATION,   /* the variance that unknown race adds to a group's mean, over known race's */
  DB_CENTRE,      /* the outcome's mean */
  DB_UNEXPLAINED, /* the share of its variance within groups that the controls leave */
  DB_INTERCEPT,   /* each group's, as in db_solution */
  DB_SLOPE,       /* each control's, likewise */
  DB_STATUS,      /* each control's db_control_status, and each absorbed factor's */
  /* Of a linear model without a regression. */
  DB_CONTROL_CENTRE, /* each control's mean */
  DB_APART,          /* controls x groups: the group's mean control, less everyone's */
  DB_LEVER,          /* controls x groups: that, over the covariance within groups */
  /* Of a regression; see db_diagnosis. */
  DB_VARIANCE,
  DB_LEVELS, /* the levels and records that are set aside, and those that are kept */
  DB_PARTS,
  DB_FIRST_DETAIL = DB_INFLATION
} db_part;

/* A part is an array of width x subgroups x count, and is absent if that is empty. */
typedef struct {
  const char *name;
  const char *across, *along; /* what its first and last dimensions run over */
  size_t width, count, start;
} db_part_layout;

/* A run of outcomes that are observed in the same records. */
typedef struct {
  db_records records;      /* those, then the appended columns; unobserved records weigh 0 */
  const int32_t *observed; /* n flags; NULL for all */
  db_estimator estimator;  /* of the means of `records` */
  /* db_prepare_means() sets the rest. */
  db_records shown; /* without the appended columns */
  size_t first_outcome, first_column;
  /* In each subgroup of the full sample: the records with weight, and sum(w^2) / sum(w). */
  double *size, *typical_weight;
} db_block;

/* A reference that is no one group. */
enum { DB_EVERYONE_ELSE = -1, DB_ALL_GROUPS = -2 };

typedef struct {
  db_block *block;
  int32_t blocks, groups;
  const int32_t *target; /* the reported group that each of the model's is in, from 1 */
  int32_t reference;     /* from 0 */
  int32_t baseline;      /* the group that coefficients are against */
  /* The estimator also takes the means of columns that are appended to each block: the exposure,
   * or else the `controls` of a linear model without a regression. */
  bool exposed;
  int32_t controls;
  /* Any model's controls. Each column and absorbed factor is of a `term`, from 1. */
  const db_outcome *control;
  int32_t control_columns, terms, expanded_columns;
  const int32_t *term;
  const double *const *mix;                    /* for each subgroup, or NULL; see coefficients.c */
  const db_regression *regression;             /* or NULL */
  const double *first_intercept, *first_slope; /* the full sample's details, once it has them */
  double *scores;                              /* for each column, as in db_diagnosis */
  /* Unless they are NULL, the regression as a linear one, and which columns have that instead. */
  const db_regression *linear;
  const int32_t *is_linear;
  /* For each subgroup and then each column, as in ../regression/step.h: the full sample's, or room
   * for them to be found. Either may be NULL. */
  const double *tangents;
  double *new_tangents;
  bool tabulates, details;
  db_walk walk;
  /* db_prepare_means() sets the rest. */
  size_t subgroups, size;
  db_part_layout part[DB_PARTS];
  db_needs *needs; /* each block's */
  db_finisher finisher;
} db_means;

static inline int32_t db_appended(const db_means *plan) { return plan->controls + plan->exposed; }

static inline const db_outcome *db_exposure(const db_block *block) {
  return block->records.outcome + block->shown.outcomes;
}

static inline bool db_is_adjusted(const db_means *plan) {
  return plan->controls > 0 || plan->regression;
}

static inline bool db_is_curved(const db_means *plan) {
  return plan->regression && plan->regression->family != DB_GAUSSIAN;
}

static inline bool db_shares_slopes(const db_means *plan) {
  return plan->regression && plan->regression->shares_slopes;
}

/* The columns, and then the absorbed factors. */
static inline int32_t db_control_count(const db_means *plan) {
  return plan->control_columns + (plan->regression ? plan->regression->factors : 0);
}

/* Is `other` among those that a group is compared with, if the reference is no one group? */
static inline bool db_is_in_base(const db_means *plan, int32_t other, int32_t group) {
  return other != group || plan->reference == DB_ALL_GROUPS;
}

static inline const db_regression *db_regression_of(const db_means *plan, size_t column) {
  return plan->linear && plan->is_linear[column] ? plan->linear : plan->regression;
}

/* Is every subgroup large enough, and the model of the form, to keep tangents? */
static inline bool db_keeps_tangents(const db_means *plan) {
  bool keeps = plan->regression && db_may_step(plan->regression);
  for (size_t at = 0; keeps && at < plan->subgroups * (size_t)plan->blocks; at++) {
    const db_block *block = plan->block + at / plan->subgroups;
    keeps = db_is_large(&block->records, block->size[at % plan->subgroups]);
  }
  return keeps;
}

static inline size_t db_tangent_at(const db_means *plan, size_t subgroup, size_t column) {
  return (column * plan->subgroups + subgroup) * db_tangent_size(plan->regression);
}

/* Where a part's values begin for one subgroup, and one column or outcome. */
static inline size_t db_part_at(const db_means *plan, db_part part, size_t subgroup, size_t which) {
  const db_part_layout *layout = plan->part + part;
  return layout->start + (which * plan->subgroups + subgroup) * layout->width;
}

/* The full sample's values, with the details. */
typedef struct {
  const db_means *plan;
  const double *values;
} db_fitted_means;

static inline const double *db_fitted_part(const db_fitted_means *fitted, db_part part,
                                           size_t subgroup, size_t which) {
  return fitted->values + db_part_at(fitted->plan, part, subgroup, which);
}

#endif
