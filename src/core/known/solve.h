/* Fits a model of reporting to one subgroup, by Newton's method. */
#ifndef DB_KNOWN_SOLVE_H
#define DB_KNOWN_SOLVE_H

#include "criteria.h"

typedef struct {
  double *centre, *step, *zeros; /* terms; the centre is the prior's */
  double least, taken, length;   /* the criterion so far, and the last step's part and length */
  double tolerance;
} db_descent;

db_descent db_make_descent(const db_reporting *model, const db_arena *arena);

/* `odds` is the subgroup's unknown weight over its known weight, and is positive and finite. */
void db_start_descent(const db_reporting *model, uint32_t replicate, double odds, db_descent *work);

/* Steps from beta, where the criterion has the slope `at`, and returns whether that has converged.
 */
bool db_descend(const db_reporting *model, db_slope at, db_descent *work, double *beta);

#define DB_MOST_DESCENTS 200

/* It serves any model that has no more terms than the one that its parts were made for. */
typedef struct {
  db_criterion *criterion;
  db_descent descent;
} db_solver;

/* Sets beta[terms], and returns whether it converged. */
bool db_fit_reporting(const db_reporting *model, const db_sample *sample, double odds,
                      db_solver *work, double *beta);

/* Adds the prior's part of the criterion at beta. The curvature may be NULL. */
void db_add_prior(const db_reporting *model, const double *beta, const double *centre,
                  db_slope *out);

/* How much of a Newton step is sure to gain. */
double db_safe_reporting_step(const db_reporting *model, const double *step);

/* After a fit, fills out[groups] with the share of the prior's variance that is left, in the best
 * known of each group's coefficients. */
void db_prior_left(const db_reporting *model, db_solver *work, double *out);

#endif
