#include "known.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../estimator/moments.h"
#include "../estimator/weighted.h"
#include "posterior.h"
#include "search.h"
#include "solve.h"

typedef struct {
  db_rows rows;
  db_solver solver;
  db_terms *terms;
  db_products products;
  double *p, *member; /* DB_ROWS x groups */
  db_moments moments; /* of the memberships, with only the gram matrices' diagonals */
  double *odds;       /* each subgroup's unknown weight over its known */
  db_posterior *posterior;
  double *beta, *posterior_beta, *prior_left, *reached;
  double *drawn, *rescale; /* strata + 1 */
  double *powers;          /* 2 x groups x columns */
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_known *known = model;
  const db_records *records = known->records;
  const size_t subgroups = (size_t)records->subgroups;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->solver =
      (db_solver){db_make_criterion(known->largest, arena), db_make_descent(known->largest, arena)};
  work->terms = &work->solver.criterion->terms;
  work->products = db_make_products(records->groups, records->columns, 1, arena);
  work->p = DB_NEW_ALIGNED(arena, DB_ROWS * records->groups, double);
  work->member = DB_NEW_ALIGNED(arena, DB_ROWS * records->groups, double);
  work->moments = db_make_moments(records, arena);
  work->odds = DB_NEW_ALIGNED(arena, subgroups, double);
  work->beta = DB_NEW_ALIGNED(arena, subgroups * db_reporting_terms(known->largest), double);
  work->posterior =
      db_make_posterior(records->groups, known->posterior_size / records->groups, arena);
  work->posterior_beta = DB_NEW_ALIGNED(arena, subgroups * known->posterior_size, double);
  work->prior_left = DB_NEW_ALIGNED(arena, db_cells(records), double);
  work->powers = DB_NEW_ALIGNED(arena, 2 * records->groups * records->columns, double);
  work->reached = DB_NEW_ALIGNED(arena, subgroups, double);
  work->drawn = DB_NEW_ALIGNED(arena, known->strata + 1, double);
  work->rescale = DB_NEW_ALIGNED(arena, known->strata + 1, double);
  return work;
}

static double *coefficients(const db_known *known, const workspace *work, size_t subgroup) {
  return work->beta + subgroup * db_reporting_terms(known->largest);
}

/* Are some of the subgroup's races known and some not, by chances that must be fitted? */
static bool is_modelled(const db_known *known, const workspace *work, size_t subgroup) {
  return !known->chance && work->odds[subgroup] > 0 && isfinite(work->odds[subgroup]);
}

static void rescale_strata(const db_known *known, const db_sample *sample, workspace *work) {
  const db_records *records = known->records;
  double *all = work->rescale;
  memset(all, 0, sizeof(double) * (known->strata + 1));
  memset(work->drawn, 0, sizeof(double) * (known->strata + 1));
  for (int32_t i = 0; known->strata > 0 && i < records->n; i++) {
    const double own = records->weight ? records->weight[i] : 1;
    const double times = own > 0 ? (sample->weight ? sample->weight[i] : 1) / own : 0;
    all[known->stratum[i]] += times;
    work->drawn[known->stratum[i]] += times * (known->reporting->group[i] > 0);
  }
  work->rescale[0] = 1;
  for (int32_t h = 1; h <= known->strata; h++) {
    work->rescale[h] = all[h] > 0 ? work->drawn[h] / all[h] / known->drawn_share[h - 1] : 1;
  }
}

/* Sets inverse[count] to K / c. Leaves the true groups as the members of the workspace's terms. */
static void set_inverses(const db_known *known, const workspace *work, const db_chunk *chunk,
                         double *inverse) {
  const db_reporting *model = known->reporting + chunk->subgroup;
  const bool fitted = is_modelled(known, work, chunk->subgroup);
  db_terms *terms = work->terms;
  terms->count = chunk->count;
  terms->record = chunk->record;
  if (fitted) {
    if (model->by_race) {
      db_set_known_groups(model, terms);
    } else {
      memcpy(terms->member, chunk->probability,
             sizeof(double) * chunk->count * model->records.groups);
    }
    db_set_terms(model, terms);
    db_set_chances(model, coefficients(known, work, chunk->subgroup), terms);
  }
  for (int32_t i = 0; i < chunk->count; i++) {
    const int32_t record = chunk->record[i];
    double chance = fitted ? terms->strip[i] : 1;
    if (known->chance) {
      chance = known->chance[record] * work->rescale[known->stratum ? known->stratum[record] : 0];
    }
    /* An unknown record's chance may be zero. A branch here would be mispredicted. */
    const double is_known = model->group[record] > 0;
    inverse[i] = is_known / (chance + (1 - is_known));
  }
  db_set_known_groups(model, terms);
}

