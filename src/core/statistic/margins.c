/* Adjusted means as a regression's predictive margins: everyone's mean prediction, were they all
 * of one group. Everyone is the subgroup, or all the subgroups if they share their slopes. */
#include <math.h>

#include "../estimator/moments.h"
#include "model.h"

/* On the link's scale, the shortest way that a slope is taken over. */
#define NUDGE 1e-4

typedef struct {
  double mean[DB_MAX_GROUPS], noise[DB_MAX_GROUPS], shrunk_share[DB_MAX_GROUPS];
} summaries;

/* A mean that only rounding keeps from an end of its range is at that end. */
static double without_rounding(db_glm_family family, const db_column *column, double mean) {
  if (family != DB_GAUSSIAN && fabs(mean) < 1e-11 * column->mean) {
    return 0;
  }
  return db_is_binomial(family) && fabs(mean - 1) < 1e-12 ? 1 : mean;
}

static db_group_summary summarise(const db_groups *groups, const db_column *column,
                                  summaries *out) {
  const db_means *plan = groups->plan;
  const db_subgroup *in = groups->in;
  const bool classified = in->block->estimator.needs.threshold > 0;
  const double total = classified ? db_over_groups(in->mass, groups->own) : in->all.gram[0];
  db_inflation(groups, out->noise);
  for (int32_t r = 0; r < plan->groups; r++) {
    out->mean[r] = without_rounding(column->regression->family, column, column->raw[r]);
    out->noise[r] *= (out->noise[r] > 1e-8) * in->block->typical_weight[in->subgroup] / total;
    out->shrunk_share[r] = 0;
  }
  for (size_t k = 0; k < groups->own; k++) {
    if (groups->part[k] > 0 && isfinite(in->mean[k + column->in_block * in->mean_stride])) {
      out->shrunk_share[plan->target[k] - 1] += groups->shrinkage[k] * in->mass[k] / total;
    }
  }
  return (db_group_summary){out->mean, groups->mass, out->noise, groups->shrinkage,
                            out->shrunk_share};
}

static const db_solution *regress(const db_groups *groups, const db_column *column,
                                  db_means_work *work, db_question *question, summaries *room) {
  const db_means *plan = groups->plan;
  const size_t at = column->in_plan * plan->subgroups + groups->in->subgroup;
  *question = (db_question){.outcome = column->outcome,
                            .column = column->level,
                            .groups = summarise(groups, column, room),
                            .shared = work->shared ? work->shared + column->in_plan : NULL};
  if (plan->first_intercept) {
    question->first_intercept = plan->first_intercept + at * plan->groups;
    question->first_slope = plan->first_slope + at * plan->regression->controls;
  }
  const db_sample *sample = groups->in->cases->sample;
  if (sample->sums || (sample->may_step && plan->tangents)) {
    const double *own = plan->tangents + db_tangent_at(plan, groups->in->subgroup, column->in_plan);
    question->tangent = db_can_step(own) ? own : NULL;
  }
  if (sample->sums) {
    const size_t size = db_lay_out_scores(groups->own, db_slope_count(plan->regression)).size;
    const size_t own = groups->in->subgroup * groups->in->block->shown.columns + column->in_block;
    question->scores = sample->sums->scores + own * size * sample->sums->stride;
  }
  return db_regress(column->fit, question);
}

void db_gather_slopes(db_groups *groups, const db_column *column, db_means_work *work) {
  db_shared *shared = work->shared + column->in_plan;
  db_question question;
  summaries room;
  db_set_shrinkage(groups, groups->plan->expanded_columns);
  if (shared->open && regress(groups, column, work, &question, &room)->informative) {
    db_add_to_shared(column->fit, shared);
  }
}

static bool has_status(const db_means *plan, const db_solution *solution,
                       db_control_status status) {
  bool found = false;
  for (int32_t a = 0; a < db_control_count(plan); a++) {
    found |= solution->status[a] == status;
  }
  return found;
}

