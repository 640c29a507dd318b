#include "rake.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../race/raked.h"
#include "moments.h"

#define MOST_STEPS 100

/* A step leaves an error of about the square of its size. */
#define LAST_STEP 1e-5
#define LAST_STEP_IF_LARGE 0.5

typedef struct {
  db_rows rows;
  db_products products;
  double *p, *raked;
  void *statistic;
} workspace;

static workspace *make_solver(const db_raking *raking, const db_arena *arena) {
  const int32_t groups = raking->records.groups;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->products = db_make_products(groups, 0, 1, arena);
  work->p = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  return work;
}

static void sum_products(const db_raking *raking, const db_sample *sample, const double *factor,
                         workspace *work) {
  db_rows *rows = &work->rows;
  db_clear_products(work->products, 0);
  db_start_rows(&raking->walk, 0, rows);
  while (db_next_rows(&raking->walk, sample->weight, rows)) {
    db_gather_probabilities(&raking->records, sample, db_some_rows(rows), work->p);
    db_rake_rows(work->p, (size_t)rows->count, (size_t)raking->records.groups, factor);
    db_add_products(raking->walk.vectors, &raking->records, rows, work->p, work->products);
  }
}

/* Each share's mass, and the lower triangle of its derivative in the log factors. */
typedef struct {
  double mass[DB_MAX_GROUPS], hessian[DB_MAX_GROUPS * DB_MAX_GROUPS];
  double total;
} masses;

static void measure(const db_raking *raking, const double *gram, masses *out) {
  const size_t groups = (size_t)raking->records.groups, shares = (size_t)raking->shares;
  memset(out->mass, 0, sizeof(double) * shares);
  memset(out->hessian, 0, sizeof(double) * shares * shares);
  for (size_t k = 0; k < groups; k++) {
    for (size_t m = 0; m < groups; m++) {
      const double product = gram[m > k ? m + k * groups : k + m * groups];
      const size_t own = (size_t)raking->target[k] - 1, other = (size_t)raking->target[m] - 1;
      out->mass[own] += product;
      if (own != other) {
        out->hessian[own + own * shares] += product;
        out->hessian[other + own * shares] -= product;
      }
    }
  }
  out->total = db_over_groups(out->mass, shares);
}

/* Takes Newton's step for the mass[shares] that is `missed`, which leaves the largest share's
 * factor alone. Returns its size, or NaN if a share that is missed cannot be moved. */
static double move_factors(const db_raking *raking, masses *now, double *missed, double *factor) {
  const int32_t shares = raking->shares;
  double least[DB_MAX_GROUPS], low = 0, high = 0, *step = missed;
  int32_t largest = 0;
  for (int32_t t = 0; t < shares; t++) {
    least[t] = 1e-12 * now->mass[t];
    largest = raking->share[t] > raking->share[largest] ? t : largest;
  }
  least[largest] = INFINITY;
  db_eliminate(now->hessian, shares, shares, least);
  db_forward(now->hessian, shares, shares, step);
  bool movable = now->total > 0;
  for (int32_t t = 0; t < shares; t++) {
    const bool is_stuck = t != largest && db_is_dropped(now->hessian, shares, t);
    movable &= !is_stuck || fabs(step[t]) < 1e-9 * now->total;
  }
  db_backward(now->hessian, shares, shares, step);
  for (int32_t t = 0; t < shares; t++) {
    low = fmin(low, step[t]);
    high = fmax(high, step[t]);
    movable &= isfinite(step[t]) != 0;
  }
  /* The curvature grows by at most exp(size) along a step, so a damped one never overshoots. */
  const double size = high - low, damping = size > LAST_STEP_IF_LARGE ? log1p(size) / size : 1;
  for (int32_t k = 0; movable && k < raking->records.groups; k++) {
    factor[k] *= exp(damping * step[raking->target[k] - 1]);
  }
  return movable ? size : NAN;
}

static double newton_step(const db_raking *raking, const double *gram, double *factor) {
  masses now;
  double missed[DB_MAX_GROUPS];
  measure(raking, gram, &now);
  for (int32_t t = 0; t < raking->shares; t++) {
    missed[t] = raking->share[t] * now.total - now.mass[t];
  }
  return move_factors(raking, &now, missed, factor);
}

