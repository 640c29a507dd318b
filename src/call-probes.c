/* Raw output of the generators, so that tests can check their distributions. */
#include <inttypes.h>

#include "calls.h"

/* The first outputs of xoshiro256++ from the state 1, 2, 3, 4, then Threefry's
 * answer for words = (counter, key). */
SEXP call_probe_bits(SEXP list) {
  const double *words = field_doubles(list, "words", 4);
  db_stream stream = {{1, 2, 3, 4}};
  const db_key key = {{(uint32_t)words[2], (uint32_t)words[3]}};
  uint32_t a = (uint32_t)words[0], b = (uint32_t)words[1];
  DB_THREEFRY(a, b, key);
  SEXP out = PROTECT(Rf_allocVector(STRSXP, 7));
  char text[32];
  for (int32_t i = 0; i < 6; i++) {
    (void)snprintf(text, sizeof text, "%" PRIu64, db_next(&stream));
    SET_STRING_ELT(out, i, Rf_mkChar(text));
  }
  (void)snprintf(text, sizeof text, "%08" PRIx32 " %08" PRIx32, a, b);
  SET_STRING_ELT(out, 6, Rf_mkChar(text));
  UNPROTECT(1);
  return out;
}

SEXP call_probe_variates(SEXP list) {
  const int32_t n = field_integer(list, "n", 0, INT32_MAX) / 32 * 32;
  db_stream stream = db_make_stream(field_seed(list), DB_FOR_RECORDS, 0);
  SEXP result = PROTECT(Rf_allocVector(REALSXP, n));
  double *out = REAL(result);
  if (field_is(list, "kind", "normal")) {
    read_lanes(list)->normals(db_make_key(field_seed(list), DB_FOR_PRIORS), n / 2, out);
  } else {
    const double a = field_number(list, "a"), b = field_number(list, "b");
    const bool gamma = field_is(list, "kind", "gamma");
    for (int32_t i = 0; i < n; i++) {
      out[i] = gamma ? db_gamma(&stream, a) : (double)db_binomial(&stream, (int64_t)a, b);
    }
  }
  UNPROTECT(1);
  return result;
}

/* Cells x n: replicates of a table of counts. */
SEXP call_probe_table(SEXP list) {
  const int32_t n = field_integer(list, "n", 0, INT32_MAX), cells = field_length(list, "count");
  const db_table_sampler *sampler = db_make_table_sampler(
      field_doubles(list, "count", (size_t)cells), cells, 1, DB_FOR_SURNAMES, &r_arena);
  const uint64_t seed = field_seed(list);
  SEXP out = PROTECT(Rf_allocMatrix(INTSXP, cells, n));
  for (int32_t i = 0; i < n; i++) {
    uint32_t total = 0;
    db_draw_table(sampler, seed, (uint32_t)i, (uint32_t *)INTEGER(out) + (size_t)i * cells, &total);
  }
  UNPROTECT(1);
  return out;
}

/* Groups x n: replicates of one node's prior. */
SEXP call_probe_prior(SEXP list) {
  const db_priors priors = read_priors(field(list, "priors"));
  const int32_t n = field_integer(list, "n", 0, INT32_MAX);
  const int32_t node = field_integer(list, "node", 1, priors.nodes) - 1;
  const uint64_t seed = field_seed(list);
  db_prior_draws draws = {.joint = DB_NEW(&r_arena, priors.factor_columns + 1, double)};
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, priors.groups, n));
  for (int32_t i = 0; i < n; i++) {
    db_start_prior_draws(&priors, seed, (uint32_t)i + 1, &draws);
    db_draw_prior(&priors, &draws, node, REAL(out) + (size_t)i * priors.groups);
  }
  UNPROTECT(1);
  return out;
}