/* The intercept at which everyone's mean linear predictor would be each group's own. */
static void set_positions(const db_groups *groups, const db_solution *solution, double *position) {
  const db_means *plan = groups->plan;
  const int32_t terms = db_control_count(plan);
  double size = 0, everyone = 0;
  for (int32_t r = 0; r < plan->groups; r++) {
    position[r] = 0;
    for (int32_t a = 0; a < terms; a++) {
      const double slope = a < plan->regression->controls ? solution->slope[a] : 1;
      position[r] += slope * solution->apart[a + r * terms];
    }
    size += groups->size[r] > 0 ? groups->size[r] : 0;
    everyone += groups->size[r] > 0 ? groups->size[r] * position[r] : 0;
  }
  for (int32_t r = 0; r < plan->groups; r++) {
    const int32_t own = isfinite(solution->intercept[r]) ? r : solution->largest;
    position[r] += solution->intercept[own] - everyone / size;
  }
}

/* Where everyone's mean prediction is wanted: at each group's intercept; at each end of its path,
 * with one `from` for a named reference; and beside the largest group's. NaN for none. */
typedef struct {
  double *own, *from, *to, *beside;
  double all[3 * DB_MAX_GROUPS + 1];
} points;

static int32_t lay_out_points(int32_t groups, points *out) {
  out->own = out->all;
  out->from = out->own + groups;
  out->to = out->from + groups;
  out->beside = out->to + groups;
  return 3 * groups + 1;
}

static int32_t from_of(const db_means *plan, int32_t group) {
  return plan->reference >= 0 ? plan->reference : group;
}

static void set_points(const db_groups *groups, const db_solution *solution, points *at) {
  const db_means *plan = groups->plan;
  const bool curved = plan->tabulates && plan->regression->family != DB_GAUSSIAN;
  double position[DB_MAX_GROUPS];
  set_positions(groups, solution, position);
  for (int32_t r = 0; r < plan->groups; r++) {
    const double base = curved && plan->terms > 0 ? db_base_value(groups, position, 1, r) : NAN;
    const double way = position[r] - base;
    at->own[r] = solution->intercept[r];
    at->from[r] = from_of(plan, r) == r ? base : NAN;
    at->to[r] = r == plan->reference ? NAN : base + copysign(fmax(fabs(way), NUDGE), way);
  }
  const bool scaled = plan->part[DB_ODDS_SCALE].width > 0;
  *at->beside = scaled ? solution->intercept[solution->largest] + NUDGE : NAN;
}

static double log_odds_ratio(double own, double base) {
  return db_rough_link(DB_LOGIT, own) - db_rough_link(DB_LOGIT, base);
}

static void set_margins(const db_groups *groups, const db_column *column, db_means_work *work,
                        db_model *model) {
  const db_means *plan = groups->plan;
  const db_glm_family family = column->regression->family;
  const int32_t base = plan->baseline, largest = model->solution.largest;
  points at, mean;
  const int32_t count = lay_out_points(plan->groups, &at);
  lay_out_points(plan->groups, &mean);
  set_points(groups, &model->solution, &at);
  db_mean_predictions(column->fit, at.all, count, mean.all);
  if (work->shared) {
    const db_shared *shared = work->shared + column->in_plan;
    const size_t subgroup = groups->in->subgroup;
    db_pooled_predictions(column->regression, shared, subgroup, at.own, plan->groups, mean.own);
    db_pooled_predictions(column->regression, shared, subgroup, at.beside, 1, mean.beside);
  }
  const double nearby = NUDGE / log_odds_ratio(*mean.beside, mean.own[largest]);
  for (int32_t r = 0; r < plan->groups; r++) {
    const int32_t from = from_of(plan, r);
    const double coefficient = at.own[r] - at.own[base];
    const double scale = coefficient / log_odds_ratio(mean.own[r], mean.own[base]);
    model->odds_scale[r] = fabs(coefficient) > NUDGE && !isnan(scale) ? scale : nearby;
    model->path[r] = (mean.to[r] - mean.from[from]) / (at.to[r] - at.from[from]);
    model->mean[r] = mean.own[r];
    if (family == DB_GAUSSIAN) {
      const double centre = column->outcome->centre[groups->in->subgroup];
      model->path[r] = 1;
      model->mean[r] += centre;
      model->solution.intercept[r] += centre;
    }
  }
}

