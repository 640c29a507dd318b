/* Reads the lists made by record_frame() and resampling_design() in R. */
#include "calls.h"
#include "core/base/columns.h"

/* A number for each subgroup, from those or from one for all. */
static const double *by_subgroup(SEXP list, const char *name, size_t subgroups) {
  if (field_length(list, name) > 1) {
    return field_doubles(list, name, subgroups);
  }
  const double value = field_number(list, name);
  double *out = DB_NEW(&r_arena, subgroups, double);
  for (size_t s = 0; s < subgroups; s++) {
    out[s] = value;
  }
  return out;
}

db_records read_records(SEXP list) {
  db_records records = {.n = field_integer(list, "n", 1, INT32_MAX),
                        .groups = field_integer(list, "groups", 1, DB_MAX_GROUPS),
                        .subgroups = field_integer(list, "subgroups", 1, INT32_MAX),
                        .outcomes = field_length(list, "outcomes")};
  const size_t n = (size_t)records.n;
  const bool may_be_large = !Rf_isNull(field(list, "large"));
  records.large = may_be_large ? field_integer(list, "large", 1, INT32_MAX) : INT32_MAX;
  records.subgroup = optional_indices(list, "subgroup", n, 1, records.subgroups);
  records.weight = optional_doubles(list, "weight", n);
  records.frequency = optional_doubles(list, "frequency", n);
  db_outcome *outcome = DB_NEW(&r_arena, records.outcomes, db_outcome);
  for (int32_t j = 0; j < records.outcomes; j++) {
    SEXP x = VECTOR_ELT(field(list, "outcomes"), j);
    const int32_t columns = field_length(x, "columns");
    const double *value = optional_doubles(x, "value", n);
    outcome[j] = (db_outcome){.value = value,
                              .code = value ? NULL : field_indices(x, "code", n, 1, columns),
                              .columns = columns,
                              .centre = by_subgroup(x, "centre", (size_t)records.subgroups),
                              .scale = by_subgroup(x, "scale", (size_t)records.subgroups),
                              .subgroup = records.subgroup};
    records.columns += columns;
  }
  records.outcome = outcome;
  return records;
}

/* list(centre, scale) of the `value` of some records; see db_outcome. */
SEXP call_centres(SEXP list) {
  const db_records records = read_records(list);
  const double *value = field_doubles(list, "value", (size_t)records.n);
  const char *names[] = {"centre", "scale", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *centre = new_doubles(out, 0, (size_t)records.subgroups);
  db_find_centres(&records, value, &r_arena, centre,
                  new_doubles(out, 1, (size_t)records.subgroups));
  UNPROTECT(1);
  return out;
}

const double *record_weights(const db_records *records) {
  if (records->weight) {
    return records->weight;
  }
  double *ones = DB_NEW(&r_arena, records->n, double);
  for (int32_t i = 0; i < records->n; i++) {
    ones[i] = 1;
  }
  return ones;
}

db_design read_design(SEXP list, int32_t n, const int32_t *order) {
  db_design design = {.n = n, .held = field_flag(list, "held"), .order = order, .units = n};
  if (design.held || Rf_isNull(field(list, "unit"))) {
    design.frequency = design.held ? NULL : optional_doubles(list, "frequency", (size_t)n);
    return design;
  }
  design.units = field_length(list, "unit_scale");
  design.strata = field_length(list, "stratum_units");
  const size_t strata = (size_t)design.strata;
  design.unit = field_indices(list, "unit", (size_t)n, 1, design.units);
  design.unit_scale = field_doubles(list, "unit_scale", (size_t)design.units);
  design.stratum_units = field_indices(list, "stratum_units", strata, 1, design.units);
  design.stratum_draws = field_indices(list, "stratum_draws", strata, 1, design.units);
  int64_t units = 0;
  for (size_t h = 0; h < strata; h++) {
    units += design.stratum_units[h];
  }
  design.ways = field_length(list, "ways");
  check_intact(design.ways > 0 ? units < design.units : units == design.units, "stratum_units");
  const size_t crossings = (size_t)design.ways * (size_t)(design.units - units);
  design.cell_cluster = optional_indices(list, "cell_cluster", crossings, 1, (int32_t)units);
  check_intact(design.ways == 0 || design.cell_cluster, "cell_cluster");
  return design;
}

/* One replicate's weights, for resampling that R code carries out. */
SEXP call_replicate_weights(SEXP list, SEXP control) {
  const int32_t n = field_integer(list, "n", 1, INT32_MAX);
  const db_design design = read_design(list, n, NULL);
  const db_stream stream = db_make_stream(
      field_seed(control), field_flag(control, "training") ? DB_FOR_TRAINING : DB_FOR_RECORDS,
      (uint32_t)field_integer(control, "replicate", 0, INT32_MAX));
  SEXP out = PROTECT(Rf_allocVector(REALSXP, n));
  db_replicate_weights(&design, stream, NULL, DB_NEW(&r_arena, design.units, uint8_t), REAL(out));
  UNPROTECT(1);
  return out;
}

/* A seed for R's generator in one replicate, for the randomness of a learner or
 * of an estimator that is written in R. */
SEXP call_own_seed(SEXP control) {
  const db_purpose purpose =
      field_is(control, "owner", "learner") ? DB_FOR_LEARNER : DB_FOR_ESTIMATOR;
  db_stream stream = db_make_stream(field_seed(control), purpose,
                                    (uint32_t)field_integer(control, "replicate", 0, INT32_MAX));
  return Rf_ScalarInteger((int32_t)db_below(&stream, INT32_MAX));
}
