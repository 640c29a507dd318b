/* Replicate factors, two-phase weights and the Fay-Herriot likelihood. */
#include "calls.h"
#include "core/base/sort.h"
#include "core/survey/factors.h"
#include "core/survey/fay-herriot.h"
#include "core/survey/hadamard.h"
#include "core/survey/reweight.h"

/* NULL for an order that cannot be built. */
SEXP call_hadamard(SEXP list) {
  const int32_t order = field_integer(list, "order", 1, INT16_MAX);
  SEXP out = Rf_allocMatrix(INTSXP, order, order);
  return db_hadamard(order, INTEGER(out)) ? out : R_NilValue;
}

SEXP call_replicate_factors(SEXP list) {
  db_survey_units sample = {.n = field_length(list, "stratum"),
                            .replicates = field_integer(list, "replicates", 2, INT16_MAX),
                            .strata = field_length(list, "size")};
  const size_t n = (size_t)sample.n, replicates = (size_t)sample.replicates;
  const int32_t *stratum = field_indices(list, "stratum", n, 1, sample.strata);
  sample.size = field_indices(list, "size", (size_t)sample.strata, 1, sample.n);
  sample.order = DB_NEW(&r_arena, n, int32_t);
  memcpy(sample.order, db_sort_by(stratum, sample.strata, sample.n, NULL, &r_arena),
         sizeof(int32_t) * n);
  db_stream stream = db_make_stream(field_seed(list), DB_FOR_FACTORS, 0);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, sample.n, sample.replicates));
  if (field_is(list, "type", "jackknife")) {
    db_jackknife_factors(&sample, &stream, REAL(out));
  } else {
    sample.hadamard = field_indices(list, "hadamard", replicates * replicates, -1, 1);
    if (field_is(list, "type", "sdr")) {
      db_sdr_factors(&sample, REAL(out));
    } else {
      db_brr_factors(&sample, field_flag(list, "random") ? &stream : NULL, REAL(out));
    }
  }
  UNPROTECT(1);
  return out;
}

SEXP call_reweight(SEXP list) {
  db_two_phase design = {.n = field_length(list, "weight"),
                         .sampled = field_length(list, "row"),
                         .cells = field_integer(list, "cells", 1, INT32_MAX)};
  const size_t n = (size_t)design.n, sampled = (size_t)design.sampled;
  const size_t replicates = (size_t)field_integer(list, "replicates", 0, INT32_MAX);
  design.weight = field_doubles(list, "weight", n);
  design.cell = field_indices(list, "cell", n, 1, design.cells);
  design.row = field_indices(list, "row", sampled, 1, design.n);
  design.probability = field_doubles(list, "probability", sampled);
  const double *factors = field_doubles(list, "factors", n * replicates);
  double *scratch = DB_NEW(&r_arena, 3 * (size_t)design.cells, double);
  const char *names[] = {"weights", "replicates", "emptied", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  db_reweight(&design, NULL, scratch, new_doubles(out, 0, sampled));
  double *weights = new_matrix(out, 1, design.sampled, replicates);
  int32_t *emptied = new_integers(out, 2, replicates);
  for (size_t r = 0; r < replicates; r++) {
    emptied[r] = db_reweight(&design, factors + r * n, scratch, weights + r * sampled);
  }
  UNPROTECT(1);
  return out;
}

SEXP call_profile_areas(SEXP list, SEXP sigma2) {
  db_areas areas = {.n = field_length(list, "y"),
                    .terms = field_integer(list, "terms", 1, INT16_MAX),
                    .restricted = field_flag(list, "restricted")};
  const size_t n = (size_t)areas.n, terms = (size_t)areas.terms;
  areas.x = field_doubles(list, "x", n * terms);
  areas.y = field_doubles(list, "y", n);
  areas.variance = field_doubles(list, "variance", n);
  const char *names[] = {"beta", "root", "log_likelihood", "score", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  db_profile profile = {.beta = new_doubles(out, 0, terms),
                        .root = new_matrix(out, 1, areas.terms, terms)};
  if (!db_profile_areas(&areas, Rf_asReal(sigma2), &r_arena, &profile)) {
    Rf_error("The variances are so unequal that the terms are collinear. Simplify the formula.");
  }
  *new_doubles(out, 2, 1) = profile.log_likelihood;
  *new_doubles(out, 3, 1) = profile.score;
  UNPROTECT(1);
  return out;
}
