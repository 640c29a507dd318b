/* A quick look at lines of delimited text. */
#include "calls.h"

typedef enum { BEFORE, BARE, QUOTED, CLOSED, MALFORMED } place;

/* A quotation mark opens a cell only at its start, and a doubled one stands for itself. */
static place after(place at, char next, char separator) {
  if (at == QUOTED) {
    return next == '"' ? CLOSED : QUOTED;
  }
  if (next == separator) {
    return BEFORE;
  }
  if (at == BARE || next == ' ') {
    return at;
  }
  return next == '"' ? QUOTED : at == CLOSED ? MALFORMED : BARE;
}

/* For each line, the number of fields in the row that it ends; 0 if it ends inside quotation
 * marks, so that the row goes on; or -1 if text follows a closing one. */
SEXP call_count_fields(SEXP lines, SEXP separator) {
  check_intact(TYPEOF(lines) == STRSXP && TYPEOF(separator) == STRSXP && XLENGTH(separator) == 1,
               "lines");
  const char mark = CHAR(STRING_ELT(separator, 0))[0];
  SEXP out = PROTECT(Rf_allocVector(INTSXP, XLENGTH(lines)));
  place at = BEFORE;
  int32_t fields = 1;
  for (R_xlen_t i = 0; i < XLENGTH(lines); i++) {
    for (const char *next = CHAR(STRING_ELT(lines, i)); *next && at != MALFORMED; next++) {
      fields += *next == mark && at != QUOTED;
      at = after(at, *next, mark);
    }
    INTEGER(out)[i] = at == QUOTED ? 0 : at == MALFORMED ? -1 : fields;
    if (at != QUOTED) {
      at = BEFORE;
      fields = 1;
    }
  }
  UNPROTECT(1);
  return out;
}
