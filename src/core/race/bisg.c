#include "bisg.h"

#include "../base/poll.h"
#include "../base/unrolled.h"

INLINE double mass(const double *a, const double *b, int32_t groups) {
  double sum = 0;
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    sum += a[k] * b[k];
  }
  return sum;
}

/* Bayes' rule. Returns false, and leaves `out` alone, if there is no mass. */
INLINE bool posterior(const double *likelihood, const double *prior, int32_t groups, double *out,
                      size_t stride) {
  const double total = mass(likelihood, prior, groups);
  if (!(total > 0)) {
    return false;
  }
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    out[k * stride] = likelihood[k] * prior[k] / total;
  }
  return true;
}

static inline const double *column(const double *matrix, int32_t rows, int32_t one_based) {
  return matrix + (size_t)(one_based - 1) * rows;
}

/* Records' names and areas are met at random, so those of one that is still to come are fetched. */
INLINE void fetch_ahead(const db_bisg *bisg, const double *surnames, const double *priors,
                        int32_t groups, db_some some, int32_t i) {
  db_poll_at(db_record_of(some, i));
  if (i < some.count - 12) {
    const int32_t record = db_record_of(some, i + 12);
    const double *name = column(surnames, groups, bisg->factor[0].key[record]);
    const double *share = column(priors, groups, bisg->node[record]);
    __builtin_prefetch(name), __builtin_prefetch(name + groups - 1);
    __builtin_prefetch(share), __builtin_prefetch(share + groups - 1);
  }
}

/* A record's likelihood, in `product` only if factors must be multiplied. */
INLINE const double *likelihood_with(const db_bisg *bisg, const double *const *table,
                                     const double *priors, int32_t groups, db_some some, int32_t i,
                                     double *product) {
  const int32_t record = db_record_of(some, i);
  fetch_ahead(bisg, table[0], priors, groups, some, i);
  const double *last = column(table[0], groups, bisg->factor[0].key[record]);
  for (int32_t t = 1; t < bisg->factors; t++, last = product) {
    const double *own = column(table[t], groups, bisg->factor[t].key[record]);
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      product[k] = last[k] * own[k];
    }
  }
  return last;
}

static void published_tables(const db_bisg *bisg, const double **table) {
  for (int32_t t = 0; t < DB_MAX_FACTORS; t++) {
    table[t] = bisg->factor[t].likelihood;
  }
}

bool db_factors_vary(const db_bisg *bisg) {
  bool varies = false;
  for (int32_t t = 0; t < bisg->factors; t++) {
    varies |= bisg->factor[t].sampler != NULL;
  }
  return varies;
}

/* Sets a record's keys, and gives its likelihood, which may be in `product`. */
static const double *settle_keys(const db_bisg *bisg, int32_t record, int32_t *const *key,
                                 double *product) {
  const int32_t groups = bisg->priors.groups;
  const double *likelihood = column(bisg->factor->likelihood, groups, bisg->factor->key[record]);
  for (int32_t t = 1; t < bisg->factors; t++) {
    const db_names *factor = bisg->factor + t;
    const double *own = column(factor->likelihood, groups, factor->key[record]);
    const bool fits = mass(likelihood, own, groups) > 0;
    key[t][record] = fits ? factor->key[record] : factor->rows + 1;
    for (int32_t k = 0; fits && k < groups; k++) {
      product[k] = likelihood[k] * own[k];
    }
    likelihood = fits ? product : likelihood;
  }
  return likelihood;
}

void db_settle_records(const db_bisg *bisg, int32_t *const *key, int32_t *node) {
  const db_priors *priors = &bisg->priors;
  const int32_t groups = priors->groups;
  for (int32_t i = 0; i < bisg->n; i++) {
    double product[DB_MAX_GROUPS];
    fetch_ahead(bisg, bisg->factor->likelihood, priors->share, groups, db_all_of(bisg->n), i);
    const double *likelihood = settle_keys(bisg, i, key, product);
    int32_t at = bisg->node[i];
    while (!(mass(likelihood, column(priors->share, groups, at), groups) > 0) &&
           priors->parent[at - 1] > 0) {
      at = priors->parent[at - 1];
    }
    node[i] = at;
  }
}

INLINE void fitted_of(const db_bisg *bisg, db_some some, double *out, int32_t groups) {
  const double *table[DB_MAX_FACTORS];
  published_tables(bisg, table);
  const double *share = bisg->priors.share;
  for (int32_t i = 0; i < some.count; i++) {
    double product[DB_MAX_GROUPS];
    const double *prior = column(share, groups, bisg->node[db_record_of(some, i)]);
    posterior(likelihood_with(bisg, table, share, groups, some, i, product), prior, groups, out + i,
              (size_t)some.count);
  }
}

