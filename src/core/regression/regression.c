#include <math.h>

#include "fit.h"
#include "shared.h"
#include "step.h"

/* A fit ends after a step this short, which leaves an error of about its square. */
#define EXACT 1e-8
#define IN_REPLICATE 1e-3
#define IN_LARGE_REPLICATE 0.01

db_fit *db_make_fit(const db_regression *regression, const db_records *records,
                    const db_arena *arena) {
  const int32_t groups = regression->groups, terms = regression->controls + regression->factors;
  int32_t most = 0;
  for (int32_t s = 0; s < records->subgroups; s++) {
    const int32_t size = regression->walk.end[s] - (s > 0 ? regression->walk.end[s - 1] : 0);
    most = size > most ? size : most;
  }
  db_fit *fit = DB_NEW_ALIGNED(arena, 1, db_fit);
  fit->regression = regression;
  fit->size = 1 + regression->controls + groups;
  fit->strips = db_make_strips(regression, records->groups, most, arena);
  fit->levels = db_make_levels(regression, fit->size, most, arena);
  fit->newton = db_make_newton(regression, fit->size, arena);
  fit->coefficient = DB_NEW_ALIGNED(arena, fit->size, double);
  if (db_may_step(regression)) {
    const size_t slopes = db_slope_count(regression);
    fit->room = DB_NEW_ALIGNED(arena, 2 * slopes, double);
    fit->scores =
        DB_NEW_ALIGNED(arena, db_lay_out_scores((size_t)records->groups, slopes).size, double);
  }
  fit->now.member = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  fit->now.own_score = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  fit->now.own_information = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  fit->solution.slope = DB_NEW_ALIGNED(arena, regression->controls, double);
  fit->solution.status = DB_NEW_ALIGNED(arena, terms, db_control_status);
  fit->solution.apart = DB_NEW_ALIGNED(arena, terms * groups, double);
  fit->solution.aside = DB_NEW_ALIGNED(arena, regression->factors * groups, double);
  return fit;
}

void db_open_cases(db_fit *fit, const db_cases *cases) {
  fit->cases = cases;
  fit->levels.count = fit->regression->factors > 0 ? fit->regression->levels[cases->subgroup] : 0;
  fit->tolerance = cases->sample->replicate == 0              ? EXACT
                   : db_is_large(cases->records, cases->size) ? IN_LARGE_REPLICATE
                                                              : IN_REPLICATE;
  db_open_strips(&fit->strips, cases);
}

/* Sets aside the levels whose outcome is always at one end of its range, among the records that are
 * not yet set aside. Returns whether there were any. */
static bool set_levels_aside(db_fit *fit) {
  const db_scored *now = &fit->now;
  const bool binomial = db_is_binomial(fit->regression->family);
  double time = 0, events = 0;
  DB_EACH_STRIP(strip, &fit->strips) {
    db_predict(fit, strip);
    for (int32_t i = 0; i < strip->count; i++) {
      const double own = now->time[i] * now->row[i];
      time += own;
      events += own * now->y[i];
      for (int32_t f = 0; own != 0 && f < fit->regression->factors; f++) {
        db_level *level = db_level_of(&fit->levels, f, strip->record[i]);
        level->has_event |= now->y[i] > 0;
        level->has_other |= now->y[i] < 1 || !binomial;
      }
    }
  }
  fit->kept_mean = time > 0 ? events / time : 0;
  bool any = false;
  for (db_level *level = fit->levels.level; level < fit->levels.level + fit->levels.count;
       level++) {
    if (level->has_event != level->has_other) {
      level->effect = level->has_event ? INFINITY : -INFINITY;
      any = true;
    }
    level->has_event = level->has_other = false;
  }
  return any;
}

bool db_disturbs_slopes(const db_fit *fit, const db_group_summary *groups, size_t group) {
  const double noise = groups->noise[group];
  const double all = fit->regression->walk.vectors->total(groups->mass, fit->regression->groups);
  const double levels = fit->levels.count;
  const double columns =
      fit->regression->controls + (fit->regression->many_levels ? sqrt(2 * levels) : levels);
  return fit->cases->size * noise * noise > fmin(0.05, 0.2 * groups->mass[group] / all) ||
         (columns + 4) * noise > 0.1;
}

static db_role without_own_term(const db_fit *fit, int32_t group) {
  return fit->question->groups.noise[group] > 0 ? DB_IN_LARGEST : DB_LEFT_OUT;
}

/* Returns whether some group's mean is inside the family's range. */
static bool assign_roles(db_fit *fit) {
  const db_group_summary *groups = &fit->question->groups;
  int32_t largest = -1;
  for (int32_t r = 0; r < fit->regression->groups; r++) {
    const bool inside = !isnan(groups->mean[r]) &&
                        isfinite(db_rough_link(fit->regression->family, groups->mean[r]));
    const bool own = db_is_adjustment(fit) ? groups->mass[r] > 0
                                           : inside && !db_disturbs_slopes(fit, groups, (size_t)r);
    fit->role[r] = own ? DB_OWN_TERM : without_own_term(fit, r);
    largest = inside && (largest < 0 || groups->mass[r] > groups->mass[largest]) ? r : largest;
  }
  if (largest >= 0) {
    fit->role[largest] = DB_OWN_TERM;
  }
  fit->solution.largest = largest < 0 ? 0 : largest;
  return largest >= 0;
}

