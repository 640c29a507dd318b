/* Checked access to the elements of R lists. */
#include <math.h>

#include "glue.h"

void check_intact(bool condition, const char *name) {
  if (!condition) {
    Rf_error("The element '%s' is damaged. Build the table or model again.", name);
  }
}

SEXP field(SEXP list, const char *name) {
  check_intact(TYPEOF(list) == VECSXP, name);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); i++) {
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0) {
      return VECTOR_ELT(list, i);
    }
  }
  return R_NilValue;
}

double field_number(SEXP list, const char *name) {
  const double value = Rf_asReal(field(list, name));
  check_intact(R_FINITE(value), name);
  return value;
}

int32_t field_integer(SEXP list, const char *name, int32_t low, int32_t high) {
  const double value = field_number(list, name);
  check_intact(value >= low && value <= high, name);
  return (int32_t)value;
}

bool field_flag(SEXP list, const char *name) { return Rf_asLogical(field(list, name)) == TRUE; }

bool field_is(SEXP list, const char *name, const char *value) {
  SEXP x = field(list, name);
  return TYPEOF(x) == STRSXP && XLENGTH(x) == 1 && strcmp(CHAR(STRING_ELT(x, 0)), value) == 0;
}

int32_t field_length(SEXP list, const char *name) { return Rf_length(field(list, name)); }

uint64_t field_seed(SEXP list) {
  const double seed = field_number(list, "seed");
  check_intact(fabs(seed) <= 0x1p53, "seed");
  return (uint64_t)(int64_t)seed;
}

const double *field_doubles(SEXP list, const char *name, size_t length) {
  SEXP x = field(list, name);
  check_intact(TYPEOF(x) == REALSXP && (size_t)XLENGTH(x) == length, name);
  return REAL_RO(x);
}

const double *optional_doubles(SEXP list, const char *name, size_t length) {
  return Rf_isNull(field(list, name)) ? NULL : field_doubles(list, name, length);
}

const int32_t *field_indices(SEXP list, const char *name, size_t length, int32_t low,
                             int32_t high) {
  SEXP x = field(list, name);
  check_intact(TYPEOF(x) == INTSXP && (size_t)XLENGTH(x) == length, name);
  const int32_t *index = INTEGER_RO(x);
  bool outside = false;
  for (size_t i = 0; i < length; i++) {
    outside |= (index[i] < low) | (index[i] > high);
  }
  check_intact(!outside, name);
  return index;
}

const int32_t *optional_indices(SEXP list, const char *name, size_t length, int32_t low,
                                int32_t high) {
  return Rf_isNull(field(list, name)) ? NULL : field_indices(list, name, length, low, high);
}

double *new_doubles(SEXP list, int32_t slot, size_t length) {
  SET_VECTOR_ELT(list, slot, Rf_allocVector(REALSXP, (R_xlen_t)length));
  return memset(REAL(VECTOR_ELT(list, slot)), 0, sizeof(double) * length);
}

double *new_matrix(SEXP list, int32_t slot, int32_t rows, size_t columns) {
  check_intact(columns <= INT32_MAX, "columns");
  SET_VECTOR_ELT(list, slot, Rf_allocMatrix(REALSXP, rows, (int32_t)columns));
  return memset(REAL(VECTOR_ELT(list, slot)), 0, sizeof(double) * rows * columns);
}

double *new_array(SEXP list, int32_t slot, const char **dimensions, const size_t *sizes) {
  SEXP dim = PROTECT(Rf_mkNamed(INTSXP, dimensions));
  size_t length = 1;
  for (int32_t d = 0; d < Rf_length(dim); d++) {
    check_intact(sizes[d] <= INT32_MAX, dimensions[d]);
    INTEGER(dim)[d] = (int32_t)sizes[d];
    length *= sizes[d];
  }
  double *out = new_doubles(list, slot, length);
  Rf_setAttrib(VECTOR_ELT(list, slot), R_DimSymbol, dim);
  UNPROTECT(1);
  return out;
}

int32_t *new_integers(SEXP list, int32_t slot, size_t length) {
  SET_VECTOR_ELT(list, slot, Rf_allocVector(INTSXP, (R_xlen_t)length));
  return memset(INTEGER(VECTOR_ELT(list, slot)), 0, sizeof(int32_t) * length);
}

void copy_out(SEXP list, int32_t slot, const double *values, size_t length) {
  memcpy(new_doubles(list, slot, length), values, sizeof(double) * length);
}
