/* Replicate factors; see R/survey-factors.R. */
#include "calls.h"
#include "core/base/sort.h"
#include "core/survey/factors.h"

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
