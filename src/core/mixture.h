/* BIRDiE's E-step for a run of records that share their parameters, with the
 * processor's best vector code. */
#ifndef DB_MIXTURE_H
#define DB_MIXTURE_H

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

/* With q the probabilities updated by the outcome, both return the weighted log
 * likelihood (up to a constant) if `scored`. */
typedef struct {
  /* theta[groups] is the chance of the run's outcome; out[groups] = sum(w q). */
  double (*categorical)(const db_run *run, const double *theta, bool scored, double *out);
  /* out[groups x 3] = sum(w q), sum(w q y) and sum(w q y^2). */
  double (*normal)(const db_run *run, const double *mean, double sigma, bool scored, double *out);
} db_mixtures;

#endif
