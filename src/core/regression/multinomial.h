/* The multinomial logit of a factor on the groups and some controls, in one subgroup. It has the
 * rows and the two stages of regression.h, and neither absorbed factors nor shared slopes. A level
 * at which a group's mean is not above zero has the intercept -Inf, and is left out of its rows. */
#ifndef DB_REGRESSION_MULTINOMIAL_H
#define DB_REGRESSION_MULTINOMIAL_H

#include "regression.h"

static inline bool db_is_multinomial(const db_regression *regression, const db_outcome *outcome) {
  return regression && regression->family == DB_LOGIT && outcome->columns > 2;
}

/* Slopes are by the unit of each control. Only differences between levels mean anything. */
typedef struct {
  double *mean;      /* groups x levels: the estimator's, which the caller sets */
  double *intercept; /* groups x levels; the caller may set a start, or else NaN */
  double *slope;     /* controls x levels; likewise */
  double *margin;    /* groups x levels: everyone's mean prediction, were they of the group */
  double *effect;    /* controls x levels: the mean slope of the largest group's prediction */
  double *apart;     /* controls x groups, as in db_solution */
  bool *has_slope;   /* controls */
  bool converged;
  struct db_multinomial_work *work;
} db_multinomial_fit;

/* For outcomes of up to so many levels. */
db_multinomial_fit db_make_multinomial_fit(const db_regression *regression, int32_t levels,
                                           const db_arena *arena);

/* `fit` has the cases open. Unless it is NULL, scores[2 x records x levels] is as in db_diagnosis.
 */
void db_fit_multinomial(db_fit *fit, const db_question *question, db_multinomial_fit *out,
                        double *scores);

#endif
