/* The models of who reports race, as the fused job's search: see reports.h. A replicate starts from
 * the full sample's coefficients, and at random from its curvature too. */
#ifndef DB_KNOWN_SEARCH_H
#define DB_KNOWN_SEARCH_H

#include "known.h"

/* What each subgroup keeps of the full sample for a search: the covariances of who reports, then
 * the posterior's, and last how many known records carry its means, in effect. This is its room. */
size_t db_covariance_size(const db_known *known);

/* Is the file large enough for a search, and are its covariances small beside it? */
bool db_suits_search(const db_known *known);

/* Needs the models' `start` and `first_posterior`. The result borrows the arguments. */
const db_reports *db_make_reports(const db_known *known, const double *covariances,
                                  const db_arena *arena);

#endif