static void set_slopes(db_fit *fit, const double *slope) {
  for (int32_t a = 0; slope && a < fit->regression->controls; a++) {
    fit->coefficient[1 + a] = slope[a] * fit->regression->control[a].scale[fit->cases->subgroup];
  }
}

/* Zero, but for any slopes that are held. */
static void clear_coefficients(db_fit *fit) {
  memset(fit->coefficient, 0, sizeof(double) * fit->size);
  set_slopes(fit, fit->question->shared ? fit->question->shared->slope : NULL);
}

/* From the full sample's solution, or else from the groups' means. */
static void start(db_fit *fit) {
  const db_regression *regression = fit->regression;
  const db_question *question = fit->question;
  const int32_t largest = fit->solution.largest;
  clear_coefficients(fit);
  memset(fit->solution.status, 0,
         sizeof(db_control_status) * (regression->controls + regression->factors));
  fit->levels.clipped = 0;
  for (db_level *level = fit->levels.level; level < fit->levels.level + fit->levels.count;
       level++) {
    *level = (db_level){.effect = isinf(level->effect) ? level->effect : 0};
  }
  if (regression->family == DB_GAUSSIAN) {
    return;
  }
  const bool warm = question->first_intercept && isfinite(question->first_intercept[largest]);
  const double usual = db_rough_link(regression->family, question->groups.mean[largest]);
  fit->coefficient[0] = warm ? question->first_intercept[largest] : usual;
  set_slopes(fit, warm && !question->shared ? question->first_slope : NULL);
  for (int32_t r = 0; r < regression->groups; r++) {
    const double own = warm ? question->first_intercept[r] - fit->coefficient[0]
                            : db_rough_link(regression->family, question->groups.mean[r]) - usual;
    db_group_coefficients(fit)[r] = fit->role[r] == DB_OWN_TERM && isfinite(own) ? own : 0;
  }
}

static bool is_confounded(const db_fit *fit) {
  bool confounded = false;
  for (int32_t a = 0; a < fit->regression->controls + fit->regression->factors; a++) {
    confounded |= fit->solution.status[a] == DB_CONTROL_RACE;
  }
  return confounded;
}

/* Starts again without each group that cannot keep its own term. */
static void fit_first_stage(db_fit *fit) {
  for (;;) {
    start(fit);
    const int32_t group = db_find_slopes_and_effects(fit);
    if (group < 0 || is_confounded(fit)) {
      break;
    }
    if (fit->role[group] == DB_OWN_TERM) {
      fit->role[group] = without_own_term(fit, group);
    }
  }
  int32_t own = 0, confounded = 0;
  for (int32_t r = 0; r < fit->regression->groups; r++) {
    own += fit->role[r] == DB_OWN_TERM;
    confounded += fit->role[r] == DB_CONFOUNDED;
  }
  if (own == 1 && confounded > 0 && fit->regression->factors > 0) {
    fit->solution.status[fit->regression->controls] = DB_CONTROL_RACE;
    fit->solution.converged = false;
  }
}

const db_solution *db_regress(db_fit *fit, const db_question *question) {
  const db_regression *regression = fit->regression;
  db_solution *solution = &fit->solution;
  const bool linear = regression->family == DB_GAUSSIAN;
  fit->question = question;
  if (question->tangent) {
    db_take_step(fit);
    return solution;
  }
  fit->unit = linear ? question->outcome->scale[fit->cases->subgroup] : 1;
  memset(fit->levels.level, 0, sizeof(db_level) * fit->levels.count);
  solution->converged = false;
  fit->kept_mean = 0;
  const bool varies = assign_roles(fit);
  start(fit);
  for (bool more = varies && !linear && regression->factors > 0; more;) {
    more = set_levels_aside(fit);
  }
  if (varies) {
    fit_first_stage(fit);
  } else {
    clear_coefficients(fit);
    solution->converged = true;
  }
  solution->informative = varies && solution->converged;
  if (question->shared && question->shared->open) {
    return solution;
  }
  if (question->shared) {
    memcpy(solution->status, question->shared->status,
           sizeof(db_control_status) * regression->controls);
    solution->converged &= question->shared->converged;
  }
  if (solution->converged) {
    db_find_intercepts(fit);
  }
  for (int32_t r = 0; !solution->converged && r < regression->groups; r++) {
    solution->intercept[r] = NAN;
  }
  for (int32_t a = 0; a < regression->controls; a++) {
    solution->slope[a] =
        fit->coefficient[1 + a] / regression->control[a].scale[fit->cases->subgroup];
  }
  db_describe_groups(fit);
  return solution;
}