/* out[k * stride]: how much each record counts toward group k. Sets inverse[count] too. */
static void set_members(const db_known *known, const workspace *work, const db_chunk *chunk,
                        double *inverse, size_t stride, double *out) {
  set_inverses(known, work, chunk, inverse);
  const size_t count = (size_t)chunk->count;
  const double imputed = !known->reporting->by_race;
  const db_reporting *model = known->reporting + chunk->subgroup;
  const double *q = NULL;
  if (model->terms.posterior > 0 && is_modelled(known, work, chunk->subgroup)) {
    q = db_posterior_of(model, work->posterior_beta + chunk->subgroup * known->posterior_size,
                        chunk->record, chunk->count, chunk->probability, work->posterior);
  }
  for (size_t k = 0; k < (size_t)known->records->groups; k++) {
    const double *p = q ? q + k * DB_STRIP : chunk->probability + k * count;
    const double *member = work->terms->member + k * count;
    for (size_t i = 0; i < count; i++) {
      out[i + k * stride] = inverse[i] * member[i] + imputed * (1 - inverse[i]) * p[i];
    }
  }
}

/* Sets weight[groups + 1]: that of the unknown records, then of each group's known ones. */
static void weigh_known(const db_reporting *model, const db_sample *sample, db_rows *rows,
                        double *weight) {
  memset(weight, 0, sizeof(double) * (model->records.groups + 1));
  db_start_rows(&model->walk, model->subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    for (int32_t i = 0; i < rows->count; i++) {
      weight[model->group[rows->record[i]]] += rows->weight[i];
    }
  }
}

/* Sets the products and mass[groups], and returns sum(w K / c). */
static double sum_members(const db_known *known, const db_sample *sample, size_t subgroup,
                          workspace *work, double *mass) {
  const size_t groups = (size_t)known->records->groups;
  const db_walk *walk = &known->reporting->walk;
  db_rows *rows = &work->rows;
  double reached = 0;
  memset(mass, 0, sizeof(double) * groups);
  db_clear_products(work->products, known->records->columns);
  db_start_rows(walk, subgroup, rows);
  while (db_next_rows(walk, sample->weight, rows)) {
    const db_chunk chunk = {rows->count, subgroup, rows->record, work->p, NULL, false};
    db_gather_probabilities(known->records, sample, db_some_rows(rows), work->p);
    set_members(known, work, &chunk, rows->scratch[0], (size_t)rows->count, work->member);
    reached += walk->vectors->dot(rows->scratch[0], rows->weight, rows->count);
    for (size_t k = 0; k < groups; k++) {
      mass[k] += walk->vectors->dot(work->member + k * rows->count, rows->weight, rows->count);
    }
    db_add_products(walk->vectors, known->records, rows, work->member, work->products);
  }
  return reached;
}

static void fit_models(const db_known *known, const db_sample *sample, size_t subgroup,
                       workspace *work, double *events) {
  const db_reporting *model = known->reporting + subgroup;
  double *beta = coefficients(known, work, subgroup);
  double *gamma = work->posterior_beta + subgroup * known->posterior_size;
  events[DB_EVENT_UNCONVERGED] +=
      !db_fit_reporting(model, sample, work->odds[subgroup], &work->solver, beta);
  if (model->terms.posterior > 0) {
    events[DB_EVENT_UNCONVERGED] += !db_fit_posterior(model, sample, work->posterior, gamma);
  }
  if (sample->replicate == 0) {
    db_prior_left(model, &work->solver, work->prior_left + subgroup * model->records.groups);
  }
  if (known->new_covariances && !model->by_race) {
    const size_t terms = (size_t)db_reporting_terms(model);
    double *covariance = known->new_covariances + subgroup * db_covariance_size(known);
    db_invert(work->solver.criterion->slope.curvature, (int32_t)terms, covariance);
    db_posterior_covariance(model, sample, gamma, work->posterior, covariance + terms * terms);
  }
}

/* Adds the second and fourth powers of what some rows add to each mean's error. */
static void add_powers(const db_known *known, const db_chunk *chunk, const double *mass,
                       workspace *work) {
  const db_records *records = known->records;
  const double unit = known->reporting[chunk->subgroup].terms.unit;
  const double *sum = work->products.sums;
  double *power = work->powers;
  for (const db_outcome *y = records->outcome; y < records->outcome + records->outcomes; y++) {
    const double scale = unit * y->scale[chunk->subgroup];
    for (int32_t at = 0; at < y->columns * records->groups; at++, sum++, power += 2) {
      const int32_t k = at % records->groups;
      for (int32_t i = 0; mass[k] > 0 && i < chunk->count; i++) {
        const int32_t record = chunk->record[i];
        const double value =
            y->value ? db_centred(y, record) : db_outcome_value(y, at / records->groups, record);
        const double counted = work->rows.weight[i] * work->member[i + k * chunk->count];
        const double error = counted * (value - *sum / mass[k]) / scale;
        power[0] += error * error;
        power[1] += error * error * error * error;
      }
    }
  }
}

/* The fewest known records that a mean's variance rests on, in effect. Rare events make that small,
 * as do small chances of reporting. */
