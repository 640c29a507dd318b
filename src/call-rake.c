/* Reads the list made by raking_plan() in R. */
#include "calls.h"
#include "core/estimator/rake.h"

static db_raking *read_raking(SEXP list, int32_t n, int32_t groups) {
  db_raking *raking = DB_NEW(&r_arena, 1, db_raking);
  raking->records = (db_records){.n = n, .groups = groups, .subgroups = 1};
  raking->walk = db_make_walk(&raking->records, &read_lanes(list)->vectors, &r_arena);
  raking->shares = field_length(list, "share");
  check_intact(raking->shares <= groups, "share");
  raking->share = field_doubles(list, "share", (size_t)raking->shares);
  raking->target = field_indices(list, "target", (size_t)groups, 1, raking->shares);
  return raking;
}

/* The source has applied the factors, but the fused job does so itself: a search without steps. */
static db_statistic with_held_factors(const double *factor, size_t groups, db_statistic statistic) {
  db_statistic *unraked = DB_NEW(&r_arena, 1, db_statistic);
  db_search *held = DB_NEW(&r_arena, 1, db_search);
  *unraked = statistic;
  *held = (db_search){.parts = 1, .parameters = groups, .sums = 1, .start = factor};
  statistic.raking = held;
  statistic.unraked = unraked;
  statistic.finisher = NULL;
  return statistic;
}

db_statistic with_raking(SEXP problem, const db_records *records, db_statistic statistic) {
  SEXP source = field(problem, "source");
  const size_t groups = (size_t)records->groups;
  const double *factor = optional_doubles(source, "raked_by", groups);
  if (!factor || Rf_isNull(field(problem, "raking"))) {
    return factor ? with_held_factors(factor, groups, statistic) : statistic;
  }
  db_raking *raking = read_raking(field(problem, "raking"), records->n, records->groups);
  raking->first_factor = factor;
  raking->first_gram = optional_doubles(source, "raked_gram", groups * groups);
  raking->records.large = records->large;
  raking->statistic = statistic;
  return db_raking_statistic(raking);
}

/* list(raked_by, raked_gram) for the fitted probabilities, or NULL if no factors serve. */
SEXP call_rake(SEXP source, SEXP list) {
  const db_race race = read_race(source, false);
  const size_t groups = (size_t)race.groups;
  const db_sample sample =
      db_fitted_sample(&race, NULL, optional_doubles(list, "weight", (size_t)race.n));
  const char *names[] = {"raked_by", "raked_gram", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *factor = new_doubles(out, 0, groups), *gram = new_doubles(out, 1, groups * groups);
  const bool reached =
      db_rake(read_raking(list, race.n, race.groups), &sample, &r_arena, factor, gram);
  UNPROTECT(1);
  return reached ? out : R_NilValue;
}
