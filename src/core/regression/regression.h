/* A generalised linear model of one outcome on the groups and some controls, in one subgroup.
 *
 * A record stands for one row in each group k, whose weight is its own times its membership M[k],
 * and whose linear predictor is intercept[k] + eta. Its eta is its controls times their slopes,
 * plus the effect of its level of each absorbed factor. Neither those rows nor a factor's columns
 * are ever formed.
 *
 * The fit has two stages. The first finds the slopes and effects by Newton's method. A group that
 * names barely identify would only disturb that, and is counted in the largest. The second then
 * solves such a group's own equation for its intercept, which may be infinite. */
#ifndef DB_REGRESSION_REGRESSION_H
#define DB_REGRESSION_REGRESSION_H

#include "family.h"

/* In the order of `control_statuses` in R. */
typedef enum {
  DB_CONTROL_USED,
  DB_CONTROL_REDUNDANT, /* a function of earlier controls, and left out */
  DB_CONTROL_RACE,      /* a function of those and the groups, so nothing can be adjusted */
  DB_CONTROL_SEPARATES  /* it predicts some outcomes perfectly, so its slope is infinite */
} db_control_status;

typedef struct {
  db_glm_family family;
  int32_t controls, factors, groups;
  const db_outcome *control;
  const int32_t *target; /* the reported group that each of the model's is in, from 1 */
  /* Each record's level of each factor. A subgroup's are numbered from 1, across the factors. */
  const int32_t *const *level;
  const int32_t *levels; /* of each subgroup */
  int32_t most_levels;
  /* Are there so many levels that a record's own memberships would bias its level's effect? */
  bool many_levels;
  bool shares_slopes; /* see shared.h; it then has no absorbed factors */
  db_walk walk;
} db_regression;

/* One subgroup of one sample, to which the estimator has been fitted. */
typedef struct {
  const db_records *records;
  const db_outcome *exposure; /* or NULL */
  const db_estimator *estimator;
  const void *workspace; /* the estimator's */
  const db_sample *sample;
  size_t subgroup;
  double size; /* its records in the full sample */
} db_cases;

/* What the estimator says of the reported groups. */
typedef struct {
  const double *mean, *mass;
  /* The variance that unknown race adds to the mean, over the outcome's, times the group's share.
   */
  const double *noise;
  /* For the linear model: each of the model's groups' shrinkage, as in ../statistic/groups.h, and
   * the shares times that. */
  const double *shrinkage, *shrunk_share;
} db_group_summary;

/* Would that noise pass for a part of the outcome's variance? */
static inline bool db_is_noisy(double noise) { return noise > 0.02; }

typedef struct db_shared db_shared;

typedef struct {
  const db_outcome *outcome;
  int32_t column;
  db_group_summary groups;
  /* The full sample's solution; NULL in that sample. */
  const double *first_intercept, *first_slope;
  const db_shared *shared; /* slopes to hold; or NULL */
  /* To take one step: the full sample's tangent, and the scores of a sample that has only sums; see
   * step.h. */
  const double *tangent, *scores;
} db_question;

/* Intercepts and means are of the controls less their centres. */
typedef struct {
  double intercept[DB_MAX_GROUPS]; /* NaN for a group without one */
  double *slope;                   /* controls */
  db_control_status *status;       /* controls + factors */
  /* (controls + factors) x groups: each group's mean of each control, then of each factor's
   * effect, where the outcome varies in the record's levels. */
  double *apart;
  /* factors x groups: what the other records add to the group's mean outcome. */
  double *aside;
  int32_t largest; /* of the groups with a finite intercept */
  bool converged;
  bool informative; /* does it say anything of the slopes? */
} db_solution;

typedef struct db_fit db_fit;

db_fit *db_make_fit(const db_regression *regression, const db_records *records,
                    const db_arena *arena);

/* Must come before the questions about those cases, which it borrows. */
void db_open_cases(db_fit *fit, const db_cases *cases);

/* The result lasts until the next question. While shared slopes are `open`, it is only of the first
 * stage. */
const db_solution *db_regress(db_fit *fit, const db_question *question);

/* Then out[count]: everyone's mean prediction, were their intercept each of those given. */
void db_mean_predictions(db_fit *fit, const double *intercept, int32_t count, double *out);

/* What the intervals and the warnings want to know of the full sample's fit. */
typedef struct {
  /* The mean variance that each group's records would have in the largest group, but for any
   * dispersion, and last everyone's. Those that are set aside have none, and those that meet few
   * others in their levels have less. */
  double variance[DB_MAX_GROUPS + 1];
  double residual_square; /* the mean, over records and their groups */
  double levels_aside, records_aside, levels_kept, records_kept;
  /* Unless it is NULL, each record gets two values here: its weighted score, and the variance of
   * that but for the dispersion. */
  double *scores;
} db_diagnosis;

void db_diagnose(db_fit *fit, db_diagnosis *out);

#endif
