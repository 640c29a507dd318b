/* What the intervals and the warnings want to know of the full sample's fit. */
#include <math.h>

#include "fit.h"

static void count_levels(const db_fit *fit, db_diagnosis *out) {
  for (int32_t l = 0; l < fit->levels.count; l++) {
    out->levels_aside += isinf(fit->levels.level[l].effect) != 0;
    out->levels_kept += fit->levels.level[l].variance > 0;
  }
}

/* The strip's squared residuals, each group's at its own intercept, in the outcome's own units.
 * The noise in a barely identified group's intercept would pass for explained variance. */
static double residual_squares(const db_fit *fit, const db_strip *strip) {
  const db_scored *now = &fit->now;
  const db_outcome *exposure = fit->cases->exposure;
  double total = 0, member[DB_ROWS], mean[DB_ROWS];
  for (int32_t r = 0; r < fit->regression->groups; r++) {
    if (!isfinite(fit->solution.intercept[r])) {
      continue;
    }
    const int32_t own = db_is_noisy(fit->question->groups.noise[r]) ? fit->solution.largest : r;
    db_inverse_link(now->predictors, fit->solution.intercept[own], mean);
    db_weigh_members(fit, strip, r, now->time, member);
    for (int32_t i = 0; i < strip->count; i++) {
      const double residual = now->y[i] - mean[i];
      total += member[i] * residual * residual * (exposure ? exposure->value[strip->record[i]] : 1);
    }
  }
  return total;
}

static void export_scores(const db_fit *fit, const db_strip *strip, db_diagnosis *out) {
  const db_scored *now = &fit->now;
  for (int32_t i = 0; i < strip->count; i++) {
    const double frequency = db_frequency(fit->cases->records, strip->record[i]);
    *(now->time[i] == 0 ? &out->records_aside : &out->records_kept) += frequency;
    if (out->scores) {
      double *own = out->scores + (size_t)strip->record[i] * 2;
      own[0] = now->weight[i] * now->score[i];
      own[1] = now->weight[i] * strip->weight[i] * now->information[i] / frequency;
    }
  }
}

/* Adds to each group's variance and time, and to its variance in each level's sums. */
static void add_variances(db_fit *fit, const db_strip *strip, double *total, double *time) {
  const db_vectors *vectors = fit->regression->walk.vectors;
  const int32_t count = strip->count;
  double member[DB_ROWS], variance[DB_ROWS], aside[DB_ROWS];
  db_inverse_link(fit->now.predictors, fit->coefficient[0], variance);
  db_time_aside(fit, strip, -1, aside);
  for (int32_t i = 0; db_is_binomial(fit->regression->family) && i < count; i++) {
    variance[i] *= 1 - variance[i];
  }
  for (int32_t r = 0; r < fit->regression->groups; r++) {
    db_weigh_members(fit, strip, r, aside, member);
    time[r] += vectors->total(member, count);
    db_weigh_members(fit, strip, r, fit->now.time, member);
    time[r] += vectors->total(member, count);
    vectors->multiply(member, variance, count, member);
    total[r] += vectors->total(member, count);
    for (int32_t f = 0; f < fit->regression->factors; f++) {
      for (int32_t i = 0; i < count; i++) {
        const size_t level = (size_t)fit->regression->level[f][strip->record[i]] - 1;
        fit->levels.sums[r + level * fit->levels.width] += member[i];
      }
    }
  }
}

/* A group is compared only with the others in its levels. Gives how many of them it meets there,
 * over how many it would if it were spread evenly. */
static double others_met(const db_fit *fit, int32_t group, double share) {
  double own = 0, met = 0;
  for (size_t l = 0; l < (size_t)fit->levels.count; l++) {
    const double *sums = fit->levels.sums + l * fit->levels.width;
    const double all = fit->regression->walk.vectors->total(sums, fit->regression->groups);
    if (sums[group] > 0 && all > 0) {
      own += sums[group];
      met += sums[group] * fmax(1 - sums[group] / all, 0);
    }
  }
  return own > 0 && share < 1 ? fmin(met / own / (1 - share), 1) : 1;
}

void db_diagnose(db_fit *fit, db_diagnosis *out) {
  const db_vectors *vectors = fit->regression->walk.vectors;
  const int32_t groups = fit->regression->groups;
  double time[DB_MAX_GROUPS] = {0}, weight = 0;
  count_levels(fit, out);
  db_clear_level_sums(&fit->levels);
  DB_EACH_STRIP(strip, &fit->strips) {
    db_predict(fit, strip);
    db_score(fit, strip);
    export_scores(fit, strip, out);
    weight += vectors->dot(strip->weight, strip->row, strip->count);
    out->residual_square += residual_squares(fit, strip);
    add_variances(fit, strip, out->variance, time);
  }
  out->residual_square /= weight;
  const double all = vectors->total(out->variance, groups);
  out->variance[groups] = all / vectors->total(time, groups);
  for (int32_t r = 0; r < groups; r++) {
    out->variance[r] *= others_met(fit, r, out->variance[r] / all) / time[r];
  }
}
