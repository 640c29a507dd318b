/* The mixed model's random-effect standard deviations, by Laplace's
 * approximation with the effects integrated out. Their joint mode with the
 * effects would lie near zero. */
#ifndef DB_BIRDIE_SPREAD_H
#define DB_BIRDIE_SPREAD_H

#include "birdie.h"

size_t db_spread_scratch(const db_birdie *model);

/* Updates sigma[groups] given the effects, group k's from u[k * stride] on, and
 * returns the largest relative change. */
double db_update_spreads(const db_birdie *model, const db_birdie_fit *fit, const double *u,
                         size_t stride, double *scratch, double *sigma);

#endif
