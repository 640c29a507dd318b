#include "bias.h"

void db_add_sensitivity(const db_run *run, const db_posterior *posterior, size_t at,
                        const db_vectors *vectors, double *scratch, double *out) {
  const int32_t draws = posterior->draws;
  const double *theta = posterior->theta + at * run->groups * draws;
  double *inverse = scratch, *ratio = scratch + draws;
  for (int32_t i = 0; i < run->n; i++) {
    memset(inverse, 0, sizeof(double) * draws);
    for (size_t k = 0; k < (size_t)run->groups; k++) {
      vectors->add_scaled(theta + k * draws, run->probability[i + k * run->stride], draws, inverse);
    }
    for (int32_t d = 0; d < draws; d++) {
      inverse[d] = run->weight[i] / (inverse[d] * (draws - 1));
    }
    for (size_t k = 0; k < (size_t)run->groups; k++) {
      vectors->multiply(theta + k * draws, inverse, draws, ratio);
      for (size_t g = 0; g < (size_t)posterior->quantities; g++) {
        const double covariance = vectors->dot(ratio, posterior->quantity + g * draws, draws);
        out[g] += covariance * covariance;
      }
    }
  }
}
