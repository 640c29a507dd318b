/* For the sandwich: the derivatives of a report of the weighted estimator. That takes a
 * record as one of known race for each group k, with weight w p[k]. */
#ifndef DB_REPORT_SLOPES_H
#define DB_REPORT_SLOPES_H

#include "../bootstrap/sandwich.h"
#include "layout.h"

typedef struct {
  const db_report *report; /* with `details` */
  const double *values;    /* its statistics in the full sample */
} db_fitted_report;

/* For the statistics before the details. The result borrows `fitted`. */
db_slopes db_report_slopes(const db_fitted_report *fitted);

#endif
