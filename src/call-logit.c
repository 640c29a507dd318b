/* Reads the lists made in R/race-logit.R, and fits the full training set. */
#include "calls.h"
#include "core/race/logit.h"
#include "core/statistic/sandwich.h"
#include "core/statistic/slopes.h"

static db_logit_data read_data(SEXP list, const db_lanes *lanes) {
  db_logit_data data = {.vectors = &lanes->vectors,
                        .n = field_integer(list, "n", 0, INT32_MAX),
                        .terms = field_integer(list, "terms", 1, INT16_MAX),
                        .groups = field_length(list, "groups")};
  check_intact(data.groups >= 2 && data.groups <= DB_MAX_GROUPS, "groups");
  data.x = field_doubles(list, "x", (size_t)data.n * data.terms);
  data.group = optional_indices(list, "group", (size_t)data.n, 1, data.groups);
  return data;
}

db_race read_logit(SEXP source, bool redraw) {
  (void)redraw;
  SEXP training = field(source, "training");
  db_logit *logit = DB_NEW(&r_arena, 1, db_logit);
  logit->records = read_data(source, read_lanes(source));
  logit->training = read_data(training, read_lanes(source));
  const int32_t n = logit->training.n, size = db_logit_size(&logit->training);
  check_intact(logit->training.group && logit->records.terms == logit->training.terms &&
                   logit->records.groups == logit->training.groups,
               "training");
  logit->design = read_design(field(training, "design"), n, NULL);
  logit->weight = field_doubles(training, "weight", (size_t)n);
  logit->beta = field_doubles(training, "beta", (size_t)size);
  logit->rescue = (db_penalty){field_number(training, "ridge"),
                               field_doubles(training, "centre", (size_t)size), NULL};
  logit->separated = field_flag(training, "separated");
  return db_logit_race(logit);
}

/* list(beta, converged, root): root's lower triangle is the Cholesky factor of
 * the information. */
SEXP call_fit_logit(SEXP training, SEXP control) {
  const db_logit_data data = read_data(training, read_lanes(control));
  check_intact(data.group != NULL, "group");
  const int32_t size = db_logit_size(&data);
  const db_penalty penalty = {field_number(control, "ridge"), DB_NEW(&r_arena, size, double), NULL};
  db_logit_workspace work = db_make_logit_workspace(&data, &r_arena);
  const char *names[] = {"beta", "converged", "root", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *beta = new_doubles(out, 0, (size_t)size);
  const bool converged = db_fit_logit(&data, field_doubles(training, "weight", (size_t)data.n),
                                      penalty, 1e-6, &work, beta);
  SET_VECTOR_ELT(out, 1, Rf_ScalarLogical(converged));
  memcpy(new_matrix(out, 2, size, (size_t)size), work.hessian, sizeof(double) * size * size);
  UNPROTECT(1);
  return out;
}

/* list(beta, probabilities), at `beta` or from that prior mean to any `totals`; see
 * R/impute-tilt.R. */
SEXP call_fit_tilt(SEXP tilt) {
  db_logit_data data = read_data(tilt, read_lanes(tilt));
  const size_t n = (size_t)data.n, size = (size_t)db_logit_size(&data);
  data.totals = optional_doubles(tilt, "totals", size);
  data.offset = field_doubles(tilt, "offset", n * data.groups);
  const char *names[] = {"beta", "probabilities", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *beta = new_doubles(out, 0, size), *p = new_matrix(out, 1, data.n, (size_t)data.groups);
  const db_penalty penalty = {1, field_doubles(tilt, "beta", size),
                              optional_doubles(tilt, "ridge", size)};
  memcpy(beta, penalty.centre, sizeof(double) * size);
  if (data.totals) {
    db_logit_workspace work = db_make_logit_workspace(&data, &r_arena);
    (void)db_fit_logit(&data, field_doubles(tilt, "weight", n), penalty,
                       field_number(tilt, "tolerance"), &work, beta);
  }
  db_predict_logit(&data, beta, db_all_of(data.n), p);
  UNPROTECT(1);
  return out;
}

static bool is_stratified(SEXP list, const db_design *design) {
  return design->unit && field_flag(list, "stratified");
}

SEXP call_logit_scores(SEXP training) {
  const db_logit_data data = read_data(training, read_lanes(training));
  check_intact(data.group != NULL, "group");
  const db_design design = read_design(field(training, "design"), data.n, NULL);
  const int32_t size = db_logit_size(&data);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  db_logit_scores(&data, field_doubles(training, "weight", (size_t)data.n),
                  field_doubles(training, "beta", (size_t)size), &design,
                  is_stratified(field(training, "design"), &design), &r_arena,
                  new_matrix(out, 0, size, (size_t)size));
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}

SEXP call_mean_influences(SEXP problem, SEXP list) {
  const db_records records = read_records(field(problem, "records"));
  const db_design design = read_design(field(problem, "design"), records.n, NULL);
  const db_fitted_means fitted = read_fitted_means(problem, &records);
  const size_t n = (size_t)records.n;
  const int32_t terms = field_integer(list, "terms", 0, INT16_MAX);
  const db_sandwich means = {&records, field_doubles(list, "probability", n * records.groups),
                             db_means_slopes(&fitted, &r_arena),
                             field_doubles(list, "x", n * terms), terms};
  const size_t statistics = means.slopes.statistics;
  const char *names[] = {"s", "g", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *s = new_matrix(out, 0, (int32_t)statistics, statistics);
  double *g = new_matrix(out, 1, terms * (records.groups - 1), statistics);
  db_mean_influences(&means, &design, is_stratified(field(problem, "design"), &design), &r_arena, s,
                     g);
  UNPROTECT(1);
  return out;
}