static double fewest_carriers(const db_known *known, const db_sample *sample, size_t subgroup,
                              const double *mass, workspace *work) {
  const db_reporting *model = known->reporting + subgroup;
  const size_t means = (size_t)known->records->groups * (size_t)known->records->columns;
  db_rows *rows = &work->rows;
  memset(work->powers, 0, sizeof(double) * 2 * means);
  db_start_rows(&model->walk, subgroup, rows);
  while (db_next_rows(&model->walk, sample->weight, rows)) {
    db_keep_known(model, rows);
    const db_chunk chunk = {rows->count, subgroup, rows->record, work->p, NULL, false};
    db_gather_probabilities(known->records, sample, db_some_rows(rows), work->p);
    set_members(known, work, &chunk, rows->scratch[0], (size_t)rows->count, work->member);
    add_powers(known, &chunk, mass, work);
  }
  double fewest = INFINITY;
  for (const double *power = work->powers; power < work->powers + 2 * means; power += 2) {
    fewest = power[1] > 0 ? fmin(fewest, power[0] * power[0] / power[1]) : fewest;
  }
  return fewest;
}

static void sum_subgroup(const db_known *known, const db_sample *sample, size_t subgroup,
                         workspace *work, double *events) {
  const db_records *records = known->records;
  const size_t groups = (size_t)records->groups, first = subgroup * groups;
  double weight[DB_MAX_GROUPS + 1], *mass = work->moments.sums + first;
  weigh_known(known->reporting + subgroup, sample, &work->rows, weight);
  work->odds[subgroup] = weight[0] / db_over_groups(weight + 1, groups);
  if (is_modelled(known, work, subgroup)) {
    fit_models(known, sample, subgroup, work, events);
  }
  work->reached[subgroup] =
      sum_members(known, sample, subgroup, work, mass) / db_over_groups(weight, groups + 1);
  /* A resample that happens to lack a group counts none of it. */
  const double unseen = sample->is_fitted && weight[0] > 0 ? NAN : 0;
  for (size_t k = 0; k < groups; k++) {
    mass[k] = weight[k + 1] > 0 ? mass[k] : unseen;
  }
  if (known->new_covariances && !known->reporting->by_race) {
    known->new_covariances[(subgroup + 1) * db_covariance_size(known) - 1] =
        fewest_carriers(known, sample, subgroup, mass, work);
  }
  memcpy(work->moments.gram + first * groups, work->products.gram,
         sizeof(double) * groups * groups);
  for (size_t column = 0; column < (size_t)records->columns; column++) {
    memcpy(mass + (column + 1) * db_cells(records), work->products.sums + column * groups,
           sizeof(double) * groups);
  }
}

static db_needs needs_of(const db_known *known) {
  return (db_needs){.by_cell = known->reports ? known->records : NULL,
                    .gram = DB_GRAM_DIAGONAL,
                    .reports = known->reports};
}

static void estimate(const void *memory, void *scratch, const db_sample *sample, double *out,
                     double *events) {
  const db_known *known = memory;
  workspace *work = scratch;
  if (sample->sums) {
    const db_needs needs = needs_of(known);
    db_set_moments(&needs, sample, work->moments);
  } else {
    rescale_strata(known, sample, work);
    for (size_t subgroup = 0; subgroup < (size_t)known->records->subgroups; subgroup++) {
      sum_subgroup(known, sample, subgroup, work, events);
    }
  }
  double *mass = work->moments.sums;
  for (size_t cell = 0; cell < db_cells(known->records); cell++) {
    mass[cell] = mass[cell] < 0 ? 0 : mass[cell];
  }
  db_weighted_means(known->records, mass, out);
}

static void memberships(const void *model, const void *memory, const db_chunk *chunk, double *out) {
  const db_known *known = model;
  const workspace *work = memory;
  const size_t groups = (size_t)known->records->groups, count = (size_t)chunk->count;
  double inverse[DB_ROWS];
  set_members(known, work, chunk, inverse, count, out);
  for (size_t k = 0; k < groups; k++) {
    if (!(work->moments.sums[chunk->subgroup * groups + k] > 0)) {
      memset(out + k * count, 0, sizeof(double) * count);
    }
  }
}

static const double *masses(const void *model, const void *memory) {
  (void)model;
  return ((const workspace *)memory)->moments.sums;
}

static void noise(const void *model, const void *memory, size_t subgroup, double *out) {
  const workspace *work = memory;
  const size_t groups = (size_t)((const db_known *)model)->records->groups;
  for (size_t k = 0; k < groups; k++) {
    const double mass = work->moments.sums[subgroup * groups + k];
    const double squares = work->moments.gram[(subgroup * groups + k) * groups + k];
    out[k] = mass > 0 ? (squares / mass - 1) / mass : 0;
  }
}

db_estimator db_known_estimator(const db_known *known) {
  return (db_estimator){.model = known,
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .streams = true,
                        .needs = needs_of(known),
                        .mass = masses,
                        .memberships = memberships,
                        .noise = noise};
}

db_known_fit db_known_fit_of(const void *memory) {
  const workspace *work = memory;
  return (db_known_fit){work->beta, work->posterior_beta, work->prior_left, work->reached};
}
