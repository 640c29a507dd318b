/* Who reports race. In each subgroup the log odds of not reporting are linear in some terms:
 * a vector over the groups, crossed with the outcome, and then further features.
 *
 * At random, that vector is the probabilities p, and the model is a logistic regression. By
 * race it is the true group A, which only the known records show. The coefficients are then
 * those at which the known records, weighted by their odds, reproduce the others' totals of
 * the terms made with p: the generalised method of moments.
 *
 * A normal prior draws each group's coefficients toward the groups' mean. By race it may be
 * all that determines a group's, so each replicate draws its centre from the prior too. */
#ifndef DB_KNOWN_REPORTING_H
#define DB_KNOWN_REPORTING_H

#include "../estimator/rows.h"
#include "reports.h"

/* One subgroup's model. */
typedef struct {
  db_records records; /* without outcomes */
  size_t subgroup;
  db_walk walk;
  const int32_t *group; /* each record's, from 1; 0 if unknown */
  bool by_race;
  db_report_terms terms;
  double prior_sd;
  const double *start;           /* the full sample's coefficients; or NULL */
  const double *first_posterior; /* likewise */
  uint64_t seed;
} db_reporting;

static inline int32_t db_reporting_terms(const db_reporting *model) {
  return model->records.groups * model->terms.crossed + db_plain_columns(&model->terms);
}

/* Some records, at most DB_ROWS, and room for their terms. */
typedef struct {
  int32_t count;
  const int32_t *record;
  double *member; /* count x groups: p or A */
  double *terms;  /* count x terms */
  double *strip;  /* DB_STRIP x 2 */
} db_terms;

db_terms db_make_terms(const db_reporting *model, const db_arena *arena);

/* Leaves only the rows whose race is known. */
void db_keep_known(const db_reporting *model, db_rows *rows);

/* Sets `member` to the true groups, with a zero row where none is known. */
void db_set_known_groups(const db_reporting *model, db_terms *rows);

/* out[count]: one feature. It uses the strip's second column. */
void db_gather_feature(const db_reporting *model, const db_feature *feature, const db_terms *rows,
                       double *out);

/* Sets `terms` from `member`. */
void db_set_terms(const db_reporting *model, db_terms *rows);

/* Then sets the strip's columns to the chances of reporting, and of not. */
void db_set_chances(const db_reporting *model, const double *beta, db_terms *rows);

#endif
