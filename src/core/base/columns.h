/* Work on the columns of a large column-major matrix, which the user can interrupt. */
#ifndef DB_BASE_COLUMNS_H
#define DB_BASE_COLUMNS_H

#include <stddef.h>

#include "arena.h"
#include "records.h"

/* Sets each subgroup's centre and scale for value[n], as db_outcome describes them. */
void db_find_centres(const db_records *records, const double *value, const db_arena *arena,
                     double *centre, double *scale);

/* Over the rows where both are finite; NaN if there are under two. */
double db_finite_covariance(const double *x, const double *y, size_t count);

#endif
