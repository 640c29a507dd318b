/* Matrices of replicates. */
#include <math.h>

#include "calls.h"
#include "core/base/columns.h"

static const double *matrix_of(SEXP x) {
  check_intact(Rf_isMatrix(x) && TYPEOF(x) == REALSXP, "matrix");
  return REAL(x);
}

/* Between the columns `first` and `second` of x, pair by pair. */
SEXP call_column_covariances(SEXP x, SEXP pairs) {
  const double *values = matrix_of(x);
  const size_t rows = (size_t)Rf_nrows(x), count = (size_t)field_length(pairs, "first");
  const int32_t *first = field_indices(pairs, "first", count, 1, Rf_ncols(x));
  const int32_t *second = field_indices(pairs, "second", count, 1, Rf_ncols(x));
  SEXP out = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)count));
  for (size_t j = 0; j < count; j++) {
    db_poll();
    const double covariance =
        db_finite_covariance(values + (first[j] - 1) * rows, values + (second[j] - 1) * rows, rows);
    REAL(out)[j] = ISNAN(covariance) ? NA_REAL : covariance;
  }
  UNPROTECT(1);
  return out;
}

/* A matrix of `size` columns. Each term of the `map` adds its `weight` times how far column `from`
 * of x is from its `centre` to column `to`. A value that is not finite is taken to be the centre.
 */
SEXP call_combine_columns(SEXP x, SEXP map) {
  const double *values = matrix_of(x);
  const size_t rows = (size_t)Rf_nrows(x), terms = (size_t)field_length(map, "from");
  const int32_t size = field_integer(map, "size", 0, INT32_MAX);
  const int32_t *from = field_indices(map, "from", terms, 1, Rf_ncols(x));
  const int32_t *to = field_indices(map, "to", terms, 1, size);
  const double *weight = field_doubles(map, "weight", terms);
  const double *centre = field_doubles(map, "centre", (size_t)Rf_ncols(x));
  SEXP out = PROTECT(Rf_allocVector(VECSXP, 1));
  double *sums = new_matrix(out, 0, (int32_t)rows, (size_t)size);
  for (size_t j = 0; j < terms; j++) {
    db_poll();
    const double *column = values + (from[j] - 1) * rows, middle = centre[from[j] - 1];
    double *sum = sums + (to[j] - 1) * rows;
    for (size_t i = 0; i < rows; i++) {
      const double change = weight[j] * (column[i] - middle);
      sum[i] += isfinite(change) ? change : 0;
    }
  }
  UNPROTECT(1);
  return VECTOR_ELT(out, 0);
}
