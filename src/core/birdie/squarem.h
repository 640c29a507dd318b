/* EM accelerated by SQUAREM (Varadhan and Roland, 2008). An extrapolation that
 * lowers the objective is replaced by two plain steps, so the iteration is
 * monotone. */
#ifndef DB_BIRDIE_SQUAREM_H
#define DB_BIRDIE_SQUAREM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
  double tolerance; /* on the largest change that one step makes */
  int32_t most_steps;
} db_em_control;

typedef struct {
  void *context;
  size_t size;
  bool positive; /* must parameters that are positive stay so? */
  /* One EM step. Returns the objective at `from` if `scored`. */
  double (*step)(void *context, const double *from, double *to, bool scored);
} db_em;

/* Iterates x[size], and returns whether it converged. The last step taken is
 * from the final x. Overwrites work[3 * size]. */
bool db_squarem(const db_em *em, const db_em_control *control, double *x, double *work);

#endif
