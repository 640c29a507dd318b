/* Reads the list made by raking_plan() in R. */
#include "calls.h"
#include "core/estimator/rake.h"

static db_raking *read_raking(SEXP list, int32_t n, int32_t groups) {
  db_raking *raking = DB_NEW(&r_arena, 1, db_raking);
  raking->records = (db_records){.n = n, .groups = groups, .subgroups = 1};
  raking->walk = db_make_walk(&raking->records, &read_lanes(list)->vectors, &r_arena);
  if (!Rf_isNull(field(list, "pairs"))) {
    raking->pairs = read_pairs(field(list, "pairs"), n, groups);
    return raking;
  }
  raking->shares = field_length(list, "share");
  check_intact(raking->shares <= groups, "share");
  raking->share = field_doubles(list, "share", (size_t)raking->shares);
  raking->target = field_indices(list, "target", (size_t)groups, 1, raking->shares);
  return raking;
}

db_statistic with_raking(SEXP problem, const db_records *records, db_statistic statistic) {
  if (Rf_isNull(field(problem, "raking"))) {
    return statistic;
  }
  db_raking *raking = read_raking(field(problem, "raking"), records->n, records->groups);
  SEXP source = field(problem, "source");
  const size_t groups = (size_t)records->groups;
  raking->first_factor = field_doubles(source, "raked_by", groups);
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
