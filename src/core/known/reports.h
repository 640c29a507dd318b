/* What the fused job needs in order to put the memberships of known.h in the place of p. Its
 * models are a search, with a part for each subgroup.
 *
 * A record has some columns x, of which the first are `crossed` with p and the rest `plain`. The
 * log odds that it does not report are linear in those terms. Group k's log odds in the posterior
 * are log(p[k] + DB_LEAST_PROBABILITY), plus its own coefficients times that logarithm, 1, and the
 * columns from the second on. At random, the search's sums are the two models' scores. By race they
 * are those of ../lanes/fused-moments.h. */
#ifndef DB_KNOWN_REPORTS_H
#define DB_KNOWN_REPORTS_H

#include "../base/search.h"

/* A group that the race model rules out is taken to be this rare, since someone may report it. */
#define DB_LEAST_PROBABILITY 1e-4

/* (value - centre) / scale, kept from low to high. */
typedef struct {
  const double *value;
  double centre, scale, low, high;
} db_feature;

/* One subgroup's columns. The crossed ones mark each of the outcome's levels (from 1); or if
 * `level` is NULL, they are 1 and the `slope`. The plain ones are the features, and then the last
 * `interacted` of those times each crossed column but the first. */
typedef struct {
  int32_t crossed, features, interacted;
  const int32_t *level;
  db_feature slope;
  const db_feature *feature;
  int32_t posterior; /* each group's number of coefficients; 0 if race is not predicted */
  double unit;       /* the weight of a typical record */
} db_report_terms;

static inline int32_t db_plain_columns(const db_report_terms *terms) {
  return terms->features + terms->interacted * (terms->crossed - 1);
}

typedef struct db_reports {
  db_search search;
  const int32_t *group; /* each record's, from 1; 0 if unknown. It is the same in every block. */
  const int32_t *level; /* or NULL, if no subgroup has one */
  const db_report_terms *terms;
  bool by_race;
  /* The distinct values of all the subgroups' slopes and features. */
  const double **values;
  int32_t value_count;
} db_reports;

/* Which of those a feature has; or their number, if none. */
static inline int32_t db_values_of(const db_reports *reports, const db_feature *feature) {
  int32_t at = 0;
  while (at < reports->value_count && reports->values[at] != feature->value) {
    at++;
  }
  return at;
}

/* A part's first parameters: an addition to the log odds of not reporting; 1 once that model needs
 * the unknown records no more; and a factor of each group's memberships. Its first sums, which
 * come until then, are the weights of the unknown records and of each group's known ones. */
enum { DB_ADDED_LOG_ODDS, DB_REPORTING_FOUND, DB_GROUP_FACTORS };

/* Where the coefficients then lie among the parameters, and their scores among the sums. */
typedef struct {
  size_t reporting; /* groups x crossed, then the plain ones */
  size_t posterior; /* its coefficients x groups */
  size_t size;
} db_report_layout;

static inline db_report_layout db_lay_out_reports(const db_report_terms *terms, size_t groups) {
  db_report_layout at = {.reporting = DB_GROUP_FACTORS + groups};
  at.posterior = at.reporting + groups * (size_t)terms->crossed + (size_t)db_plain_columns(terms);
  at.size = at.posterior + groups * (size_t)terms->posterior;
  return at;
}

#endif
