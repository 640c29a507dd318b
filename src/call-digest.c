/* The digests of stored objects, which must never change: rlang::hash() makes no such promise. */
#include "calls.h"

/* A change in any one word changes it. */
static uint64_t hash_word(uint64_t before, uint64_t word) {
  const uint64_t mixed = (before ^ word) * UINT64_C(0x9e3779b97f4a7c15) + 1;
  return mixed ^ (mixed >> 29);
}

static uint64_t hash_number(uint64_t hash, double value) {
  uint64_t bits = 1;
  if (!ISNAN(value)) {
    memcpy(&bits, &value, sizeof bits);
  }
  return hash_word(hash, bits);
}

/* Only ASCII counts, which is the same in every encoding. */
static uint64_t hash_text(uint64_t hash, const char *text) {
  for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
    hash = *at < 128 ? hash_word(hash, *at) : hash;
  }
  return hash_word(hash, 0);
}

static uint64_t hash_vector(uint64_t hash, SEXP x) {
  const R_xlen_t length = Rf_xlength(x);
  const double *real = TYPEOF(x) == REALSXP ? REAL(x) : NULL;
  const int32_t *whole = TYPEOF(x) == INTSXP ? INTEGER(x) : NULL;
  for (R_xlen_t i = 0; (real || whole) && i < length; i++) {
    hash = hash_number(hash, real ? real[i] : whole[i]);
  }
  for (R_xlen_t i = 0; TYPEOF(x) == STRSXP && i < length; i++) {
    hash = hash_text(hash, CHAR(STRING_ELT(x, i)));
  }
  return hash_word(hash, (uint64_t)length);
}

/* A number of 53 bits for a list of vectors of numbers or text, without their attributes. */
SEXP call_digest(SEXP list) {
  check_intact(TYPEOF(list) == VECSXP, "list");
  uint64_t hash = 0;
  for (R_xlen_t i = 0; i < Rf_xlength(list); i++) {
    hash = hash_vector(hash, VECTOR_ELT(list, i));
  }
  return Rf_ScalarReal((double)(hash >> 11));
}
