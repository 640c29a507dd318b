/* BIRDiE's posterior, by a blocked Gibbs sampler: every record's group, then theta.
 *
 * That alone crawls for a group that names barely identify, whose imputed members
 * only echo its present theta. So each sweep also tries a Metropolis step for such
 * a group, on the likelihood with the groups summed out.
 *
 * A prior that is centred on an estimate is not known exactly. Every few sweeps it
 * is centred again, on a Bayesian bootstrap of the records. */
#ifndef DB_BIRDIE_SAMPLER_H
#define DB_BIRDIE_SAMPLER_H

#include "birdie.h"

typedef struct {
  size_t cell;
  /* groups: one standard error of a slow group's theta, for an outcome of variance
   * 1, and how the other groups' move with it. */
  double *step;
} db_move;

typedef struct {
  db_move *move;
  size_t moves;
  double *saved; /* groups x levels */
  db_sample sample;
  double *weight; /* n, if the prior is centred */
  int64_t sweeps;
} db_sampler;

/* From a fit to `sample`, at its mode. */
db_sampler db_make_sampler(const db_birdie *model, const db_birdie_fit *fit, db_sample sample,
                           const db_arena *arena);

/* Leaves a draw in fit->theta, and the imputed groups' sums in fit->sums. */
void db_sweep(const db_birdie *model, db_sampler *sampler, db_stream *stream, db_birdie_fit *fit);

#endif
