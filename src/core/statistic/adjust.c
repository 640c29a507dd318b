#include "adjust.h"

#include <math.h>

#include "../base/cholesky.h"

/* A control is redundant if the others leave it less of its mean square than this. */
#define REDUNDANT 1e-11

db_adjustment db_make_adjustment(int32_t controls, int32_t groups, const db_arena *arena) {
  return (db_adjustment){.controls = controls,
                         .groups = groups,
                         .apart = DB_NEW_ALIGNED(arena, controls * groups, double),
                         .factor = DB_NEW_ALIGNED(arena, controls * controls, double),
                         .least = DB_NEW_ALIGNED(arena, controls, double),
                         .slope = DB_NEW_ALIGNED(arena, controls, double),
                         .status = DB_NEW_ALIGNED(arena, controls, db_control_status)};
}

/* The lower triangle of cov(X). */
static void set_covariance(db_products products, size_t controls, double *out) {
  const double *gram = products.gram, total = gram[0];
  for (size_t a = 0; a < controls; a++) {
    const double *column = gram + (a + 1) * (controls + 1) + 1, mean = gram[a + 1] / total;
    for (size_t b = a; b < controls; b++) {
      out[b + a * controls] = total > 0 ? (column[b] - mean * gram[b + 1]) / total : 0;
    }
  }
}

bool db_factor_controls(db_products products, db_adjustment *adjustment) {
  const int32_t size = adjustment->controls;
  const size_t controls = (size_t)size;
  double *factor = adjustment->factor, *least = adjustment->least;
  for (size_t a = 0; a < controls; a++) {
    least[a] = REDUNDANT * products.gram[(a + 1) * (controls + 2)] / products.gram[0];
  }
  set_covariance(products, controls, factor);
  db_eliminate(factor, size, size, least);
  for (int32_t a = 0; a < size; a++) {
    const bool redundant = db_is_dropped(factor, size, a);
    adjustment->status[a] = redundant ? DB_CONTROL_REDUNDANT : DB_CONTROL_USED;
    least[a] = redundant ? INFINITY : least[a];
  }
  set_covariance(products, controls, factor);
  for (size_t k = 0; k < (size_t)adjustment->groups; k++) {
    const double *apart = adjustment->apart + k * controls;
    for (size_t a = 0; a < controls; a++) {
      for (size_t b = a; b < controls; b++) {
        factor[b + a * controls] -= adjustment->share[k] * apart[a] * apart[b];
      }
    }
  }
  db_eliminate(factor, size, size, least);
  bool free_of_race = true;
  for (int32_t a = 0; a < size; a++) {
    if (adjustment->status[a] == DB_CONTROL_USED && db_is_dropped(factor, size, a)) {
      adjustment->status[a] = DB_CONTROL_RACE;
      free_of_race = false;
    }
  }
  return free_of_race;
}

void db_find_slopes(db_products products, size_t column, const double *apart,
                    db_adjustment *adjustment) {
  const size_t controls = (size_t)adjustment->controls;
  const double *sums = products.sums + column * (controls + 1), total = products.gram[0];
  double *slope = adjustment->slope;
  for (size_t a = 0; a < controls; a++) {
    slope[a] = (sums[a + 1] - products.gram[a + 1] / total * sums[0]) / total;
    for (size_t k = 0; k < (size_t)adjustment->groups; k++) {
      slope[a] -= adjustment->share[k] * adjustment->apart[a + k * controls] * apart[k];
    }
  }
  db_cholesky_solve(adjustment->factor, adjustment->controls, slope);
  for (size_t a = 0; a < controls; a++) {
    slope[a] = adjustment->status[a] == DB_CONTROL_RACE ? NAN : slope[a];
  }
}

double db_unexplained_share(db_products products, size_t column, bool is_level, const double *apart,
                            const db_adjustment *adjustment) {
  const size_t controls = (size_t)adjustment->controls;
  const double total = products.gram[0], mean = products.sums[column * (controls + 1)] / total;
  double variance = (is_level ? mean : products.squares[column] / total) - mean * mean;
  for (size_t k = 0; k < (size_t)adjustment->groups; k++) {
    variance -= adjustment->share[k] * apart[k] * apart[k];
  }
  /* With W[X, X] = L L', the slopes explain the squared length of L' slope. */
  double explained = 0;
  for (size_t a = 0; a < controls; a++) {
    double element = 0;
    for (size_t b = a; b < controls; b++) {
      element += adjustment->factor[b + a * controls] * adjustment->slope[b];
    }
    explained += element * element;
  }
  return variance > 0 ? fmax(0, 1 - explained / variance) : 1;
}