/* A margin stops at the end of its range. In a replicate it goes on as the unadjusted mean does, or
 * the replicates of a group that names barely identify would vary too little. */
static void pass_the_ends(const db_groups *groups, const double *raw, db_model *model) {
  for (int32_t r = 0; r < groups->plan->groups; r++) {
    const double intercept = model->solution.intercept[r];
    if (isinf(intercept)) {
      model->mean[r] += intercept < 0 ? fmin(raw[r], 0) : fmax(raw[r] - 1, 0);
    }
  }
}

static void count_events(const db_groups *groups, const db_solution *solution) {
  const db_means *plan = groups->plan;
  double *events = groups->in->events;
  const bool separated = has_status(plan, solution, DB_CONTROL_SEPARATES);
  const bool confounded = has_status(plan, solution, DB_CONTROL_RACE);
  events[DB_EVENT_SEPARATED_OUTCOME] += separated;
  events[DB_EVENT_UNCONVERGED] += !solution->converged && !separated && !confounded;
  for (int32_t r = 0; r < plan->groups; r++) {
    events[DB_EVENT_INFINITE_GROUP] += isinf(solution->intercept[r]) != 0;
  }
}

/* The outcome's variance within the groups that are well identified, given its whole one. */
static double within_groups(const db_groups *groups, const db_column *column, const double *noise,
                            double variance, double per_record) {
  const double total = db_over_groups(groups->mass, (size_t)groups->plan->groups);
  double within = variance;
  for (int32_t r = 0; r < groups->plan->groups; r++) {
    const double apart = (column->raw[r] - column->mean) * per_record;
    within -=
        isfinite(apart) && !db_is_noisy(noise[r]) ? groups->mass[r] / total * apart * apart : 0;
  }
  return within;
}

static void store_diagnosis(const db_groups *groups, const db_column *column, const double *noise,
                            db_output out) {
  const db_means *plan = groups->plan;
  db_diagnosis found = {0};
  if (plan->scores && !db_is_multinomial(column->regression, column->outcome)) {
    found.scores = plan->scores + 2 * (size_t)plan->block->records.n * column->in_plan;
  }
  db_diagnose(column->fit, &found);
  const double per_record = db_over_groups(groups->size, (size_t)plan->groups) /
                            db_over_groups(groups->mass, (size_t)plan->groups);
  const double time = isfinite(per_record) ? per_record : 1, sd = column->spread * time;
  const double size = groups->in->block->size[groups->in->subgroup];
  const double within = within_groups(groups, column, noise, sd * sd * (size - 1) / size, time);
  const double unexplained =
      within > 1e-9 * sd * sd ? fmin(fmax(found.residual_square / within, 0), 1) : 1;
  const double levels[] = {found.levels_aside, found.records_aside, found.levels_kept,
                           found.records_kept};
  db_store(groups, DB_UNEXPLAINED, column->in_plan, &unexplained, out);
  db_store(groups, DB_VARIANCE, column->in_plan, found.variance, out);
  db_store(groups, DB_LEVELS, column->in_plan, levels, out);
}

void db_fit_margins(db_groups *groups, const db_column *column, db_means_work *work,
                    db_model *model, db_output out) {
  const db_means *plan = groups->plan;
  const db_regression *regression = column->regression;
  db_question question;
  summaries room;
  db_set_shrinkage(groups, plan->expanded_columns);
  model->solution = *regress(groups, column, work, &question, &room);
  if (regression->family == DB_GAUSSIAN && has_status(plan, &model->solution, DB_CONTROL_RACE)) {
    db_shrink_small_groups(groups);
    model->solution = *regress(groups, column, work, &question, &room);
  }
  count_events(groups, &model->solution);
  set_margins(groups, column, work, model);
  if (!groups->in->cases->sample->is_fitted) {
    pass_the_ends(groups, room.mean, model);
  }
  if (plan->details) {
    store_diagnosis(groups, column, room.noise, out);
  }
  if (plan->new_tangents) {
    const size_t at = db_tangent_at(plan, groups->in->subgroup, column->in_plan);
    db_find_tangent(column->fit, plan->new_tangents + at);
  }
}

