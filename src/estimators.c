/* The registry of estimators, and their point estimates. */
#include "calls.h"
#include "core/estimator-weighted.h"

static db_estimator read_weighted(SEXP list, const db_records *records) {
  (void)list;
  return db_weighted_estimator(records);
}

static const struct {
  const char *kind;
  db_estimator (*read)(SEXP list, const db_records *records);
} registry[] = {{"weighted", read_weighted}};

db_estimator read_estimator(SEXP list, const db_records *records) {
  for (size_t i = 0; i < sizeof registry / sizeof *registry; i++) {
    if (field_is(list, "kind", registry[i].kind)) {
      return registry[i].read(list, records);
    }
  }
  Rf_error("Unknown kind of estimator.");
}

SEXP call_weighted_means(SEXP list, SEXP source) {
  const db_records records = read_records(list);
  const db_race race = read_race(source, false);
  require(race.n == records.n && race.groups == records.groups, "source");
  const char *names[] = {"means", "mass", "squares", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *means = new_doubles(out, 0, db_statistics(&records));
  double *mass = new_doubles(out, 1, db_cells(&records));
  double *squares = new_doubles(out, 2, db_cells(&records));
  db_stream_weighted(&records, &race, &r_arena, means, mass, squares);
  UNPROTECT(1);
  return out;
}
