/* BIRDiE's E-step for a run of records that share their parameters, with the
 * processor's best vector code. */
#ifndef DB_BIRDIE_MIXTURE_H
#define DB_BIRDIE_MIXTURE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Arrays are read up to this many elements past a run, and must be finite there. */
#define DB_OVERREAD 8

typedef struct {
  const double *probability; /* a column of `stride` for each group */
  const double *weight, *y;
  size_t stride;
  int32_t n, groups;
} db_run;

/* Up to `most` records of a run, from `first` on. */
static inline db_run db_piece_of(db_run run, int32_t first, int32_t most) {
  run.probability += first;
  run.weight += first;
  run.y = run.y ? run.y + first : NULL;
  run.n = run.n - first < most ? run.n - first : most;
  return run;
}

/* With q the probabilities updated by the outcome, the first two return the weighted log
 * likelihood (up to a constant) if `scored`. */
typedef struct {
  /* theta[groups] is the chance of the run's outcome; out[groups] = sum(w q). */
  double (*categorical)(const db_run *run, const double *theta, bool scored, double *out);
  /* out[groups x 3] = sum(w q), sum(w q y) and sum(w q y^2). */
  double (*normal)(const db_run *run, const double *mean, double sigma, bool scored, double *out);
  /* Draws each record's group from q by uniform[n], and adds its weight to
   * out[groups]. */
  void (*impute)(const db_run *run, const double *theta, const double *uniform, double *out);
  /* With r = p / sum(p theta), out[groups x groups] = sum(w r r'): the likelihood's
   * curvature in theta. */
  void (*curvature)(const db_run *run, const double *theta, double *out);
} db_mixtures;

#endif
