/* Means over the records of a fit that has been solved. */
#include <math.h>

#include "fit.h"
#include "step.h"

void db_time_aside(const db_fit *fit, const db_strip *strip, int32_t factor, double *out) {
  const db_outcome *exposure = fit->cases->exposure;
  const int32_t factors = fit->regression->factors;
  for (int32_t i = 0; i < strip->count; i++) {
    const int32_t record = strip->record[i];
    int32_t first = 0;
    while (first < factors && isfinite(db_level_of(&fit->levels, first, record)->effect)) {
      first++;
    }
    const bool counts = factor < 0 ? first < factors : first == factor;
    out[i] = counts ? strip->weight[i] * (exposure ? exposure->value[record] : 1) : 0;
  }
}

/* Adds one factor's sums, and the time that it sets aside to each group's `whole`. */
static void add_factor(db_fit *fit, const db_strip *strip, int32_t factor, double *whole) {
  const db_regression *regression = fit->regression;
  const db_vectors *vectors = regression->walk.vectors;
  const int32_t count = strip->count, terms = regression->controls + regression->factors;
  double effect[DB_ROWS], aside[DB_ROWS], excess[DB_ROWS], member[DB_ROWS];
  db_time_aside(fit, strip, factor, aside);
  for (int32_t i = 0; i < count; i++) {
    const double own = db_level_of(&fit->levels, factor, strip->record[i])->effect;
    effect[i] = isfinite(own) ? own : 0;
    excess[i] = fit->now.y[i] - fit->kept_mean;
  }
  for (int32_t r = 0; r < regression->groups; r++) {
    double *apart = fit->solution.apart + regression->controls + factor + r * terms;
    db_weigh_members(fit, strip, r, fit->now.time, member);
    *apart += vectors->dot(member, effect, count);
    if (factor == 0 && regression->many_levels && isfinite(fit->solution.intercept[r])) {
      db_group_scores own;
      db_score_group(fit, fit->solution.intercept[r], &own);
      *apart -= vectors->dot(member, own.shift, count);
    }
    db_weigh_members(fit, strip, r, aside, member);
    fit->solution.aside[factor + r * regression->factors] += vectors->dot(member, excess, count);
    whole[r] += vectors->total(member, count);
  }
}

void db_describe_groups(db_fit *fit) {
  const db_regression *regression = fit->regression;
  const size_t controls = (size_t)regression->controls, factors = (size_t)regression->factors;
  const size_t terms = controls + factors, groups = (size_t)regression->groups;
  db_solution *solution = &fit->solution;
  double kept[DB_MAX_GROUPS] = {0}, aside[DB_MAX_GROUPS] = {0}, member[DB_ROWS];
  memset(solution->apart, 0, sizeof(double) * terms * groups);
  memset(solution->aside, 0, sizeof(double) * factors * groups);
  DB_EACH_STRIP(strip, &fit->strips) {
    db_predict_for_groups(fit, strip);
    for (size_t r = 0; r < groups; r++) {
      db_weigh_members(fit, strip, (int32_t)r, fit->now.time, member);
      kept[r] += regression->walk.vectors->total(member, strip->count);
      for (size_t a = 0; a < controls; a++) {
        solution->apart[a + r * terms] +=
            regression->walk.vectors->dot(member, strip->x + a * strip->count, strip->count);
      }
    }
    for (int32_t f = 0; f < regression->factors; f++) {
      add_factor(fit, strip, f, aside);
    }
  }
  for (size_t r = 0; r < groups; r++) {
    for (size_t a = 0; a < terms; a++) {
      const double scale = a < controls ? regression->control[a].scale[fit->cases->subgroup] : 1;
      solution->apart[a + r * terms] *= kept[r] != 0 ? scale / kept[r] : 0;
    }
    for (size_t f = 0; f < factors; f++) {
      solution->aside[f + r * factors] /= kept[r] + aside[r];
    }
    /* Records that are set aside say nothing of a group's intercept. */
    solution->intercept[r] = kept[r] == 0 && fit->kept_mean > 0 ? NAN : solution->intercept[r];
  }
}

/* Everyone is those in some group, each as often as their memberships add up to. */
void db_mean_predictions(db_fit *fit, const double *intercept, int32_t count, double *out) {
  const db_vectors *vectors = fit->regression->walk.vectors;
  const db_scored *now = &fit->now;
  double time = 0, events_aside = 0, counted[DB_ROWS];
  if (fit->question->tangent) {
    db_binned_predictions(fit, intercept, count, out);
    return;
  }
  memset(out, 0, sizeof(double) * count);
  DB_EACH_STRIP(strip, &fit->strips) {
    db_predict(fit, strip);
    vectors->multiply(now->time, now->row, strip->count, counted);
    time += vectors->total(counted, strip->count);
    db_add_predictions(now->predictors, counted, intercept, count, out);
    if (fit->regression->factors > 0) {
      db_time_aside(fit, strip, -1, counted);
      vectors->multiply(counted, now->row, strip->count, counted);
      time += vectors->total(counted, strip->count);
      events_aside += vectors->dot(counted, now->y, strip->count);
    }
  }
  for (int32_t j = 0; j < count; j++) {
    out[j] = (out[j] + events_aside) / time;
  }
}
