/* The statistic of group means; see R/statistic-means.R. */
#include "calls.h"
#include "core/regression/multinomial.h"
#include "core/statistic/comparators.h"
#include "core/statistic/means.h"
#include "core/statistic/weights.h"

/* R's block has its outcomes, any exposure, and the controls. A regression reads those itself. */
static void read_block(SEXP list, SEXP estimator, const db_records *whole, db_means *plan,
                       db_block *block) {
  db_records *records = &block->records;
  *records = read_records(field(list, "records"));
  const int32_t shown = records->outcomes - plan->control_columns - plan->exposed;
  check_intact(records->n == whole->n && records->groups == whole->groups &&
                   records->subgroups == whole->subgroups && shown > 0,
               "blocks");
  for (int32_t j = shown; j < records->outcomes; j++) {
    check_intact(records->outcome[j].value && records->outcome[j].columns == 1, "controls");
  }
  for (int32_t j = 0; j < shown; j++) {
    check_intact(!db_is_multinomial(plan->regression, records->outcome + j) ||
                     (plan->regression->factors == 0 && !db_shares_slopes(plan) && !plan->exposed),
                 "model");
  }
  plan->control = records->outcome + shown + plan->exposed;
  records->outcomes -= plan->control_columns - plan->controls;
  records->columns -= plan->control_columns - plan->controls;
  block->observed = optional_indices(list, "observed", (size_t)records->n, 0, 1);
  block->estimator = read_estimator(estimator, records);
}

/* Unless they are NULL, the `estimators` take the place of the blocks' own. */
static db_means *read_plan(SEXP problem, SEXP estimators, const db_records *records, bool details) {
  SEXP blocks = field(problem, "blocks"), groups = field(problem, "groups");
  SEXP model = field(problem, "model");
  check_intact(TYPEOF(blocks) == VECSXP && Rf_length(blocks) > 0, "blocks");
  db_means *plan = DB_NEW(&r_arena, 1, db_means);
  *plan = (db_means){.block = DB_NEW(&r_arena, Rf_length(blocks), db_block),
                     .blocks = Rf_length(blocks),
                     .groups = field_length(groups, "reported"),
                     .details = details,
                     .walk = db_make_walk(records, &read_lanes(problem)->vectors, &r_arena)};
  check_intact(plan->groups <= records->groups, "groups");
  plan->target = field_indices(groups, "target", (size_t)records->groups, 1, plan->groups);
  plan->reference = field_integer(problem, "reference", DB_ALL_GROUPS + 1, plan->groups) - 1;
  plan->baseline = plan->reference >= 0 ? plan->reference : plan->target[0] - 1;
  db_regression *regression = read_outcome_model(model, records, plan);
  const bool replaced = !Rf_isNull(estimators);
  check_intact(!replaced || (TYPEOF(estimators) == VECSXP && Rf_length(estimators) == plan->blocks),
               "estimators");
  plan->tabulates &= details || !replaced;
  for (int32_t b = 0; b < plan->blocks; b++) {
    SEXP estimator =
        replaced ? VECTOR_ELT(estimators, b) : field(VECTOR_ELT(blocks, b), "estimator");
    read_block(VECTOR_ELT(blocks, b), estimator, records, plan, plan->block + b);
    check_intact(!regression || plan->block[b].estimator.memberships, "estimator");
  }
  db_prepare_means(plan, &r_arena);
  if (regression) {
    regression->control = plan->control;
    read_linear_columns(model, plan);
    read_start(field(problem, "start"), plan);
  }
  return plan;
}

db_statistic read_means(SEXP problem, const db_records *records) {
  const db_means *plan = read_plan(problem, R_NilValue, records, false);
  SEXP others = field(field(problem, "statistic"), "comparators");
  const int32_t count = Rf_length(others);
  if (count == 0) {
    return db_means_statistic(plan);
  }
  db_comparators *all = DB_NEW(&r_arena, 1, db_comparators);
  *all = (db_comparators){db_means_statistic(plan), DB_NEW(&r_arena, count, db_statistic), count,
                          plan->part[DB_RAW].start};
  for (int32_t r = 0; r < count; r++) {
    all->other[r] = db_means_statistic(read_plan(problem, VECTOR_ELT(others, r), records, false));
  }
  return db_with_comparators(all, &r_arena);
}

/* The full sample's values with their details, and what made them. */
typedef struct {
  db_fitted_means fitted;
  db_sample sample;
  void *workspace;
  double events[DB_EVENTS];
} full_fit;

static void fit_in_full(SEXP problem, const db_means *plan, const db_records *records,
                        full_fit *fit) {
  const db_statistic statistic = db_means_statistic(plan);
  double *values = DB_NEW(&r_arena, statistic.size, double);
  *fit = (full_fit){.fitted = {plan, values},
                    .sample = read_sample(problem, records, statistic.streams),
                    .workspace = statistic.workspace(plan, &r_arena)};
  fit->sample.is_fitted = true;
  statistic.compute(plan, fit->workspace, &fit->sample, values, fit->events);
}

