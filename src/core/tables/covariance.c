#include "covariance.h"

#include <math.h>
#include <string.h>

void db_sdr_covariance(const double *deviation, int32_t k, int32_t r, double *out) {
  for (int32_t a = 0; a < k; a++) {
    for (int32_t b = 0; b <= a; b++) {
      double sum = 0;
      for (size_t i = 0; i < (size_t)r; i++) {
        sum += deviation[a + i * k] * deviation[b + i * k];
      }
      out[a + (size_t)b * k] = out[b + (size_t)a * k] = 4 * sum / r;
    }
  }
}

void db_share_deviations(const double *share, const double *replicate, size_t stride, int32_t k,
                         int32_t r, double *deviation) {
  for (size_t i = 0; i < (size_t)r; i++) {
    double *column = deviation + i * k;
    double total = 0;
    for (int32_t j = 0; j < k; j++) {
      column[j] = share[j] > 0 ? replicate[(j + i * k) * stride] : 0;
      total += column[j];
    }
    for (int32_t j = 0; j < k; j++) {
      column[j] = total > 0 ? column[j] / total - share[j] : 0;
    }
  }
}

static int32_t largest_diagonal(const double *matrix, int32_t k) {
  int32_t best = 0;
  for (int32_t j = 1; j < k; j++) {
    if (matrix[j + j * k] > matrix[best + best * k]) {
      best = j;
    }
  }
  return best;
}

void db_pivoted_factor(double *covariance, int32_t k, double *factor) {
  memset(factor, 0, sizeof(double) * k * k);
  double negligible = 0;
  for (int32_t step = 0; step < k; step++) {
    const int32_t pivot = largest_diagonal(covariance, k);
    const double variance = covariance[pivot + pivot * k];
    if (!(variance > negligible)) {
      return;
    }
    if (step == 0) {
      negligible = 1e-13 * variance;
    }
    double *column = factor + (size_t)pivot * k;
    for (int32_t j = 0; j < k; j++) {
      column[j] = covariance[j + pivot * k] / sqrt(variance);
    }
    for (int32_t a = 0; a < k; a++) {
      for (int32_t b = 0; b < k; b++) {
        covariance[a + b * k] -= column[a] * column[b];
      }
    }
  }
}
