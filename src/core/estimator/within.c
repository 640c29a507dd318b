#include "within.h"

#include <math.h>

#include "../base/cholesky.h"
#include "weighted.h"

/* The equations are singular, since only differences in b matter. A ridge of this
 * size beside the total weight picks one solution. */
#define RIDGE 1e-10

db_within_sums db_make_within_sums(const db_cell_layout *layout, const db_arena *arena) {
  return (db_within_sums){db_make_moments(&layout->by_cell, arena),
                          db_make_moments(layout->records, arena)};
}

void db_set_within_sums(const db_cell_layout *layout, const db_sample *sample, db_within_sums out) {
  const db_records *records = layout->records, *by_cell = &layout->by_cell;
  const size_t groups = (size_t)records->groups;
  db_set_moments(by_cell, sample, out.cell);
  memset(out.within.sums, 0, sizeof(double) * db_weighted_sums(records));
  memset(out.within.gram, 0, sizeof(double) * db_cells(records) * groups);
  for (size_t cell = 0; cell < (size_t)by_cell->subgroups; cell++) {
    const size_t first = (size_t)(layout->subgroup[cell] - 1) * groups;
    const double *mass = out.cell.sums + cell * groups, total = db_over_groups(mass, groups);
    const double *gram = out.cell.gram + cell * groups * groups;
    for (size_t k = 0; total > 0 && k < groups; k++) {
      out.within.sums[first + k] += mass[k];
      for (size_t m = k; m < groups; m++) {
        out.within.gram[(first + k) * groups + m] +=
            gram[m + k * groups] - mass[k] * mass[m] / total;
      }
    }
    for (size_t column = 1; total > 0 && column <= (size_t)records->columns; column++) {
      const double *sums = mass + column * db_cells(by_cell);
      const double mean = db_over_groups(sums, groups) / total;
      for (size_t k = 0; k < groups; k++) {
        out.within.sums[column * db_cells(records) + first + k] += sums[k] - mass[k] * mean;
      }
    }
  }
}

typedef struct {
  db_within_sums sums;
  db_moments whole;
  /* groups x groups x subgroups. Group k's correction is column k times the
   * regression's sums of p y. */
  double *lever;
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_cell_layout *layout = model;
  const db_records *records = layout->records;
  workspace *work = DB_NEW(arena, 1, workspace);
  *work = (workspace){db_make_within_sums(layout, arena), db_make_moments(records, arena),
                      DB_NEW_ALIGNED(arena, db_cells(records) * records->groups, double)};
  return work;
}

static void add_up_cells(const db_cell_layout *layout, db_moments cells, db_moments whole) {
  const db_records *records = layout->records, *by_cell = &layout->by_cell;
  const size_t groups = (size_t)records->groups;
  memset(whole.sums, 0, sizeof(double) * db_weighted_sums(records));
  memset(whole.gram, 0, sizeof(double) * db_cells(records) * groups);
  for (size_t own = 0; own < db_cells(by_cell); own++) {
    const size_t at = (size_t)(layout->subgroup[own / groups] - 1) * groups + own % groups;
    for (size_t column = 0; column <= (size_t)records->columns; column++) {
      whole.sums[column * db_cells(records) + at] += cells.sums[column * db_cells(by_cell) + own];
    }
    for (size_t m = 0; m < groups; m++) {
      whole.gram[at * groups + m] += cells.gram[own * groups + m];
    }
  }
}

/* For one subgroup. Overwrites `within` with its factor. */
static void set_levers(size_t groups, const double *mass, const double *gram, double *within,
                       double *levers) {
  const double ridge = RIDGE * db_over_groups(mass, groups);
  for (size_t k = 0; k < groups; k++) {
    within[k + k * groups] += ridge;
  }
  const bool solvable = db_cholesky(within, (int32_t)groups, 0);
  for (size_t k = 0; k < groups; k++) {
    double *lever = levers + k * groups, largest = 0;
    for (size_t m = 0; m < groups; m++) {
      const double product = m > k ? gram[m + k * groups] : gram[k + m * groups];
      lever[m] = mass[k] > 0 ? (m == k) - product / mass[k] : 0;
    }
    if (solvable) {
      db_cholesky_solve(within, (int32_t)groups, lever);
    }
    for (size_t m = 0; m < groups; m++) {
      largest = fmax(largest, fabs(lever[m]));
    }
    /* The ridge's share of the solution is the part that the records do not fix. */
    for (size_t m = 0; (!solvable || ridge * largest > 1e-3) && m < groups; m++) {
      lever[m] = NAN;
    }
  }
}

static void estimate(const void *model, void *memory, const db_sample *sample, double *out,
                     double *events) {
  (void)events;
  const db_cell_layout *layout = model;
  const db_records *records = layout->records;
  const workspace *work = memory;
  const size_t groups = (size_t)records->groups, cells = db_cells(records);
  db_set_within_sums(layout, sample, work->sums);
  add_up_cells(layout, work->sums.cell, work->whole);
  db_weighted_means(records, work->whole.sums, out);
  for (size_t first = 0; first < cells; first += groups) {
    set_levers(groups, work->whole.sums + first, work->whole.gram + first * groups,
               work->sums.within.gram + first * groups, work->lever + first * groups);
  }
  for (size_t at = 0; at < db_statistics(records); at++) {
    const double *sums = work->sums.within.sums + cells + at - at % groups;
    for (size_t m = 0; m < groups; m++) {
      out[at] += work->lever[at % cells * groups + m] * sums[m];
    }
  }
}

static void influence(const void *model, const void *memory, const db_chunk *chunk, double *out) {
  const db_cell_layout *layout = model;
  const workspace *work = memory;
  const size_t groups = (size_t)layout->records->groups, count = (size_t)chunk->count;
  const size_t first = chunk->subgroup * groups;
  db_per_mass(chunk->probability, count, groups, work->whole.sums + first, out);
  for (size_t i = 0; i < count; i++) {
    const size_t cell = db_subgroup_of(&layout->by_cell, chunk->record[i]);
    const double *mass = work->sums.cell.sums + cell * groups, total = db_over_groups(mass, groups);
    for (size_t m = 0; total > 0 && m < groups; m++) {
      const double deviation = chunk->probability[i + m * count] - mass[m] / total;
      for (size_t k = 0; k < groups; k++) {
        out[i + k * count] += work->lever[(first + k) * groups + m] * deviation;
      }
    }
  }
}

db_estimator db_within_estimator(const db_cell_layout *layout) {
  return (db_estimator){.model = layout,
                        .statistics = db_statistics(layout->records),
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .influence = influence};
}
