#include "cholesky.h"

#include <math.h>
#include <stddef.h>

#include "poll.h"
#include "records.h"

static void eliminate_column(double *a, size_t size, size_t j, double least) {
  if (size > 100) {
    db_poll();
  }
  double *column = a + j * size;
  const double scale = column[j] > fmax(least, 0) ? 1 / sqrt(column[j]) : 0;
  for (size_t i = j; i < size; i++) {
    column[i] *= scale;
  }
  for (size_t later = j + 1; later < size; later++) {
    for (size_t i = later; i < size; i++) {
      a[i + later * size] -= column[i] * column[later];
    }
  }
}

void db_eliminate(double *a, int32_t n, int32_t pivots, const double *least) {
  for (size_t j = 0; j < (size_t)pivots; j++) {
    eliminate_column(a, (size_t)n, j, least[j]);
  }
}

bool db_cholesky(double *a, int32_t n, double least) {
  bool definite = true;
  for (size_t j = 0, size = (size_t)n; definite && j < size; j++) {
    double diagonal = a[j + j * size];
    for (size_t k = 0; k < j; k++) {
      diagonal += a[j + k * size] * a[j + k * size];
    }
    eliminate_column(a, size, j, least + 1e-11 * diagonal);
    definite = a[j + j * size] > 0;
  }
  return definite;
}

bool db_reveal_rank(double *a, int32_t n, int32_t pivots, const double *least) {
  bool full = true;
  for (int32_t j = 0; j < pivots; j++) {
    double coefficient[DB_MAX_GROUPS], smallest = least[j];
    for (int32_t k = 0; k < j; k++) {
      coefficient[k] = a[j + k * n];
    }
    db_backward(a, n, j, coefficient);
    for (int32_t k = 0; k < j; k++) {
      smallest += coefficient[k] == 0 ? 0 : coefficient[k] * coefficient[k] * least[k];
    }
    eliminate_column(a, (size_t)n, (size_t)j, smallest);
    full &= !db_is_dropped(a, n, j);
  }
  return full;
}

void db_forward(const double *factor, int32_t n, int32_t pivots, double *b) {
  const size_t size = (size_t)n;
  for (size_t j = 0; j < (size_t)pivots; j++) {
    if (db_is_dropped(factor, n, (int32_t)j)) {
      continue;
    }
    b[j] /= factor[j + j * size];
    for (size_t i = j + 1; i < size; i++) {
      b[i] -= factor[i + j * size] * b[j];
    }
  }
}

void db_backward(const double *factor, int32_t n, int32_t pivots, double *b) {
  const size_t size = (size_t)n;
  for (size_t j = (size_t)pivots; j-- > 0;) {
    for (size_t i = j + 1; i < (size_t)pivots; i++) {
      b[j] -= factor[i + j * size] * b[i];
    }
    b[j] = db_is_dropped(factor, n, (int32_t)j) ? 0 : b[j] / factor[j + j * size];
  }
}

void db_cholesky_solve(const double *factor, int32_t n, double *b) {
  db_forward(factor, n, n, b);
  db_backward(factor, n, n, b);
}

void db_invert(const double *factor, int32_t n, double *out) {
  for (int32_t j = 0; j < n; j++, out += n) {
    for (int32_t i = 0; i < n; i++) {
      out[i] = i == j;
    }
    db_cholesky_solve(factor, n, out);
  }
}
