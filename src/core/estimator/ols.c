#include "ols.h"

#include <math.h>

#include "../base/cholesky.h"
#include "weighted.h"

/* Normal equations for some cells. Solving them turns the sums of each column
 * into coefficients. */
typedef struct {
  double *sums, *gram;
} equations;

typedef struct {
  equations cell, whole;
  double *means;
} workspace;

static equations make_equations(const db_records *records, const db_arena *arena) {
  return (equations){DB_NEW_ALIGNED(arena, db_weighted_sums(records), double),
                     DB_NEW_ALIGNED(arena, db_cells(records) * records->groups, double)};
}

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_ols *ols = model;
  workspace *work = DB_NEW(arena, 1, workspace);
  *work = (workspace){make_equations(&ols->by_cell, arena), make_equations(ols->records, arena),
                      DB_NEW_ALIGNED(arena, db_weighted_sums(ols->records), double)};
  return work;
}

static void set_up(const db_records *records, const double *probability, const double *weight,
                   equations out) {
  const size_t groups = (size_t)records->groups, n = (size_t)records->n;
  memset(out.sums, 0, sizeof(double) * db_weighted_sums(records));
  memset(out.gram, 0, sizeof(double) * db_cells(records) * groups);
  db_add_weighted(records, 0, records->n, probability, weight, out.sums);
  for (int32_t i = 0; i < records->n; i++) {
    double *gram = out.gram + db_subgroup_of(records, i) * groups * groups;
    for (size_t k = 0; weight[i] > 0 && k < groups; k++) {
      for (size_t m = k; m < groups; m++) {
        gram[m + k * groups] += weight[i] * probability[i + k * n] * probability[i + m * n];
      }
    }
  }
}

/* The coefficients are NaN if the rank is too low. */
static bool solve(const db_records *records, size_t cell, equations system) {
  const size_t groups = (size_t)records->groups;
  double *gram = system.gram + cell * groups * groups;
  for (size_t k = 0; k < groups; k++) {
    gram[k + k * groups] += gram[k + k * groups] == 0;
  }
  const bool full = db_cholesky(gram, records->groups, 0);
  for (size_t column = 1; column <= (size_t)records->columns; column++) {
    double *beta = system.sums + column * db_cells(records) + cell * groups;
    if (full) {
      db_cholesky_solve(gram, records->groups, beta);
    }
    for (size_t k = 0; !full && k < groups; k++) {
      beta[k] = NAN;
    }
  }
  return full;
}

static void estimate(const void *model, void *memory, const db_sample *sample, double *out,
                     double *events) {
  const double *probability = sample->probability, *weight = sample->weight;
  const db_ols *ols = model;
  const workspace *work = memory;
  const db_records *records = ols->records, *by_cell = &ols->by_cell;
  const size_t groups = (size_t)records->groups;
  set_up(by_cell, probability, weight, work->cell);
  memset(work->means, 0, sizeof(double) * db_weighted_sums(records));
  bool has_whole = false;
  for (size_t cell = 0; cell < (size_t)by_cell->subgroups; cell++) {
    const bool full = solve(by_cell, cell, work->cell);
    events[DB_EVENT_RANK] += !full;
    if (!full && !has_whole) {
      set_up(records, probability, weight, work->whole);
      for (size_t s = 0; s < (size_t)records->subgroups; s++) {
        solve(records, s, work->whole);
      }
      has_whole = true;
    }
    for (size_t k = 0; k < groups; k++) {
      const size_t own = cell * groups + k, whole = (ols->subgroup[cell] - 1) * groups + k;
      const double mass = work->cell.sums[own];
      work->means[whole] += mass;
      for (size_t column = 1; column <= (size_t)records->columns; column++) {
        double *beta = work->cell.sums + column * db_cells(by_cell) + own;
        *beta = full ? *beta : work->whole.sums[column * db_cells(records) + whole];
        work->means[column * db_cells(records) + whole] += mass > 0 ? mass * *beta : 0;
      }
    }
  }
  db_weighted_means(records, work->means, out);
}

db_estimator db_ols_estimator(const db_ols *ols) {
  return (db_estimator){.model = ols,
                        .statistics = db_statistics(ols->records),
                        .workspace = make_workspace,
                        .estimate = estimate};
}

const double *db_ols_coefficients(const db_ols *ols, const void *memory) {
  return ((const workspace *)memory)->cell.sums + db_cells(&ols->by_cell);
}
