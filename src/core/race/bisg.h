/* Bayesian Improved Surname Geocoding: P(group | name, area) is proportional
 * to a prior, P(group | area), times a list of factors such as P(surname | group). */
#ifndef DB_RACE_BISG_H
#define DB_RACE_BISG_H

#include "../base/records.h"
#include "../tables/names.h"
#include "../tables/priors.h"
#include "race.h"

typedef struct db_bisg {
  /* The surname is the first factor. After so many `names` come traits, such as an age band, which
   * are part of a record's place for an estimator that learns from names alone. */
  int32_t n, factors, names;
  db_names factor[DB_MAX_FACTORS];
  const int32_t *trait_cell; /* each record's combination of traits, from 1; NULL without any */
  int32_t trait_cells;
  db_priors priors;
  const int32_t *node; /* each record's, 1-based */
} db_bisg;

/* The result borrows `bisg`, whose records must have been settled. */
db_race db_bisg_race(const db_bisg *bisg);

/* Is any factor resampled? */
bool db_factors_vary(const db_bisg *bisg);

/* Gives every record probability mass under the published tables. A factor
 * that excludes those before it gets the no-information key in its own of key[][n], whose first is
 * not used. Then node[n] is the first place with mass on the way
 * up from the record's own; the root must have mass for every group. */
void db_settle_records(const db_bisg *bisg, int32_t *const *key, int32_t *node);

/* The posterior out[groups] of a record that a replicate left without mass:
 * from the first larger place whose draw gives it some, or else the fitted
 * one. likelihood[groups] is the record's in this replicate. */
void db_fall_back(const db_bisg *bisg, const db_prior_draws *draws, int32_t record,
                  const double *likelihood, double *out);

#endif