static void fit_levels(const db_groups *groups, const db_column *first, db_multinomial_fit *fit) {
  const db_means *plan = groups->plan;
  const size_t count = (size_t)plan->groups, controls = (size_t)plan->control_columns;
  for (size_t l = 0; l < (size_t)first->outcome->columns; l++) {
    const size_t at = (first->in_plan + l) * plan->subgroups + groups->in->subgroup;
    db_merge(groups, groups->in->mean + (first->in_block + l) * groups->in->mean_stride,
             fit->mean + l * count);
    for (size_t r = 0; r < count; r++) {
      fit->intercept[r + l * count] =
          plan->first_intercept ? plan->first_intercept[r + at * count] : NAN;
    }
    for (size_t a = 0; a < controls; a++) {
      fit->slope[a + l * controls] = plan->first_slope ? plan->first_slope[a + at * controls] : NAN;
    }
  }
  summaries room;
  const db_question question = {.outcome = first->outcome,
                                .groups = summarise(groups, first, &room)};
  const size_t before = 2 * (size_t)plan->block->records.n * first->in_plan;
  db_fit_multinomial(first->fit, &question, fit, plan->scores ? plan->scores + before : NULL);
  groups->in->events[DB_EVENT_UNCONVERGED] += !fit->converged;
}

/* As pass_the_ends(). The other levels make up for it. */
static double passing_margin(const db_multinomial_fit *fit, size_t at, size_t groups,
                             size_t levels) {
  double beyond = 0;
  for (size_t other = at % groups; other < groups * levels; other += groups) {
    beyond += isinf(fit->intercept[other]) ? fit->mean[other] : 0;
  }
  return isinf(fit->intercept[at]) ? fit->mean[at] : fit->margin[at] * (1 - beyond);
}

/* In the full sample, the level's logistic model against the others says what is wrong with the
 * controls, and what the intervals need to know. */
void db_fit_level(db_groups *groups, const db_column *column, db_means_work *work, db_model *model,
                  db_output out) {
  const db_means *plan = groups->plan;
  const db_multinomial_fit *fit = &work->multinomial;
  const size_t count = (size_t)plan->groups, controls = (size_t)plan->control_columns;
  const size_t level = (size_t)column->level;
  db_set_shrinkage(groups, plan->expanded_columns);
  if (level == 0) {
    fit_levels(groups, column, &work->multinomial);
  }
  for (size_t a = 0; a < controls; a++) {
    work->contrast[a] = fit->slope[a + level * controls] - fit->slope[a];
    work->status[a] = fit->has_slope[a] ? DB_CONTROL_USED : DB_CONTROL_REDUNDANT;
  }
  if (plan->details) {
    db_question question;
    summaries room;
    const db_solution *alone = regress(groups, column, work, &question, &room);
    if (alone->informative || !alone->converged) {
      memcpy(work->status, alone->status, sizeof(db_control_status) * controls);
    }
    store_diagnosis(groups, column, room.noise, out);
  }
  *model = (db_model){.solution = {.slope = work->contrast,
                                   .status = work->status,
                                   .apart = fit->apart,
                                   .converged = fit->converged},
                      .effect = fit->effect + level * controls};
  const bool is_fitted = groups->in->cases->sample->is_fitted;
  const bool confounded = has_status(plan, &model->solution, DB_CONTROL_RACE);
  for (size_t r = 0, at = level * count; r < count; r++, at++) {
    model->solution.intercept[r] = confounded ? NAN : fit->intercept[at] - fit->intercept[r];
    model->mean[r] = confounded  ? NAN
                     : is_fitted ? fit->margin[at]
                                 : passing_margin(fit, at, count, (size_t)column->outcome->columns);
    model->path[r] = 1;
  }
}