static bool solve(const db_raking *raking, const db_sample *sample, workspace *work,
                  double *factor) {
  for (int32_t k = 0; k < raking->records.groups; k++) {
    factor[k] = raking->share[raking->target[k] - 1] > 0;
  }
  double size = INFINITY;
  for (int32_t steps = 0; size >= LAST_STEP && steps < MOST_STEPS; steps++) {
    sum_products(raking, sample, factor, work);
    size = newton_step(raking, work->products.gram, factor);
  }
  return size < LAST_STEP;
}

bool db_rake(const db_raking *raking, const db_sample *sample, const db_arena *arena,
             double *factor, double *gram) {
  workspace *work = make_solver(raking, arena);
  work->products.gram = gram;
  return solve(raking, sample, work, factor);
}

/* With the full sample's curvature. A rare group's mass is nearly proportional to its factor, so
 * the step aims at the masses' logarithms. */
static double first_step(const db_raking *raking, const double *group_mass, double *factor) {
  masses first;
  double mass[DB_MAX_GROUPS] = {0}, missed[DB_MAX_GROUPS];
  measure(raking, raking->first_gram, &first);
  for (int32_t k = 0; k < raking->records.groups; k++) {
    mass[raking->target[k] - 1] += group_mass[k];
  }
  const double total = db_over_groups(mass, (size_t)raking->shares);
  for (int32_t t = 0; t < raking->shares; t++) {
    missed[t] = first.mass[t] * log(raking->share[t] * total / mass[t]);
  }
  return move_factors(raking, &first, missed, factor);
}

static bool step(const void *model, db_turn turn, double *factor) {
  const db_raking *raking = model;
  const bool large = db_is_large(&raking->records, raking->records.n);
  if (turn.steps == 0) {
    return first_step(raking, turn.sums, factor) < LAST_STEP_IF_LARGE * large;
  }
  const double size = newton_step(raking, turn.sums + raking->records.groups, factor);
  factor[0] = isnan(size) ? NAN : factor[0];
  return !(size >= (large ? LAST_STEP_IF_LARGE / 5 : LAST_STEP));
}

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_raking *raking = model;
  workspace *work = make_solver(raking, arena);
  work->raked = DB_NEW_ALIGNED(arena, (size_t)raking->records.n * raking->records.groups, double);
  work->statistic = raking->statistic.workspace(raking->statistic.model, arena);
  return work;
}

static void compute(const void *model, void *memory, const db_sample *sample, double *out,
                    double *events) {
  const db_raking *raking = model;
  workspace *work = memory;
  const size_t groups = (size_t)raking->records.groups;
  double factor[DB_MAX_GROUPS] = {0};
  const bool reached = solve(raking, sample, work, factor);
  db_sample raked = *sample;
  if (reached) {
    memcpy(work->raked, sample->probability, sizeof(double) * raking->records.n * groups);
    db_rake_rows(work->raked, (size_t)raking->records.n, groups, factor);
    for (size_t k = 0; sample->places.factor && k < groups; k++) {
      factor[k] *= sample->places.factor[k];
    }
    raked.probability = work->raked;
    raked.places.factor = factor;
  }
  /* Even after a failure, since the next sample may say that it has the same weights. */
  raking->statistic.compute(raking->statistic.model, work->statistic, &raked, out, events);
  events[DB_EVENT_UNRAKED] += !reached;
  for (size_t at = 0; !reached && at < raking->statistic.size; at++) {
    out[at] = NAN;
  }
}

/* A record of groups whose shares are zero keeps its probabilities, which lanes cannot do. */
static bool can_search(const db_raking *raking) {
  bool positive = raking->first_gram != NULL;
  for (int32_t t = 0; t < raking->shares; t++) {
    positive &= raking->share[t] > 0;
  }
  return positive;
}

db_statistic db_raking_statistic(db_raking *raking) {
  const size_t groups = (size_t)raking->records.groups;
  raking->search = (db_search){.model = raking,
                               .parts = 1,
                               .parameters = groups,
                               .sums = groups * (groups + 1),
                               .start = raking->first_factor,
                               .most_steps = MOST_STEPS,
                               .step = step};
  return (db_statistic){.model = raking,
                        .size = raking->statistic.size,
                        .workspace = make_workspace,
                        .compute = compute,
                        .raking = can_search(raking) ? &raking->search : NULL,
                        .unraked = &raking->statistic,
                        .main_thread = raking->statistic.main_thread};
}