db_fitted_means read_fitted_means(SEXP problem, const db_records *records) {
  full_fit fit;
  fit_in_full(problem, read_plan(problem, R_NilValue, records, true), records, &fit);
  return fit.fitted;
}

/* A list of the parts from `first` up to `end` that are present, by name. Each is an array whose
 * dimensions are named by what they run over. */
static SEXP named_parts(const db_fitted_means *fitted, db_part first, db_part end) {
  const db_part_layout *present[DB_PARTS];
  const char *names[DB_PARTS + 1];
  int32_t count = 0;
  for (size_t part = first; part < end; part++) {
    present[count] = fitted->plan->part + part;
    names[count] = present[count]->name;
    count += present[count]->width > 0;
  }
  names[count] = "";
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  for (int32_t slot = 0; slot < count; slot++) {
    const db_part_layout *part = present[slot];
    const size_t sizes[] = {part->width, fitted->plan->subgroups, part->count};
    const char *dimensions[] = {part->across, "subgroup", part->along, ""};
    memcpy(new_array(out, slot, dimensions, sizes), fitted->values + part->start,
           sizeof(double) * sizes[0] * sizes[1] * sizes[2]);
  }
  UNPROTECT(1);
  return out;
}

static void name_first_dimension(SEXP array, const char *const *names, int32_t count) {
  SEXP dimnames = PROTECT(Rf_allocVector(VECSXP, Rf_length(Rf_getAttrib(array, R_DimSymbol))));
  SET_VECTOR_ELT(dimnames, 0, Rf_allocVector(STRSXP, count));
  for (int32_t i = 0; i < count; i++) {
    SET_STRING_ELT(VECTOR_ELT(dimnames, 0), i, Rf_mkChar(names[i]));
  }
  Rf_setAttrib(array, R_DimNamesSymbol, dimnames);
  UNPROTECT(1);
}

/* list(powers, moments); see core/statistic/weights.h. */
static SEXP linear_weights(SEXP problem, const full_fit *fit) {
  const db_means *plan = fit->fitted.plan;
  const db_records *records = &plan->block->records;
  check_intact(plan->block->estimator.memberships != NULL, "estimator");
  db_weighing weighing = {.fitted = fit->fitted,
                          .workspace = fit->workspace,
                          .sample = &fit->sample,
                          .clusters = records->n};
  weighing.cluster =
      optional_indices(field(problem, "design"), "cluster", (size_t)records->n, 1, records->n);
  const char *names[] = {"powers", "moments", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const char *power_dimensions[] = {"power", "mean", "subgroup", "block", ""};
  const size_t power_sizes[] = {DB_POWERS, db_weighed_means(plan), plan->subgroups,
                                (size_t)plan->blocks};
  const char *moment_dimensions[] = {"moment", "group", "subgroup", "outcome", ""};
  const size_t moment_sizes[] = {DB_MOMENTS, (size_t)plan->groups + 1, plan->subgroups,
                                 plan->part[DB_COUNT].count};
  double *powers = new_array(out, 0, power_dimensions, power_sizes);
  db_add_linear_weights(&weighing, &r_arena, powers,
                        new_array(out, 1, moment_dimensions, moment_sizes));
  name_first_dimension(VECTOR_ELT(out, 0), db_power_names, DB_POWERS);
  name_first_dimension(VECTOR_ELT(out, 1), db_moment_names, DB_MOMENTS);
  UNPROTECT(1);
  return out;
}

/* list(parts, details, events, weights, scores, tangents) in the full sample: `weights` only if
 * `weigh`, `scores` only for a curved link, and `tangents` only if they are asked for and kept.
 * `control` may have `estimators` in place of the blocks' own. */
SEXP call_fit_means(SEXP problem, SEXP control) {
  const db_records records = read_records(field(problem, "records"));
  db_means *plan = read_plan(problem, field(control, "estimators"), &records, true);
  const char *names[] = {"parts", "details", "events", "weights", "scores", "tangents", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  if (field_flag(control, "scores")) {
    const char *dimensions[] = {"value", "record", "column", ""};
    const size_t sizes[] = {2, (size_t)plan->block->records.n, plan->part[DB_MEAN].count};
    plan->scores = new_array(out, 4, dimensions, sizes);
  }
  if (field_flag(control, "tangents") && db_keeps_tangents(plan)) {
    plan->new_tangents = new_doubles(out, 5, db_tangent_at(plan, 0, plan->part[DB_MEAN].count));
  }
  full_fit fit;
  fit_in_full(problem, plan, &records, &fit);
  SET_VECTOR_ELT(out, 0, named_parts(&fit.fitted, DB_MEAN, DB_FIRST_DETAIL));
  SET_VECTOR_ELT(out, 1, named_parts(&fit.fitted, DB_FIRST_DETAIL, DB_PARTS));
  copy_out(out, 2, fit.events, DB_EVENTS);
  if (field_flag(control, "weigh")) {
    SET_VECTOR_ELT(out, 3, linear_weights(problem, &fit));
  }
  UNPROTECT(1);
  return out;
}
