#include "centre.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../estimator/weighted.h"

/* A level's chance is kept above this share of its chance among all the records. */
#define LEAST_SHARE 0.02

struct db_centring_work {
  db_within_sums sums;
  db_moments between; /* the regression of the cells' levels on their make-up */
  double *overall;    /* levels x subgroups: the weighted mean of the outcome */
};

struct db_centring_work *db_make_centring_work(const db_birdie *model, const db_arena *arena) {
  const db_records *records = model->centring->records;
  struct db_centring_work *work = DB_NEW(arena, 1, struct db_centring_work);
  work->sums = db_make_within_sums(model->centring, arena);
  work->between = db_make_moments(records, arena);
  work->overall = DB_NEW_ALIGNED(arena, (size_t)records->subgroups * model->levels, double);
  return work;
}

/* Turns each column's sums into coefficients, with a ridge that keeps those of a
 * barely identified group near zero. */
static void solve(const db_records *records, double ridge, db_moments system) {
  const size_t groups = (size_t)records->groups;
  for (size_t first = 0; first < db_cells(records); first += groups) {
    double *gram = system.gram + first * groups;
    for (size_t k = 0; k < groups; k++) {
      gram[k + k * groups] += ridge;
    }
    (void)db_cholesky(gram, records->groups, 0); /* the ridge makes it definite */
    for (size_t column = 1; column <= (size_t)records->columns; column++) {
      db_cholesky_solve(gram, records->groups, system.sums + column * db_cells(records) + first);
    }
  }
}

/* One column of one cell, and where its subgroup's figures are. */
typedef struct {
  const double *mass; /* groups */
  double total, sum;  /* of w, and of w y */
  size_t coefficients, overall;
} place;

static place place_of(const db_birdie *model, const struct db_centring_work *work, size_t run) {
  const db_cell_layout *layout = model->centring;
  const size_t groups = (size_t)model->groups, levels = (size_t)model->levels;
  const size_t cell = run / levels, level = run % levels,
               subgroup = (size_t)layout->subgroup[cell] - 1;
  const double *mass = work->sums.cell.sums + cell * groups;
  return (place){mass, db_over_groups(mass, groups),
                 db_over_groups(mass + (level + 1) * db_cells(&layout->by_cell), groups),
                 (level + 1) * db_cells(layout->records) + subgroup * groups,
                 subgroup * levels + level};
}

/* The mean over a cell's people of one number for each group. */
static double cell_mean(const place *at, const double *by_group, size_t groups) {
  double sum = 0;
  for (size_t k = 0; k < groups; k++) {
    sum += at->mass[k] * by_group[k];
  }
  return at->total > 0 ? sum / at->total : 0;
}

/* The cell's mean, less its subgroup's and what its groups' effects explain. */
static double residual(const struct db_centring_work *work, const place *at, size_t groups) {
  const double explained = cell_mean(at, work->sums.within.sums + at->coefficients, groups);
  return at->total > 0 ? at->sum / at->total - work->overall[at->overall] - explained : 0;
}

static void set_overall(const db_birdie *model, const struct db_centring_work *work) {
  const size_t groups = (size_t)model->groups, levels = (size_t)model->levels;
  memset(work->overall, 0, sizeof(double) * levels * model->centring->records->subgroups);
  for (size_t run = 0; run < db_runs(model); run++) {
    const place at = place_of(model, work, run);
    const double total =
        db_over_groups(work->sums.within.sums + at.overall / levels * groups, groups);
    work->overall[at.overall] += total > 0 ? at.sum / total : 0;
  }
}

static void set_between(const db_birdie *model, const struct db_centring_work *work) {
  const db_records *records = model->centring->records;
  const size_t groups = (size_t)model->groups, levels = (size_t)model->levels;
  memset(work->between.sums, 0, sizeof(double) * db_weighted_sums(records));
  memset(work->between.gram, 0, sizeof(double) * db_cells(records) * groups);
  for (size_t run = 0; run < db_runs(model); run++) {
    const place at = place_of(model, work, run);
    const double left = residual(work, &at, groups);
    double *gram = work->between.gram + at.overall / levels * groups * groups;
    for (size_t k = 0; at.total > 0 && k < groups; k++) {
      work->between.sums[at.coefficients + k] += at.mass[k] * left;
      for (size_t m = k; run % levels == 0 && m < groups; m++) {
        gram[m + k * groups] += at.mass[k] * at.mass[m] / at.total;
      }
    }
  }
}

void db_centre_priors(const db_birdie *model, const db_sample *sample, double scale,
                      db_birdie_fit *fit) {
  const struct db_centring_work *work = fit->centring;
  const size_t groups = (size_t)model->groups;
  const double one_record = scale > 0 ? 1 / scale : 1;
  db_set_within_sums(model->centring, sample, work->sums);
  solve(model->centring->records, one_record, work->sums.within);
  set_overall(model, work);
  set_between(model, work);
  solve(model->centring->records, one_record, work->between);
  for (size_t run = 0; run < db_runs(model); run++) {
    const place at = place_of(model, work, run);
    const double predicted = cell_mean(&at, work->between.sums + at.coefficients, groups);
    const double overall = work->overall[at.overall];
    const double level = overall + predicted;
    for (size_t k = 0; k < groups; k++) {
      const double centre = level + work->sums.within.sums[at.coefficients + k];
      fit->centre[run * groups + k] = model->y ? centre : fmax(centre, LEAST_SHARE * overall);
    }
  }
  for (size_t cell = 0; !model->y && cell < (size_t)model->cells; cell++) {
    db_normalise_levels(model, fit->centre + cell * groups * model->levels);
  }
}
