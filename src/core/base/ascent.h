/* Climbs a likelihood in the logarithms of a factor for each group, which have a standard normal
 * prior. The caller takes the information once, and the gradient at each step: Broyden, Fletcher,
 * Goldfarb and Shanno's rule updates the one from the other. */
#ifndef DB_BASE_ASCENT_H
#define DB_BASE_ASCENT_H

#include <stdbool.h>

#include "arena.h"

typedef struct {
  size_t size;
  double *point, *factor; /* the logarithms, and their exponentials */
  /* The caller adds the likelihood's gradient here before each step, and before the first the lower
   * triangle of its information[size x size]. */
  double *gradient, *information;
  double *last_step, *last_gradient;
  double unit; /* the weight that one observation has in those */
  int32_t steps;
  bool done;
} db_ascent;

#define DB_MOST_ASCENTS 60

db_ascent db_make_ascent(size_t size, const db_arena *arena);

/* `point` may be NULL for zeros. */
void db_start_ascent(db_ascent *ascent, const double *point, double unit);

/* Takes a step, and clears the gradient. It is done if the step's squared length, in standard
 * errors, was under `tolerance`. */
void db_ascend(db_ascent *ascent, double tolerance);

/* The full sample's factors are found exactly, and a replicate's to a small part of their error. */
static inline double db_ascent_tolerance(uint32_t replicate) { return replicate ? 3e-3 : 1e-17; }

/* Adds weight * x x' to the lower triangle of out[size x size]. */
static inline void db_add_outer(const double *x, size_t size, double weight, double *out) {
  for (size_t k = 0; k < size; k++) {
    for (size_t m = k; m < size; m++) {
      out[m + k * size] += weight * x[k] * x[m];
    }
  }
}

/* Adds the derivative of share[groups] in the logarithms of factors that multiply it. */
static inline void db_add_derivative(const double *share, size_t groups, double weight,
                                     double *out) {
  db_add_outer(share, groups, -weight, out);
  for (size_t k = 0; k < groups; k++) {
    out[k * (groups + 1)] += weight * share[k];
  }
}

#endif
