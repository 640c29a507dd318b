#include "fay-herriot.h"

#include <math.h>

#include "../base/cholesky.h"

bool db_profile_areas(const db_areas *areas, double sigma2, const db_arena *arena,
                      db_profile *out) {
  const size_t terms = (size_t)areas->terms;
  double *squared = DB_NEW(arena, terms * terms, double); /* X' W^2 X */
  memset(out->beta, 0, sizeof(double) * terms);
  memset(out->root, 0, sizeof(double) * terms * terms);
  for (size_t i = 0; i < (size_t)areas->n; i++) {
    const double *x = areas->x + i * terms, weight = 1 / (sigma2 + areas->variance[i]);
    for (size_t j = 0; j < terms; j++) {
      out->beta[j] += weight * x[j] * areas->y[i];
      for (size_t m = j; m < terms; m++) {
        out->root[m + j * terms] += weight * x[j] * x[m];
        squared[m + j * terms] += weight * weight * x[j] * x[m];
      }
    }
  }
  if (!db_cholesky(out->root, areas->terms, 0)) {
    return false;
  }
  db_cholesky_solve(out->root, areas->terms, out->beta);
  out->log_likelihood = out->score = 0;
  for (size_t i = 0; i < (size_t)areas->n; i++) {
    const double weight = 1 / (sigma2 + areas->variance[i]);
    double residual = areas->y[i];
    for (size_t j = 0; j < terms; j++) {
      residual -= areas->x[j + i * terms] * out->beta[j];
    }
    out->log_likelihood += (log(weight) - weight * residual * residual) / 2;
    out->score += weight * (weight * residual * residual - 1) / 2;
  }
  double *column = DB_NEW(arena, terms, double);
  for (size_t j = 0; areas->restricted && j < terms; j++) {
    for (size_t m = 0; m < terms; m++) {
      column[m] = m < j ? squared[j + m * terms] : squared[m + j * terms];
    }
    db_cholesky_solve(out->root, areas->terms, column);
    out->log_likelihood -= log(out->root[j + j * terms]);
    out->score += column[j] / 2;
  }
  return true;
}
