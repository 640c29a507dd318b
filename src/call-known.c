/* Reads the list made by bind_known() in R. */
#include "calls.h"
#include "core/known/known.h"

static db_feature read_feature(SEXP list, size_t n) {
  return (db_feature){field_doubles(list, "value", n), field_number(list, "centre"),
                      field_number(list, "scale"), field_number(list, "low"),
                      field_number(list, "high")};
}

static db_reporting read_reporting(SEXP list, const db_records *records) {
  const size_t n = (size_t)records->n, subgroups = (size_t)records->subgroups;
  db_reporting model = {.records = *records,
                        .walk = db_make_walk(records, &read_lanes(list)->vectors, &r_arena),
                        .group = field_indices(list, "group", n, 0, records->groups),
                        .by_race = field_flag(list, "by_race"),
                        .crossed = field_integer(list, "crossed", 1, INT8_MAX),
                        .features = field_length(list, "features"),
                        .prior_sd = field_number(list, "prior_sd"),
                        .unit = field_doubles(list, "unit", subgroups),
                        .seed = field_seed(list)};
  model.records.outcomes = model.records.columns = 0;
  model.interacted = field_integer(list, "interacted", 0, model.features);
  model.level = optional_indices(list, "level", n, 1, model.crossed);
  if (!model.level && model.crossed > 1) {
    model.slope = read_feature(field(list, "slope"), n);
  }
  db_feature *feature = DB_NEW(&r_arena, model.features, db_feature);
  for (int32_t f = 0; f < model.features; f++) {
    feature[f] = read_feature(VECTOR_ELT(field(list, "features"), f), n);
  }
  model.feature = feature;
  model.start = optional_doubles(list, "start", subgroups * db_reporting_terms(&model));
  return model;
}

db_estimator read_known(SEXP list, const db_records *records) {
  const size_t n = (size_t)records->n;
  db_known *known = DB_NEW(&r_arena, 1, db_known);
  *known = (db_known){.records = records,
                      .reporting = read_reporting(list, records),
                      .chance = optional_doubles(list, "chance", n),
                      .strata = field_length(list, "drawn_share")};
  if (known->strata > 0) {
    known->stratum = field_indices(list, "stratum", n, 0, known->strata);
    known->drawn_share = field_doubles(list, "drawn_share", (size_t)known->strata);
  }
  return db_known_estimator(known);
}

/* list(start, prior_left, reached) for the full sample. */
SEXP call_fit_known(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_estimator estimator = read_known(field(problem, "estimator"), &records);
  const size_t subgroups = (size_t)records.subgroups;
  const size_t terms = (size_t)db_reporting_terms(&((const db_known *)estimator.model)->reporting);
  const db_known_fit fit = db_known_fit_of(full_sample_workspace(&estimator, problem, &records));
  const char *names[] = {"start", "prior_left", "reached", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  copy_out(out, 0, fit.beta, terms * subgroups);
  copy_out(out, 1, fit.prior_left, db_cells(&records));
  copy_out(out, 2, fit.reached, subgroups);
  UNPROTECT(1);
  return out;
}
