/* Why a column has no information left: it is redundant, separates the outcome, or is race. */
#include <math.h>

#include "../base/cholesky.h"
#include "newton.h"

/* The first column from `from` on that should have a pivot and has none; `size` if there is none.
 */
static int32_t first_lost(const db_fit *fit, int32_t from) {
  const struct db_newton *newton = fit->newton;
  while (from < fit->size &&
         (isinf(newton->least[from]) || !db_is_dropped(newton->hessian, fit->size, from))) {
    from++;
  }
  return from;
}

/* Finds the coefficients of a lost column on those before it. */
static void find_dependence(db_fit *fit, int32_t lost) {
  struct db_newton *newton = fit->newton;
  for (int32_t at = 0; at < lost; at++) {
    newton->dependence[at] = newton->hessian[lost + at * fit->size];
  }
  db_backward(newton->hessian, fit->size, lost, newton->dependence);
}

/* A control that loses its pivot on the way has separated the outcome, with those it depends on. */
static void mark_lost_control(db_fit *fit, int32_t lost) {
  find_dependence(fit, lost);
  for (int32_t at = 1; at <= lost; at++) {
    if (at == lost || fabs(fit->newton->dependence[at]) > 1e-3) {
      fit->solution.status[at - 1] = DB_CONTROL_SEPARATES;
    }
  }
}

/* A group's column is a function of those before it. Blames the control that counts most in that,
 * or if none counts much the first factor, unless the group only has some levels to itself. */
static void blame_control(db_fit *fit, int32_t lost) {
  struct db_newton *newton = fit->newton;
  const int32_t first = (int32_t)first_group(fit);
  find_dependence(fit, lost);
  int32_t blamed = fit->regression->factors > 0 ? first : 1;
  double most = (fit->regression->factors > 0 ? 0.1 : 1e-8) * newton->least[lost];
  bool alone = fit->regression->factors > 0 && !db_is_adjustment(fit);
  for (int32_t at = 1; at < lost; at++) {
    const double part =
        newton->dependence[at] == 0 ? 0 : pow(newton->dependence[at], 2) * newton->least[at];
    alone &= part <= 1e-8 * newton->least[lost];
    if (at < first && part > most) {
      blamed = at;
      most = part;
    }
  }
  if (alone || fit->regression->controls + fit->regression->factors == 0) {
    fit->role[lost - first] = DB_CONFOUNDED;
  } else {
    fit->solution.status[blamed - 1] = DB_CONTROL_RACE;
  }
}

/* Noise alone can take all of a small group's information. */
static bool is_small_and_noisy(const db_fit *fit, int32_t group) {
  const db_group_summary *groups = &fit->question->groups;
  return groups->noise[group] > 0 &&
         groups->mass[group] < 0.1 * groups->mass[fit->solution.largest];
}

int32_t db_lost_group(db_fit *fit, bool is_first_step) {
  const int32_t first = (int32_t)first_group(fit);
  int32_t lost = first_lost(fit, 1);
  for (; lost < first; lost = first_lost(fit, lost + 1)) {
    if (is_first_step) {
      fit->solution.status[lost - 1] = DB_CONTROL_REDUNDANT;
    } else {
      mark_lost_control(fit, lost);
    }
  }
  if (lost >= fit->size) {
    return -1;
  }
  if (db_is_adjustment(fit) || (is_first_step && !is_small_and_noisy(fit, lost - first))) {
    blame_control(fit, lost);
  }
  return lost - first;
}
