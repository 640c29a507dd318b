/* The records as one replicate, or the full sample, sees them. */
#ifndef DB_BASE_SAMPLE_H
#define DB_BASE_SAMPLE_H

#include <stdbool.h>
#include <stdint.h>

/* What is done to each record's probabilities and prior as they are read; see ../race/raked.h. */
typedef struct {
  const double *tilt;      /* groups x subgroups: a factor for each; or NULL */
  const int32_t *subgroup; /* each record's, 1-based; NULL if there is one */
  const double *kept;      /* groups: the part of each that then stays; or NULL for all */
  int32_t heir;            /* the group that gets the rest */
} db_correction;

/* BISG's: three names and five traits. */
#define DB_MAX_FACTORS 8

/* Something of a record that multiplies its area's shares. */
typedef struct {
  const int32_t *key;       /* each record's, 1-based */
  const double *likelihood; /* groups x keys */
} db_trait;

/* The areas' own shares of each group, for a race model that has them. */
typedef struct {
  const int32_t *area;             /* each record's, 1-based; or NULL */
  const double *prior;             /* groups x areas, each area in any scale */
  const double *published;         /* likewise; serves where a drawn prior is all zero */
  const double *factor;            /* groups: what raking multiplies them by; or NULL */
  const db_correction *correction; /* of the probabilities too; or NULL */
  int32_t traits;
  db_trait trait[DB_MAX_FACTORS];
} db_places;

/* The records that are `listed`; or if that is NULL, those from `first` on. */
typedef struct {
  const int32_t *listed;
  int32_t first, count;
} db_some;

static inline db_some db_all_of(int32_t n) { return (db_some){NULL, 0, n}; }

static inline int32_t db_record_of(db_some some, int32_t i) {
  return some.listed ? some.listed[i] : some.first + i;
}

/* out[count x groups]: their probabilities. */
typedef void (*db_fetch)(const void *model, db_some some, double *out);

/* A change to one group's memberships; see ../estimator/misfit.h. */
typedef struct {
  int32_t group, direction;
  double size;
} db_shift;

typedef struct {
  /* n x groups, and n. For a reader that `streams`, either may be NULL: the
   * probabilities then come from `fetch`, and the weights are 1. */
  const double *probability, *weight;
  db_fetch fetch;
  const void *source;
  db_places places;
  /* In place of all those, for an estimator that has said what it `needs`; one for each. */
  const struct db_sums *sums;
  const db_shift *shift; /* or NULL */
  uint32_t replicate;    /* 0 outside the bootstrap */
  bool is_fitted;        /* is it the very sample that the estimator was bound to? */
  bool may_step;         /* may a large regression take one step from the full sample's fit? */
  bool same_weights, same_probabilities; /* as when this workspace was last used? */
} db_sample;

/* The sample with no weight where a record is not `observed`, unless that is NULL. It borrows
 * room[n]. */
static inline db_sample db_observed_sample(const db_sample *sample, const int32_t *observed,
                                           int32_t n, double *room) {
  db_sample seen = *sample;
  for (int32_t i = 0; observed && i < n; i++) {
    room[i] = observed[i] * (sample->weight ? sample->weight[i] : 1);
  }
  seen.weight = observed ? room : sample->weight;
  return seen;
}

#endif
