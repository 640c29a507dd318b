/* Reads the list made by bound_model() in R. */
#include "calls.h"
#include "core/statistic/means.h"

static const double *const *read_mixes(SEXP list, size_t subgroups, size_t controls) {
  if (Rf_isNull(list)) {
    return NULL;
  }
  check_intact(TYPEOF(list) == VECSXP && (size_t)Rf_length(list) == subgroups, "mixes");
  const double **mix = DB_NEW(&r_arena, subgroups, const double *);
  for (size_t s = 0; s < subgroups; s++) {
    mix[s] = optional_doubles(VECTOR_ELT(list, (R_xlen_t)s), "mix", (controls + 1) * controls);
  }
  return mix;
}

static void read_levels(SEXP model, const db_records *records, db_regression *regression) {
  const int32_t **level = DB_NEW(&r_arena, regression->factors, const int32_t *);
  const int32_t *levels = field_indices(model, "levels", (size_t)records->subgroups, 0, INT32_MAX);
  for (int32_t f = 0; f < regression->factors; f++) {
    SEXP factor = VECTOR_ELT(field(model, "factors"), f);
    level[f] = field_indices(factor, "level", (size_t)records->n, 1, INT32_MAX);
    for (int32_t i = 0; i < records->n; i++) {
      check_intact(level[f][i] <= levels[db_subgroup_of(records, i)], "level");
    }
  }
  for (int32_t s = 0; s < records->subgroups; s++) {
    regression->most_levels =
        levels[s] > regression->most_levels ? levels[s] : regression->most_levels;
  }
  regression->level = level;
  regression->levels = levels;
}

db_regression *read_outcome_model(SEXP model, const db_records *records, db_means *plan) {
  if (Rf_isNull(model)) {
    return NULL;
  }
  plan->exposed = field_flag(model, "exposed");
  plan->tabulates = field_flag(model, "tabulates");
  plan->control_columns = plan->controls = field_length(model, "names");
  plan->terms = field_length(model, "terms");
  plan->expanded_columns = field_integer(model, "expanded", 0, INT32_MAX);
  plan->mix = read_mixes(field(model, "mixes"), (size_t)records->subgroups, (size_t)plan->controls);
  db_regression *regression = NULL;
  if (field_flag(model, "regressed")) {
    plan->regression = regression = DB_NEW(&r_arena, 1, db_regression);
    *regression = (db_regression){.family = field_integer(model, "code", 0, DB_FAMILIES - 1),
                                  .controls = plan->controls,
                                  .factors = field_length(model, "factors"),
                                  .groups = plan->groups,
                                  .target = plan->target,
                                  .many_levels = field_flag(model, "many_levels"),
                                  .shares_slopes = field_flag(model, "shares_slopes"),
                                  .walk = plan->walk};
    check_intact(!regression->shares_slopes || (regression->factors == 0 && plan->controls > 0),
                 "shares_slopes");
    plan->controls = 0;
    if (regression->factors > 0) {
      read_levels(model, records, regression);
    }
  }
  check_intact(plan->controls == 0 || !plan->exposed, "exposed");
  plan->term = field_indices(model, "term", (size_t)db_control_count(plan), 1, plan->terms);
  return regression;
}

void read_linear_columns(SEXP model, db_means *plan) {
  if (!Rf_isNull(field(model, "is_linear"))) {
    db_regression *linear = DB_NEW(&r_arena, 1, db_regression);
    *linear = *plan->regression;
    linear->family = DB_GAUSSIAN;
    plan->linear = linear;
    plan->is_linear = field_indices(model, "is_linear", plan->part[DB_MEAN].count, 0, 1);
  }
}

void read_start(SEXP details, db_means *plan) {
  const size_t fits = plan->subgroups * plan->part[DB_MEAN].count;
  if (!Rf_isNull(details)) {
    plan->first_intercept = field_doubles(details, "intercept", fits * plan->groups);
    plan->first_slope = plan->control_columns > 0
                            ? field_doubles(details, "slope", fits * plan->control_columns)
                            : plan->first_intercept;
  }
  const size_t size = fits * db_tangent_size(plan->regression);
  const double *tangents = Rf_isNull(details) ? NULL : optional_doubles(details, "tangents", size);
  if (tangents && !plan->linear) {
    db_take_tangents(plan, tangents, &r_arena);
  }
}
