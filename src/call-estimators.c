/* The registry of estimators, and their point estimates. */
#include "calls.h"
#include "core/estimator/linear.h"
#include "core/estimator/ols.h"
#include "core/estimator/shape.h"
#include "core/estimator/threshold.h"
#include "core/estimator/weighted.h"
#include "core/estimator/within.h"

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

const db_cell_layout *read_cells(SEXP list, const db_records *records) {
  const int32_t cells = field_length(list, "subgroup");
  db_cell_layout *layout = DB_NEW(&r_arena, 1, db_cell_layout);
  *layout = (db_cell_layout){records, *records,
                             field_indices(list, "subgroup", (size_t)cells, 1, records->subgroups)};
  layout->by_cell.subgroups = cells;
  layout->by_cell.subgroup = field_indices(list, "cell", (size_t)records->n, 1, cells);
  return layout;
}

static db_estimator read_ols(SEXP list, const db_records *records) {
  return db_ols_estimator(read_cells(list, records));
}

static db_estimator read_within(SEXP list, const db_records *records) {
  db_within *within = DB_NEW(&r_arena, 1, db_within);
  within->records = records;
  if (Rf_isNull(field(list, "cell"))) {
    within->walk = db_make_walk(records, &read_lanes(list)->vectors, &r_arena);
  } else {
    within->cells = read_cells(list, records);
  }
  return db_within_estimator(within);
}

static const struct {
  const char *kind;
  db_estimator (*read)(SEXP list, const db_records *records);
} registry[] = {{"birdie", read_birdie},
                {"function", read_function},
                {"given", read_given},
                {"known", read_known},
                {"linear", read_linear},
                {"ols", read_ols},
                {"report", read_report_estimator},
                {"threshold", read_threshold},
                {"weighted", read_weighted},
                {"within", read_within}};

db_estimator read_estimator(SEXP list, const db_records *records) {
  for (size_t i = 0; i < sizeof registry / sizeof *registry; i++) {
    if (field_is(list, "kind", registry[i].kind)) {
      return with_raking(list, records, registry[i].read(list, records));
    }
  }
  Rf_error("Unknown kind of estimator.");
}

