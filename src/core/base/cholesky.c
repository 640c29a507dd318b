#include "cholesky.h"

#include <math.h>
#include <stddef.h>

bool db_cholesky(double *a, int32_t n, double least) {
  const size_t size = (size_t)n;
  for (size_t j = 0; j < size; j++) {
    double *column = a + j * size;
    const double smallest = least + 1e-11 * column[j];
    for (size_t k = 0; k < j; k++) {
      const double *earlier = a + k * size;
      for (size_t i = j; i < size; i++) {
        column[i] -= earlier[i] * earlier[j];
      }
    }
    if (!(column[j] > smallest)) {
      return false;
    }
    const double root = sqrt(column[j]);
    for (size_t i = j; i < size; i++) {
      column[i] /= root;
    }
  }
  return true;
}

void db_cholesky_solve(const double *factor, int32_t n, double *b) {
  const size_t size = (size_t)n;
  for (size_t j = 0; j < size; j++) {
    b[j] /= factor[j + j * size];
    for (size_t i = j + 1; i < size; i++) {
      b[i] -= factor[i + j * size] * b[j];
    }
  }
  for (size_t j = size; j-- > 0;) {
    for (size_t i = j + 1; i < size; i++) {
      b[j] -= factor[i + j * size] * b[i];
    }
    b[j] /= factor[j + j * size];
  }
}
