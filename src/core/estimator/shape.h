/* How a mean's weight is spread over the records, which the bootstrap cannot see
 * when few of them carry it. The mean is sum(a y), with a from the estimator's
 * influence, and its gap to another is sum(d y). One pass takes sums
 * of powers of a and d, without holding all records' probabilities. */
#ifndef DB_ESTIMATOR_SHAPE_H
#define DB_ESTIMATOR_SHAPE_H

#include "../base/estimator.h"
#include "../base/vectors.h"
#include "../race/race.h"

/* In the order of `power_names` in R. With u a cluster's sum of |a|, t its sum of a, and p the
 * probability of the mean's own groups, these are the sums of: */
typedef enum {
  DB_ABSOLUTE,       /* |a| */
  DB_SQUARE,         /* a^2 */
  DB_CUBE,           /* a^3 */
  DB_FOURTH,         /* a^4 */
  DB_CLUSTER_SQUARE, /* u^2 */
  DB_CLUSTER_FOURTH, /* u^4 */
  DB_OWN,            /* a^2 p */
  DB_OWN_SQUARE,     /* a^2 p^2 */
  DB_TOTAL_SQUARE,   /* t^2 */
  DB_TOTAL_CUBE,     /* t^3 */
  DB_POWERS
} db_power;

typedef struct {
  const db_records *records;
  const db_race *race;
  const db_estimator *estimator;
  const void *workspace;  /* the estimator's, after the full sample */
  const double *mass;     /* groups x subgroups: sum(w p) */
  const int32_t *cluster; /* each record's, from 1 to `clusters`; or NULL */
  int32_t clusters, sets;
  /* The means are those of sets of groups: `member` is groups x sets flags. A set's gap is
   * to the set base[s], from 1; or 0 for none. */
  const int32_t *member, *base;
  const db_vectors *vectors;
  /* The last outcomes may be controls x, which have no moments. A record then also moves a set's
   * mean through the slopes, by -lever' (x - sum(p[k] centre[k])) times its share of the weight.
   * `centre` is controls x groups x subgroups, and `lever` controls x sets x subgroups. */
  int32_t controls;
  const double *centre, *lever;
} db_shape_plan;

typedef struct {
  /* DB_POWERS x (sets + 1) x subgroups. The last "set" is everyone. */
  double *means, *gaps;
  /* 3 x (sets + 1) x subgroups x outcomes: the means by w p of (y - centre) / scale,
   * and of its square and cube; zero for a factor. */
  double *moments;
} db_shapes;

/* Adds to `out`. */
void db_add_shapes(const db_shape_plan *plan, const db_arena *arena, db_shapes out);

#endif
