/* Exact draws from standard distributions, safe in worker threads. */
#ifndef DB_RANDOM_VARIATES_H
#define DB_RANDOM_VARIATES_H

#include "stream.h"

/* log(k!) for a whole k >= 0. */
double db_log_factorial(double k);

int64_t db_binomial(db_stream *stream, int64_t trials, double probability);

double db_normal(db_stream *stream);

/* Gamma with scale 1; shape > 0. */
double db_gamma(db_stream *stream, double shape);

/* The constants of a Poisson draw whose mean is at least 10. */
typedef struct {
  double mean, log_mean, a, b, squeeze, hat;
} db_poisson;

db_poisson db_make_poisson(double mean);
int64_t db_draw_poisson(db_stream *stream, const db_poisson *poisson);

#endif