static void fitted(const void *model, db_some some, double *out) {
  const db_bisg *bisg = model;
  BY_GROUPS(fitted_of, bisg->priors.groups, bisg, some, out);
}

void db_fall_back(const db_bisg *bisg, const db_prior_draws *draws, int32_t record,
                  const double *likelihood, double *out) {
  const db_priors *priors = &bisg->priors;
  for (int32_t at = priors->parent[bisg->node[record] - 1]; at > 0; at = priors->parent[at - 1]) {
    double prior[DB_MAX_GROUPS];
    db_draw_prior(priors, draws, at - 1, prior);
    if (posterior(likelihood, prior, priors->groups, out, 1)) {
      return;
    }
  }
  fitted(bisg, (db_some){NULL, record, 1}, out);
}

typedef struct {
  uint32_t *drawn[DB_MAX_FACTORS];
  double *likelihood[DB_MAX_FACTORS], *prior;
  uint8_t *has_prior;
  int32_t names;
  db_prior_draws draws;
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_bisg *bisg = model;
  const size_t groups = (size_t)bisg->priors.groups;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  for (int32_t t = 0; t < bisg->factors; t++) {
    const db_names *names = bisg->factor + t;
    if (names->sampler) {
      work->drawn[t] = DB_NEW(arena, groups * names->rows, uint32_t);
      work->likelihood[t] = DB_NEW(arena, groups * db_name_keys(names), double);
    }
  }
  work->names = bisg->names;
  work->prior = DB_NEW(arena, groups * bisg->priors.nodes, double);
  work->has_prior = DB_NEW(arena, bisg->priors.nodes, uint8_t);
  work->draws.joint = DB_NEW(arena, bisg->priors.factor_columns + 1, double);
  return work;
}

INLINE void draw_records(const db_bisg *bisg, workspace *work, const double *const *table,
                         double *out, double *events, int32_t groups) {
  for (int32_t i = 0; i < bisg->n; i++) {
    const int32_t node = bisg->node[i] - 1;
    double *prior = work->prior + (size_t)node * groups;
    if (!work->has_prior[node]) {
      db_draw_prior(&bisg->priors, &work->draws, node, prior);
      work->has_prior[node] = 1;
    }
    double product[DB_MAX_GROUPS];
    const double *likelihood =
        likelihood_with(bisg, table, work->prior, groups, db_all_of(bisg->n), i, product);
    if (!posterior(likelihood, prior, groups, out + i, (size_t)bisg->n)) {
      double rescued[DB_MAX_GROUPS] = {0};
      db_fall_back(bisg, &work->draws, i, likelihood, rescued);
      for (size_t k = 0; k < (size_t)groups; k++) {
        out[i + k * bisg->n] = rescued[k];
      }
      events[DB_EVENT_FALLBACK]++;
    }
  }
}

static void draw(const void *model, void *memory, uint64_t seed, uint32_t replicate, double *out,
                 double *events) {
  const db_bisg *bisg = model;
  workspace *work = memory;
  const double *table[DB_MAX_FACTORS];
  published_tables(bisg, table);
  for (int32_t t = 0; t < bisg->factors; t++) {
    if (bisg->factor[t].sampler) {
      db_draw_likelihoods(bisg->factor + t, seed, replicate, work->drawn[t], work->likelihood[t]);
      table[t] = work->likelihood[t];
    }
  }
  db_start_prior_draws(&bisg->priors, seed, replicate, &work->draws);
  memset(work->has_prior, 0, (size_t)bisg->priors.nodes);
  BY_GROUPS(draw_records, bisg->priors.groups, bisg, work, table, out, events);
}

static void drawn_places(const void *memory, db_places *places) {
  const workspace *work = memory;
  places->prior = work->prior;
  for (int32_t t = 0; t < places->traits; t++) {
    const double *drawn = work->likelihood[work->names + t];
    places->trait[t].likelihood = drawn ? drawn : places->trait[t].likelihood;
  }
}

db_race db_bisg_race(const db_bisg *bisg) {
  db_places places = {.area = bisg->node,
                      .prior = bisg->priors.share,
                      .published = bisg->priors.share,
                      .traits = bisg->factors - bisg->names};
  for (int32_t t = 0; t < places.traits; t++) {
    const db_names *trait = bisg->factor + bisg->names + t;
    places.trait[t] = (db_trait){trait->key, trait->likelihood};
  }
  return (db_race){.n = bisg->n,
                   .groups = bisg->priors.groups,
                   .model = bisg,
                   .fitted = fitted,
                   .workspace = make_workspace,
                   .draw = db_priors_vary(&bisg->priors) || db_factors_vary(bisg) ? draw : NULL,
                   .places = places,
                   .areas = bisg->priors.nodes,
                   .drawn_places = drawn_places,
                   .tables = bisg};
}
