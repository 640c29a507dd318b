/* Multinomial logistic regression by Newton's method. The first group is the
 * baseline, so coefficients are terms x (groups - 1). */
#ifndef DB_RACE_REGRESSION_H
#define DB_RACE_REGRESSION_H

#include <stdbool.h>

#include "../base/arena.h"
#include "../base/vectors.h"

typedef struct {
  const db_vectors *vectors;
  int32_t n, terms, groups;
  const double *x;      /* n x terms, with columns of mean square near 1 */
  const int32_t *group; /* 1-based; NULL for records that are only predicted, or have `totals` */
  const double *totals; /* in its place, like the coefficients: each group's weighted sums of x */
  const double *offset; /* n x groups, added to the log odds; or NULL */
} db_logit_data;

/* Subtracts ridge / 2 times the squared distance from `centre`, each term of it times any `scale`.
 */
typedef struct {
  double ridge;
  const double *centre, *scale;
} db_penalty;

typedef struct {
  double *reach; /* each term's largest absolute value */
  double *strip, *gradient, *step, *trial;
  double *hessian; /* its lower triangle holds the last step's Cholesky factor */
} db_logit_workspace;

static inline int32_t db_logit_size(const db_logit_data *data) {
  return data->terms * (data->groups - 1);
}

db_logit_workspace db_make_logit_workspace(const db_logit_data *data, const db_arena *arena);

/* strip[DB_STRIP x groups]: the probabilities of up to DB_STRIP records. */
void db_logit_strip(const db_logit_data *data, const double *beta, int32_t first, int32_t count,
                    double *strip);

/* Maximises the weighted likelihood from the start in `beta`, until no log odds
 * moves by more than `tolerance`; the error is then about its square. With `totals` that is instead
 * the step's length in standard errors. Returns false if there is no finite maximum or no single
 * one. */
bool db_fit_logit(const db_logit_data *data, const double *weight, db_penalty penalty,
                  double tolerance, db_logit_workspace *work, double *beta);

#endif
