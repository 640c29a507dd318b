/* A quick look at lines of delimited text. */
#include "calls.h"

/* The number of fields on each line, or NA if it ends inside quotation marks. */
SEXP call_count_fields(SEXP lines, SEXP separator) {
  check_intact(TYPEOF(lines) == STRSXP && TYPEOF(separator) == STRSXP && XLENGTH(separator) == 1,
               "lines");
  const char mark = CHAR(STRING_ELT(separator, 0))[0];
  SEXP out = PROTECT(Rf_allocVector(INTSXP, XLENGTH(lines)));
  for (R_xlen_t i = 0; i < XLENGTH(lines); i++) {
    bool quoted = false;
    int32_t fields = 1;
    for (const char *at = CHAR(STRING_ELT(lines, i)); *at; at++) {
      quoted ^= *at == '"';
      fields += (*at == mark) & !quoted;
    }
    INTEGER(out)[i] = quoted ? NA_INTEGER : fields;
  }
  UNPROTECT(1);
  return out;
}
