/* What guards stored objects: checksums, and links that are not saved. */
#include "calls.h"
#include "core/base/checksum.h"

SEXP call_crc32(SEXP bytes, SEXP before) {
  check_intact(TYPEOF(bytes) == RAWSXP, "bytes");
  const uint32_t crc = (uint32_t)Rf_asReal(before);
  return Rf_ScalarReal(db_crc32(crc, RAW(bytes), (size_t)Rf_xlength(bytes)));
}

static uint64_t hash_number(uint64_t hash, double value) {
  uint64_t bits = 1;
  if (!ISNAN(value)) {
    memcpy(&bits, &value, sizeof bits);
  }
  return db_hash(hash, bits);
}

/* Only ASCII counts, which is the same in every encoding. */
static uint64_t hash_text(uint64_t hash, const char *text) {
  for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
    hash = *at < 128 ? db_hash(hash, *at) : hash;
  }
  return db_hash(hash, 0);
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
  return db_hash(hash, (uint64_t)length);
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

/* A pointer that keeps `value` for as long as it lives itself. R saves a weak reference as an
 * empty one, so a copy that is read back has no value. */
SEXP call_session_link(SEXP value) {
  /* The link is not its own key, since object.size() would go round for ever. */
  SEXP key = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, R_NilValue));
  SEXP reference = PROTECT(R_MakeWeakRef(key, value, R_NilValue, FALSE));
  SEXP link = R_MakeExternalPtr(NULL, key, reference);
  UNPROTECT(2);
  return link;
}

SEXP call_session_value(SEXP link) {
  SEXP reference = TYPEOF(link) == EXTPTRSXP ? R_ExternalPtrProtected(link) : R_NilValue;
  return TYPEOF(reference) == WEAKREFSXP ? R_WeakRefValue(reference) : R_NilValue;
}
