/* A replicate or a shift of a large subgroup's regression, by one Newton step from the full
 * sample's fit. It needs only the sums of ../regression/scoring.h, at that fit.
 *
 * The slopes, among which are the effects of any absorbed levels, move by their score, with the
 * groups' terms profiled out. Then each intercept moves by
 * its own equation, allowing for the link's bend. Mean predictions come from narrow bins of the
 * linear predictor, each of which keeps its mean controls. */
#ifndef DB_REGRESSION_STEP_H
#define DB_REGRESSION_STEP_H

#include "regression.h"
#include "scoring.h"

/* Has the regression the form for it? */
static inline bool db_may_step(const db_regression *regression) {
  return regression->family != DB_GAUSSIAN && !regression->many_levels &&
         !regression->shares_slopes;
}

static inline size_t db_slope_count(const db_regression *regression) {
  return (size_t)regression->controls + (size_t)regression->most_levels;
}

/* What is kept of the full sample's fit is an array of so many numbers. */
size_t db_tangent_size(const db_regression *regression);

/* After db_regress() on the full sample, fills the zeroed `tangent`. */
void db_find_tangent(db_fit *fit, double *tangent);

/* Are the coefficients all so precise that one step is as good as many? */
bool db_can_step(const double *tangent);

/* One block of outcomes. */
typedef struct {
  const db_regression *regression;
  const db_records *records;  /* those outcomes */
  const db_outcome *exposure; /* or NULL */
  const double *tangents;     /* for each subgroup, and then each column */
} db_stepping;

/* The result borrows `stepping`. */
db_scoring db_stepping_scores(const db_stepping *stepping);

/* These stand in for db_regress() and db_mean_predictions(), if the question has a `tangent`. */
void db_take_step(db_fit *fit);
void db_binned_predictions(const db_fit *fit, const double *intercept, int32_t count, double *out);

#endif
