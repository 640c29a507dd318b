/* Draws of P(group | area) from its sampling distribution. */
#ifndef DB_TABLES_PRIORS_H
#define DB_TABLES_PRIORS_H

#include <stdbool.h>

#include "../random/stream.h"

#define DB_SQRT_12 3.4641016151377545871

/* A resurvey needs the first moments of its draws and not their tails, so it
 * takes them without rejection: the gamma by Wilson and Hilferty's cube, and a
 * Poisson from this mean up by the square of a normal. */
#define DB_LARGE_SURVEY 16
#define DB_SURVEY_STEPS 48
/* Keeps a draw of a tiny shape within the range of floats. */
#define DB_LEAST_TRUTH 1e-9

typedef enum { DB_ZERO_NORMAL, DB_ZERO_UNIFORM, DB_ZERO_FIXED } db_zero_counts;

/* A node is an area or one of the larger places that it falls back to. */
typedef struct {
  int32_t groups, nodes;
  const double *share;   /* groups x nodes */
  const int32_t *parent; /* 1-based and later than its child; 0 at the root */
  const double *sd;      /* groups x nodes, of independent noise; or NULL */
  /* groups x factor_columns x nodes, multiplying standard normals; or NULL */
  const double *factor;
  int32_t factor_columns;
  /* True if all nodes share the factor's normals; otherwise each has its own
   * and factor_columns equals groups. */
  bool joint;
  db_zero_counts zero_counts;
  /* If not NULL, groups x nodes, and replicates come in pairs instead: an even
   * one is a gamma draw of the true table, and the next a Poisson survey of it.
   * A shape of zero keeps the published share. */
  const double *shape, *scale;
} db_priors;

/* What the draws of all nodes in one replicate have in common. */
typedef struct {
  db_key normal, uniform, resurvey;
  uint32_t replicate;
  double *joint; /* factor_columns + 1, owned by the caller */
} db_prior_draws;

static inline bool db_priors_vary(const db_priors *priors) {
  return priors->sd || priors->factor || priors->shape;
}

/* The first of a node's counters; each yields the draws of two groups. */
static inline uint32_t db_node_counter(int32_t node, int32_t groups) {
  return (uint32_t)node * (uint32_t)((groups + 1) / 2);
}

void db_start_prior_draws(const db_priors *priors, uint64_t seed, uint32_t replicate,
                          db_prior_draws *draws);

/* out[groups] for a 0-based node: never negative, and not rescaled, because a
 * posterior does not depend on the prior's total. */
void db_draw_prior(const db_priors *priors, const db_prior_draws *draws, int32_t node, double *out);

#endif
