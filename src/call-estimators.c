/* The registry of estimators, and their point estimates. */
#include "calls.h"
#include "core/estimator/linear.h"
#include "core/estimator/ols.h"
#include "core/estimator/threshold.h"
#include "core/estimator/weighted.h"

static db_estimator read_weighted(SEXP list, const db_records *records) {
  (void)list;
  return db_weighted_estimator(records);
}

static db_estimator read_linear(SEXP list, const db_records *records) {
  (void)list;
  return db_linear_estimator(records);
}

static db_estimator read_threshold(SEXP list, const db_records *records) {
  db_threshold *threshold = DB_NEW(&r_arena, 1, db_threshold);
  *threshold = (db_threshold){records, field_number(list, "threshold")};
  return db_threshold_estimator(threshold);
}

static db_estimator read_ols(SEXP list, const db_records *records) {
  const int32_t cells = field_length(list, "subgroup");
  db_ols *ols = DB_NEW(&r_arena, 1, db_ols);
  *ols = (db_ols){records, *records,
                  field_indices(list, "subgroup", (size_t)cells, 1, records->subgroups)};
  ols->by_cell.subgroups = cells;
  ols->by_cell.subgroup = field_indices(list, "cell", (size_t)records->n, 1, cells);
  return db_ols_estimator(ols);
}

static const struct {
  const char *kind;
  db_estimator (*read)(SEXP list, const db_records *records);
} registry[] = {{"birdie", read_birdie},       {"function", read_function},
                {"linear", read_linear},       {"ols", read_ols},
                {"threshold", read_threshold}, {"weighted", read_weighted}};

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
  const db_race race = read_race_of(source, &records, false);
  const char *names[] = {"means", "mass", "squares", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *means = new_doubles(out, 0, db_statistics(&records));
  double *mass = new_doubles(out, 1, db_cells(&records));
  double *squares = new_doubles(out, 2, db_cells(&records));
  db_stream_weighted(&records, &race, &r_arena, means, mass, squares);
  UNPROTECT(1);
  return out;
}

/* Applies the estimator to the fitted probabilities, and returns its workspace. */
static const void *apply(const db_estimator *estimator, SEXP source, const db_records *records,
                         double *out, double *events) {
  const db_race race = read_race_of(source, records, false);
  void *workspace = estimator->workspace(estimator->model, &r_arena);
  const db_sample sample = {fitted_matrix(&race), record_weights(records), 0};
  estimator->estimate(estimator->model, workspace, &sample, out, events);
  return workspace;
}

SEXP call_point_estimate(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_estimator estimator = read_estimator(field(problem, "estimator"), &records);
  const char *names[] = {"estimate", "events", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *estimate = new_doubles(out, 0, estimator.statistics);
  apply(&estimator, field(problem, "source"), &records, estimate, new_doubles(out, 1, DB_EVENTS));
  UNPROTECT(1);
  return out;
}

SEXP call_ols_coefficients(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_estimator estimator = read_ols(field(problem, "estimator"), &records);
  const db_ols *ols = estimator.model;
  double events[DB_EVENTS] = {0};
  const void *workspace = apply(&estimator, field(problem, "source"), &records,
                                DB_NEW(&r_arena, db_statistics(&records), double), events);
  SEXP out = Rf_allocVector(REALSXP, (R_xlen_t)db_statistics(&ols->by_cell));
  memcpy(REAL(out), db_ols_coefficients(ols, workspace),
         sizeof(double) * db_statistics(&ols->by_cell));
  return out;
}
