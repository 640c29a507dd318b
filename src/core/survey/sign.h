/* The bootstrap distribution of the number of target records below a regression
 * fitted to a reference group (Grier). */
#ifndef DB_SURVEY_SIGN_H
#define DB_SURVEY_SIGN_H

#include <stdbool.h>

#include "../base/arena.h"
#include "../random/stream.h"

typedef enum {
  DB_SIGN_PLAIN,      /* Algorithm 1: draws the target group too */
  DB_SIGN_POOLED,     /* Algorithms 2 to 5: one chance for all, and a binomial */
  DB_SIGN_MEMBERS,    /* a chance for each member, and a Poisson binomial */
  DB_SIGN_PREDICTIVE, /* the same, from exponential weights and redrawn errors */
} db_sign_method;

typedef struct {
  db_sign_method method;
  int32_t n, members, terms;
  const double *x, *target_x; /* terms x n, with x x' = n I; terms x members */
  const double *residual;     /* n */
  double ratio;               /* the target's residual spread over the reference's */
  double shift;               /* added to the target's outcomes */
  double tie;                 /* a record is below only by more than this */
  bool guarded;               /* predictive only: add a reference record that is always below */
} db_sign;

typedef struct {
  double *weight; /* n: each reference record's, in this replicate */
  double *gram, *change, *mean_x, *limit, *chance;
  double *mass;       /* members + 1: the count's distribution in this replicate */
  double mean_chance; /* of being below */
  bool deficient;     /* did the resample leave a coefficient undetermined? */
} db_sign_replicate;

db_sign_replicate db_make_sign_replicate(const db_sign *sign, const db_arena *arena);

void db_draw_sign(const db_sign *sign, db_stream stream, db_sign_replicate *out);

#endif
