/* The records' make-up (R/race-make-up.R), and the shifts for misfit (R/variance-shifts.R). */
#include "calls.h"
#include "core/bootstrap/shifts.h"
#include "core/estimator/make-up.h"
#include "core/estimator/misfit.h"

/* A db_make_up_sums, as a list. */
SEXP call_fit_make_up(SEXP source, SEXP list) {
  const db_bisg *bisg = read_bisg(source, false).tables;
  const int32_t groups = bisg->priors.groups, classes = field_length(list, "held");
  const size_t n = (size_t)bisg->n, size = (size_t)classes;
  check_intact(classes >= groups && classes <= groups + 1 && classes <= DB_MAX_GROUPS, "held");
  db_make_up model = {.bisg = bisg,
                      .records = {.n = bisg->n,
                                  .weight = optional_doubles(list, "weight", n),
                                  .frequency = optional_doubles(list, "frequency", n)},
                      .clusters = field_integer(list, "clusters", 0, bisg->n),
                      .classes = classes,
                      .held = field_indices(list, "held", size, 0, 1),
                      .prior_weight = field_number(list, "prior_weight")};
  model.cluster = optional_indices(list, "cluster", n, 1, model.clusters);
  if (classes > groups) {
    model.white = field_integer(list, "white", 1, groups) - 1;
    model.black = field_integer(list, "black", 1, groups) - 1;
    model.second_part = field_number(list, "second_part");
  }
  const char *names[] = {"sums", "squares", "posterior_slope", "prior_slope", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const db_make_up_sums sums = {
      new_doubles(out, 0, 2 * size), new_matrix(out, 1, 2 * classes, 2 * size),
      new_matrix(out, 2, classes, size), new_matrix(out, 3, classes, size)};
  db_fit_make_up(&model, &r_arena, sums);
  UNPROTECT(1);
  return out;
}

db_estimator with_shift(SEXP list, const db_records *records, db_estimator estimator) {
  if (Rf_isNull(list)) {
    return estimator;
  }
  check_intact(estimator.memberships && !estimator.mass_by_outcome, "shift");
  db_shifted *shifted = DB_NEW(&r_arena, 1, db_shifted);
  const size_t size = (size_t)records->n * (size_t)field_integer(list, "count", 0, INT16_MAX);
  *shifted =
      (db_shifted){estimator, records, db_make_walk(records, &read_lanes(list)->vectors, &r_arena),
                   field_integer(list, "first", 1, records->groups) - 1,
                   size > 0 ? field_doubles(list, "directions", size) : NULL};
  return db_shifted_estimator(shifted);
}

/* Statistics x the `shifts` of `control`. Each may have a `source` in place of the problem's, or a
 * `size`, `group` and `direction`. */
SEXP call_shifted_estimates(SEXP problem, SEXP control) {
  const db_records records = read_records(field(problem, "records"));
  const int32_t count = field_length(control, "shifts");
  db_race *race = DB_NEW(&r_arena, count + 1, db_race);
  db_shift_task *task = DB_NEW(&r_arena, count, db_shift_task);
  race[count] = read_race_of(field(problem, "source"), &records, false);
  for (int32_t j = 0; j < count; j++) {
    SEXP shift = VECTOR_ELT(field(control, "shifts"), j);
    task[j].race = race + count;
    if (!Rf_isNull(field(shift, "source"))) {
      race[j] = read_race_of(field(shift, "source"), &records, false);
      task[j].race = race + j;
    } else if (Rf_length(shift) > 0) {
      task[j].shift =
          (db_shift){field_integer(shift, "group", 1, records.groups) - 1,
                     field_integer(shift, "direction", 0, INT16_MAX), field_number(shift, "size")};
    }
  }
  db_shifts plan = {read_statistic(problem, &records), records.weight, task, NULL};
  plan.weight = plan.statistic.streams ? records.weight : record_weights(&records);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  plan.out = new_matrix(out, 0, (int32_t)plan.statistic.size, (size_t)count);
  const db_job job = db_shifts_job(&plan);
  run_job(&job, count, control);
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}

/* Records x columns, for the problem as one block sees it. */
SEXP call_residuals(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const int32_t outcomes = field_length(problem, "outcomes");
  check_intact(outcomes <= records.outcomes, "outcomes");
  for (int32_t j = outcomes; j < records.outcomes; j++) {
    check_intact(records.outcome[j].value && records.outcome[j].columns == 1, "controls");
  }
  const db_walk walk = db_make_walk(&records, &read_lanes(problem)->vectors, &r_arena);
  const db_sample sample = read_sample(problem, &records, true);
  const int32_t columns = records.columns - (records.outcomes - outcomes);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  db_set_residuals(&records, outcomes, &walk, &sample, &r_arena,
                   new_matrix(out, 0, records.n, (size_t)columns));
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}
