/* The choice of vector code. */
#include "calls.h"

const db_lanes *read_lanes(SEXP control) {
  const db_lanes *lanes[3];
  const int32_t count = db_available_lanes(lanes);
  for (int32_t i = 1; i < count; i++) {
    if (field_is(control, "lanes", lanes[i]->name)) {
      return lanes[i];
    }
  }
  return lanes[0];
}

SEXP call_available_lanes(void) {
  const db_lanes *lanes[3];
  const int32_t count = db_available_lanes(lanes);
  SEXP out = PROTECT(Rf_allocVector(STRSXP, count));
  for (int32_t i = 0; i < count; i++) {
    SET_STRING_ELT(out, i, Rf_mkChar(lanes[i]->name));
  }
  UNPROTECT(1);
  return out;
}
