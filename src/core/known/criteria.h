/* What each model of reporting minimises in one subgroup, before its prior. */
#ifndef DB_KNOWN_CRITERIA_H
#define DB_KNOWN_CRITERIA_H

#include "reporting.h"

/* A criterion at some coefficients. The logistic one's value is NaN, since damped steps cannot
 * raise it. The curvature is the Hessian's lower triangle, or Gauss and Newton's stand-in. */
typedef struct {
  double value, *gradient, *curvature;
} db_slope;

typedef struct {
  db_rows rows;
  db_terms terms;
  db_slope slope;
  db_terms instruments; /* by race: the terms made with p */
  /* Each terms x (terms + 1): the factor of their covariance, and the unknown records' totals of
   * them; the derivative of the known records' totals by their odds, and those totals. */
  double *wanted, *reached;
} db_criterion;

db_criterion *db_make_criterion(const db_reporting *model, const db_arena *arena);

/* Call first for each sample and subgroup. `odds` is the unknown weight over the known. */
void db_prepare_criterion(const db_reporting *model, const db_sample *sample, double odds,
                          db_criterion *work);

/* By race: turns the terms' products gram[size x size] into the factor of the covariance, without
 * any term that the others leave under a `least` part of. Overwrites room[size]. */
void db_factor_covariance(int32_t size, double odds, double least, double *room, double *gram);

/* Sets the `slope` at beta. */
void db_evaluate_criterion(const db_reporting *model, const db_sample *sample, const double *beta,
                           db_criterion *work);

/* The last part of that by race. Overwrites what is `reached`. */
void db_weigh_reached(const db_reporting *model, const double *wanted, double *reached,
                      db_slope *out);

#endif