/* With a `target`, the records' groups are merged from the source's. */
SEXP call_weighted_means(SEXP list, SEXP source) {
  const db_records records = read_records(list);
  const db_race race = read_race(source, false);
  const int32_t *target = optional_indices(list, "target", (size_t)race.groups, 1, records.groups);
  check_intact(race.n == records.n && (target || race.groups == records.groups), "source");
  const char *names[] = {"means", "mass", "squares", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *means = new_doubles(out, 0, db_statistics(&records));
  double *mass = new_doubles(out, 1, db_cells(&records));
  double *squares = new_doubles(out, 2, db_cells(&records));
  db_stream_weighted(&records, &race, target, &r_arena, means, mass, squares);
  UNPROTECT(1);
  return out;
}

/* Applies the estimator to the fitted probabilities, and returns its workspace. */
static const void *apply(const db_estimator *estimator, SEXP source, const db_records *records,
                         double *out, double *events) {
  const db_race race = read_race_of(source, records, false);
  void *workspace = estimator->workspace(estimator->model, &r_arena);
  const db_sample sample =
      estimator->streams ? db_fitted_sample(&race, NULL, records->weight)
                         : db_fitted_sample(&race, fitted_matrix(&race), record_weights(records));
  estimator->estimate(estimator->model, workspace, &sample, out, events);
  return workspace;
}

const void *full_sample_workspace(const db_estimator *estimator, SEXP problem,
                                  const db_records *records) {
  double events[DB_EVENTS] = {0};
  return apply(estimator, field(problem, "source"), records,
               DB_NEW(&r_arena, estimator->statistics, double), events);
}

/* list(estimate, events), and the `mass` and `noise` of group means. */
SEXP call_point_estimate(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_estimator estimator = read_estimator(field(problem, "estimator"), &records);
  const char *names[] = {"estimate", "events", "mass", "noise", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *estimate = new_doubles(out, 0, estimator.statistics);
  const void *workspace = apply(&estimator, field(problem, "source"), &records, estimate,
                                new_doubles(out, 1, DB_EVENTS));
  const size_t cells = db_cells(&records), groups = (size_t)records.groups;
  if (estimator.mass) {
    copy_out(out, 2, estimator.mass(estimator.model, workspace), cells);
  }
  double *noise = estimator.noise ? new_doubles(out, 3, cells) : NULL;
  for (size_t first = 0; noise && first < cells; first += groups) {
    estimator.noise(estimator.model, workspace, first / groups, noise + first);
  }
  UNPROTECT(1);
  return out;
}

SEXP call_ols_coefficients(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_estimator estimator = read_ols(field(problem, "estimator"), &records);
  const db_cell_layout *ols = estimator.model;
  const void *workspace = full_sample_workspace(&estimator, problem, &records);
  SEXP out = Rf_allocVector(REALSXP, (R_xlen_t)db_statistics(&ols->by_cell));
  memcpy(REAL(out), db_ols_coefficients(ols, workspace),
         sizeof(double) * db_statistics(&ols->by_cell));
  return out;
}

/* Each record's part in each group's mean, for records without subgroups or weights. */
SEXP call_influences(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_race race = read_race_of(field(problem, "source"), &records, false);
  const db_estimator estimator = read_estimator(field(problem, "estimator"), &records);
  check_intact(estimator.influence && records.subgroups == 1, "estimator");
  const void *workspace = full_sample_workspace(&estimator, problem, &records);
  int32_t *record = DB_NEW(&r_arena, records.n, int32_t);
  for (int32_t i = 0; i < records.n; i++) {
    record[i] = i;
  }
  const db_chunk all = {records.n, 0, record, fitted_matrix(&race), &race.places};
  SEXP out = Rf_allocMatrix(REALSXP, records.n, records.groups);
  if (estimator.influence) {
    estimator.influence(estimator.model, workspace, &all, REAL(out));
  }
  return out;
}

/* list(means, gaps, moments); see core/estimator/shape.h. */
SEXP call_shapes(SEXP problem, SEXP control) {
  const db_records records = read_records(field(problem, "records"));
  const db_race race = read_race_of(field(problem, "source"), &records, false);
  /* The weight that a record has in a mean does not depend on the outcomes. */
  db_records bare = records;
  bare.outcomes = bare.columns = 0;
  const db_estimator estimator = read_estimator(field(problem, "estimator"), &bare);
  db_shape_plan plan = {.records = &records,
                        .race = &race,
                        .estimator = &estimator,
                        .mass =
                            field_doubles(field(problem, "weighted"), "mass", db_cells(&records)),
                        .clusters = field_integer(control, "clusters", 0, records.n),
                        .sets = field_length(control, "base"),
                        .vectors = &read_lanes(control)->vectors};
  plan.cluster = optional_indices(control, "cluster", (size_t)records.n, 1, plan.clusters);
  plan.member = field_indices(control, "member", (size_t)records.groups * plan.sets, 0, 1);
  plan.base = field_indices(control, "base", (size_t)plan.sets, 0, plan.sets);
  plan.controls = field_integer(control, "controls", 0, records.outcomes);
  for (int32_t j = records.outcomes - plan.controls; j < records.outcomes; j++) {
    check_intact(records.outcome[j].value != NULL, "controls");
  }
  const size_t per_set = (size_t)plan.controls * records.subgroups;
  plan.centre = field_doubles(control, "centre", per_set * records.groups);
  plan.lever = field_doubles(control, "lever", per_set * plan.sets);
  if (estimator.influence) {
    plan.workspace = full_sample_workspace(&estimator, problem, &records);
  }
  const size_t subgroups = (size_t)records.subgroups, columns = (plan.sets + 1) * subgroups;
  const char *names[] = {"means", "gaps", "moments", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  db_shapes shapes = {.means = new_matrix(out, 0, DB_POWERS, columns)};
  shapes.gaps = new_matrix(out, 1, DB_POWERS, columns);
  shapes.moments = new_matrix(out, 2, 3, columns * (records.outcomes - plan.controls));
  db_add_shapes(&plan, &r_arena, shapes);
  UNPROTECT(1);
  return out;
}
