/* The registry of estimators, and what R asks of one alone. */
#include "calls.h"
#include "core/estimator/linear.h"
#include "core/estimator/memberships.h"
#include "core/estimator/weighted.h"
#include "core/estimator/within.h"

static db_estimator read_weighted(SEXP list, const db_records *records) {
  db_needs *needs = DB_NEW(&r_arena, 1, db_needs);
  *needs = (db_needs){.by_cell = records, .classifies = field_is(list, "kind", "threshold")};
  needs->threshold = needs->classifies ? field_number(list, "threshold") : 0;
  return db_weighted_estimator(needs);
}

static db_estimator read_linear(SEXP list, const db_records *records) {
  (void)list;
  return db_linear_estimator(records);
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

static const db_cell_layout *whole_subgroups(const db_records *records) {
  int32_t *subgroup = DB_NEW(&r_arena, records->subgroups, int32_t);
  for (int32_t s = 0; s < records->subgroups; s++) {
    subgroup[s] = s + 1;
  }
  db_cell_layout *layout = DB_NEW(&r_arena, 1, db_cell_layout);
  *layout = (db_cell_layout){records, *records, subgroup};
  return layout;
}

static db_estimator read_within(SEXP list, const db_records *records) {
  SEXP bands = field(list, "bands");
  db_within *within = DB_NEW(&r_arena, 1, db_within);
  within->bands = Rf_isNull(bands) ? whole_subgroups(records) : read_cells(bands, records);
  within->named = optional_indices(list, "named", (size_t)records->subgroups, 0, 1);
  within->walk.vectors = &read_lanes(list)->vectors;
  if (Rf_isNull(field(list, "cell"))) {
    within->walk = db_make_walk(&within->bands->by_cell, within->walk.vectors, &r_arena);
  } else {
    within->cells = read_cells(list, &within->bands->by_cell);
  }
  return db_within_estimator(within);
}

static const struct {
  const char *kind;
  db_estimator (*read)(SEXP list, const db_records *records);
} registry[] = {{"birdie", read_birdie},      {"known", read_known},       {"linear", read_linear},
                {"threshold", read_weighted}, {"weighted", read_weighted}, {"within", read_within}};

db_estimator read_estimator(SEXP list, const db_records *records) {
  for (size_t i = 0; i < sizeof registry / sizeof *registry; i++) {
    if (field_is(list, "kind", registry[i].kind)) {
      db_estimator estimator =
          with_shift(field(list, "shift"), records, registry[i].read(list, records));
      estimator.corrector = read_corrector(field(list, "correction"), records);
      return estimator;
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
  double *means = new_doubles(out, 0, db_mean_count(&records));
  double *mass = new_doubles(out, 1, db_cells(&records));
  double *squares = new_doubles(out, 2, db_cells(&records));
  db_stream_weighted(&records, &race, target, &r_arena, means, mass, squares);
  UNPROTECT(1);
  return out;
}

db_sample read_sample(SEXP problem, const db_records *records, bool streams) {
  const db_race race = read_race_of(field(problem, "source"), records, false);
  return streams ? db_fitted_sample(&race, NULL, records->weight)
                 : db_fitted_sample(&race, fitted_matrix(&race), record_weights(records));
}

const void *fit_estimator(const db_estimator *estimator, SEXP problem, const db_records *records,
                          SEXP out) {
  void *workspace = estimator->workspace(estimator->model, &r_arena);
  const db_sample sample = read_sample(problem, records, estimator->streams);
  double *means = new_doubles(out, 0, db_mean_count(records));
  estimator->estimate(estimator->model, workspace, &sample, means, new_doubles(out, 1, DB_EVENTS));
  return workspace;
}

const db_members *read_members(SEXP problem, const db_records *records) {
  SEXP blocks = field(problem, "blocks");
  check_intact(TYPEOF(blocks) == VECSXP && Rf_length(blocks) > 0, "blocks");
  SEXP block = VECTOR_ELT(blocks, 0);
  /* Memberships do not depend on the outcomes, except through what R has bound. */
  db_records *bare = DB_NEW(&r_arena, 1, db_records);
  *bare = *records;
  bare->outcomes = bare->columns = 0;
  db_members *members = DB_NEW(&r_arena, 1, db_members);
  *members = (db_members){bare, read_estimator(field(block, "estimator"), bare),
                          db_make_walk(bare, &read_lanes(problem)->vectors, &r_arena),
                          optional_indices(block, "observed", (size_t)records->n, 0, 1)};
  check_intact(members->estimator.memberships != NULL, "estimator");
  return members;
}

/* Records x the model's groups, in the full sample. */
SEXP call_memberships(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_members *members = read_members(problem, &records);
  const db_sample sample = read_sample(problem, &records, members->estimator.streams);
  double events[DB_EVENTS] = {0};
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, records.n, records.groups));
  (void)db_set_memberships(members, db_make_members_work(members, &r_arena), &sample, REAL(out),
                           events);
  UNPROTECT(1);
  return out;
}
