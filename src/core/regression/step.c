#include "../base/cholesky.h"
#include "tangent.h"

_Static_assert(DB_STRIP <= DB_ROWS && DB_BINS % DB_ROWS == 0, "strips and bins fit in rows");

/* Sets y[count] per unit of exposure, and that. A record without weight may have none. */
static void take_outcomes(const db_stepping *stepping, const db_packed_rows *rows, int32_t column,
                          double *y, double *exposure) {
  const db_outcome *outcome = stepping->records->outcome, *packed = rows->outcome;
  for (; column >= outcome->columns; outcome++, packed++) {
    column -= outcome->columns;
  }
  const double centre = packed->value ? outcome->centre[rows->subgroup] : 0;
  for (int32_t i = 0; i < rows->count; i++) {
    y[i] = db_outcome_value(packed, column, rows->first + i) + centre;
    exposure[i] = 1;
  }
  const db_outcome *time = rows->outcome + stepping->records->outcomes;
  for (int32_t i = 0; stepping->exposure && i < rows->count; i++) {
    const double own = time->value[rows->first + i] + stepping->exposure->centre[rows->subgroup];
    exposure[i] = own > 0 ? own : 1;
    y[i] /= exposure[i];
  }
}

static void score_rows(const void *model, const db_packed_rows *rows, int32_t column,
                       db_row_scores *out) {
  const db_stepping *stepping = model;
  const db_regression *regression = stepping->regression;
  const db_vectors *vectors = regression->walk.vectors;
  const db_tangent_layout at = db_lay_out_tangent(regression);
  const size_t groups = (size_t)stepping->records->groups, kind = groups * DB_STRIP;
  const double *tangent =
      stepping->tangents +
      at.size * (rows->subgroup + (size_t)column * stepping->records->subgroups);
  double eta[DB_ROWS] = {0}, y[DB_ROWS] = {0}, unused[DB_ROWS];
  take_outcomes(stepping, rows, column, y, out->exposure);
  for (int32_t a = 0; a < regression->controls; a++) {
    const double slope = tangent[at.slope + a] / regression->control[a].scale[rows->subgroup];
    vectors->add_scaled(rows->control[a].value + rows->first, slope, rows->count, eta);
  }
  for (int32_t i = 0; i < rows->count; i++) {
    for (int32_t f = 0; f < regression->factors; f++) {
      eta[i] += tangent[at.slope + db_slope_of(regression, f, rows->record[i])];
    }
    /* A record whose level is set aside counts for nothing. */
    out->exposure[i] *= isfinite(eta[i]) != 0;
    eta[i] = isfinite(eta[i]) ? eta[i] : 0;
    out->bin[i] = db_bin_of(eta[i]);
  }
  const db_predictors predictors = {vectors, regression->family, rows->count, eta};
  for (size_t k = 0; k < groups; k++) {
    const size_t r = (size_t)regression->target[k] - 1;
    const double first = tangent[at.first_intercept + r], second = tangent[at.intercept + r];
    double *own = out->score + k * DB_STRIP, *second_score = own + DB_SECOND_SCORE * kind;
    db_differentiate(predictors, isnan(second) ? 0 : second, y, second_score,
                     own + DB_INFORMATION * kind);
    if (isnan(first) || first == second) {
      memcpy(own + DB_FIRST_SCORE * kind, second_score, sizeof(double) * rows->count);
    } else {
      db_differentiate(predictors, first, y, own + DB_FIRST_SCORE * kind, unused);
    }
  }
  /* Only Poisson's equations are weighted by the exposure. */
  const bool undoes = stepping->exposure && regression->family != DB_POISSON;
  for (size_t j = 0; undoes && j < groups * DB_SCORE_KINDS; j++) {
    for (int32_t i = 0; i < rows->count; i++) {
      out->score[i + j * DB_STRIP] /= out->exposure[i] > 0 ? out->exposure[i] : 1;
    }
  }
}

db_scoring db_stepping_scores(const db_stepping *stepping) {
  const db_regression *own = stepping->regression;
  return (db_scoring){stepping,     stepping->records->columns, own->controls, own->control,
                      own->factors, own->most_levels,           own->level,    score_rows};
}

static db_score_layout layout_of(const db_fit *fit) {
  return db_lay_out_scores((size_t)fit->cases->records->groups, db_slope_count(fit->regression));
}

static double scale_of(const db_fit *fit, size_t slope) {
  const bool is_level = slope >= (size_t)fit->regression->controls;
  return is_level ? 1 : fit->regression->control[slope].scale[fit->cases->subgroup];
}

static double *slope_in(const db_fit *fit, int32_t slope) {
  const int32_t level = slope - fit->regression->controls;
  return level < 0 ? fit->coefficient + 1 + slope : &fit->levels.level[level].effect;
}

/* Gives the fit the tangent's slopes, and any `step` from them. */
static void set_slopes(db_fit *fit, const double *step) {
  const double *slope = fit->question->tangent + db_lay_out_tangent(fit->regression).slope;
  for (int32_t a = 0; a < fit->regression->controls + fit->levels.count; a++) {
    *slope_in(fit, a) = slope[a] + (step ? step[a] : 0);
  }
}

static void add_scores(db_fit *fit, const db_strip *strip) {
  const db_vectors *vectors = fit->regression->walk.vectors;
  const db_tangent_layout at = db_lay_out_tangent(fit->regression);
  const db_scored *now = &fit->now;
  const size_t groups = (size_t)fit->cases->records->groups;
  const int32_t count = strip->count;
  double *sums = fit->scores, *ones = sums + layout_of(fit).by_control;
  double member[DB_ROWS], score[DB_ROWS], information[DB_ROWS], whole[DB_ROWS] = {0};
  for (size_t k = 0; k < groups; k++) {
    const double *own = fit->question->tangent + fit->regression->target[k] - 1;
    vectors->multiply(strip->membership + k * count, now->time, count, member);
    ones[k] += db_add_columns(fit, strip, member, groups + 1, ones + groups + 1 + k);
    vectors->multiply(strip->membership + k * count, now->weight, count, member);
    const double second = isnan(own[at.intercept]) ? 0 : own[at.intercept];
    db_differentiate(now->predictors, second, now->y, score, information);
    sums[k + DB_SECOND_SCORE * groups] += vectors->dot(member, score, count);
    sums[k + DB_INFORMATION * groups] += vectors->dot(member, information, count);
    if (!isnan(own[at.first_intercept]) && own[at.first_intercept] != second) {
      db_differentiate(now->predictors, own[at.first_intercept], now->y, score, information);
    }
    sums[k + DB_FIRST_SCORE * groups] += vectors->dot(member, score, count);
    vectors->add_product(member, score, count, whole);
  }
  db_add_columns(fit, strip, whole, groups + 1, ones + 2 * groups + 1);
  for (int32_t i = 0; i < count; i++) {
    sums[layout_of(fit).by_bin + (size_t)db_bin_of(now->eta[i])] += now->time[i] * strip->row[i];
  }
}

/* The sums of a sample that has records. */
static void sum_scores(db_fit *fit) {
  const db_score_layout at = layout_of(fit);
  const size_t width = (size_t)fit->cases->records->groups + 1;
  memset(fit->scores, 0, sizeof(double) * at.size);
  set_slopes(fit, NULL);
  DB_EACH_STRIP(strip, &fit->strips) {
    db_predict(fit, strip);
    add_scores(fit, strip);
  }
  for (size_t j = 0; j < (size_t)fit->regression->controls * width; j++) {
    fit->scores[at.by_control + width + j] *= scale_of(fit, j / width);
  }
}

static double sum_at(const db_fit *fit, size_t at) {
  const double *given = fit->question->scores;
  return given ? given[at * fit->cases->sample->sums->stride] : fit->scores[at];
}

/* Of the sums from `first` on, the total of those that are a reported group's. */
static double group_sum(const db_fit *fit, size_t first, int32_t group) {
  double total = 0;
  for (int32_t k = 0; k < fit->cases->records->groups; k++) {
    total += fit->regression->target[k] - 1 == group ? sum_at(fit, first + (size_t)k) : 0;
  }
  return total;
}

static double score_sum(const db_fit *fit, db_score_kind kind, int32_t group) {
  return group_sum(fit, kind * (size_t)fit->cases->records->groups, group);
}

static void step_slopes(db_fit *fit, double *step) {
  const db_regression *regression = fit->regression;
  const db_tangent_layout at = db_lay_out_tangent(regression);
  const double *tangent = fit->question->tangent, *factor = tangent + at.factor;
  const size_t width = (size_t)fit->cases->records->groups + 1, ones = layout_of(fit).by_control;
  const int32_t slopes = (int32_t)db_slope_count(regression);
  for (size_t a = 0; a < (size_t)slopes; a++) {
    step[a] = sum_at(fit, ones + (a + 2) * width - 1) / scale_of(fit, a);
  }
  for (int32_t r = 0; r < regression->groups; r++) {
    regression->walk.vectors->add_scaled(tangent + at.term_mean + (size_t)r * slopes,
                                         -score_sum(fit, DB_FIRST_SCORE, r), slopes, step);
  }
  db_cholesky_solve(factor, slopes, step);
  set_slopes(fit, step);
  memset(fit->solution.status, 0,
         sizeof(db_control_status) * (regression->controls + regression->factors));
  for (int32_t a = 0; a < regression->controls; a++) {
    fit->solution.slope[a] = fit->coefficient[1 + a] / scale_of(fit, (size_t)a);
    fit->solution.status[a] =
        db_is_dropped(factor, slopes, a) ? DB_CONTROL_REDUNDANT : DB_CONTROL_USED;
  }
}

/* Sets the group's `apart`, and returns what the slopes' step adds to its linear predictors. */
static double describe_group(db_fit *fit, int32_t group, const double *step) {
  const db_regression *regression = fit->regression;
  const db_tangent_layout at = db_lay_out_tangent(regression);
  const size_t width = (size_t)fit->cases->records->groups + 1, ones = layout_of(fit).by_control;
  const size_t controls = (size_t)regression->controls, terms = controls + regression->factors;
  const double *tangent = fit->question->tangent, kept = group_sum(fit, ones, group);
  double *apart = memset(fit->solution.apart + group * terms, 0, sizeof(double) * terms), added = 0;
  for (size_t a = 0; kept != 0 && a < controls + (size_t)fit->levels.count; a++) {
    const double plain = group_sum(fit, ones + (a + 1) * width, group) / kept;
    const double own = tangent[at.own_mean + a + group * db_slope_count(regression)];
    added += (own + plain / scale_of(fit, a)) * step[a];
    if (a < controls) {
      apart[a] = plain;
    } else if (isfinite(tangent[at.slope + a])) {
      apart[controls + (size_t)tangent[at.owner + a - controls]] +=
          plain * fit->levels.level[a - controls].effect;
    }
  }
  return added;
}

/* Newton's `step`, for an equation that is linear in exp(bend * x). It may be infinite. */
static double bent_step(double step, double bend) {
  if (fabs(bend * step) < 1e-8) {
    return step;
  }
  return bend * step > -1 ? log1p(bend * step) / bend : copysign(INFINITY, step);
}

static double stepped_intercept(const db_fit *fit, int32_t group) {
  const db_regression *regression = fit->regression;
  const db_tangent_layout at = db_lay_out_tangent(regression);
  const double *tangent = fit->question->tangent, mean = fit->question->groups.mean[group];
  const double rough = db_rough_link(regression->family, mean);
  if (isnan(mean) || isinf(rough)) {
    return isnan(mean) ? NAN : rough;
  }
  const double information = fmax(score_sum(fit, DB_INFORMATION, group), 1e-300);
  const double step = score_sum(fit, DB_SECOND_SCORE, group) / information;
  /* A logit's mean prediction is bounded at both ends, and its log odds are nearly straight. */
  const double slope = information / fit->question->groups.mass[group];
  const double before = mean - slope * step;
  if (regression->family == DB_LOGIT && before > 0 && before < 1) {
    const double rise = rough - db_rough_link(DB_LOGIT, before);
    return tangent[at.intercept + group] + rise * before * (1 - before) / slope;
  }
  return tangent[at.intercept + group] + bent_step(step, tangent[at.bend + group]);
}

void db_take_step(db_fit *fit) {
  const db_tangent_layout at = db_lay_out_tangent(fit->regression);
  db_solution *solution = &fit->solution;
  if (!fit->question->scores) {
    sum_scores(fit);
  }
  step_slopes(fit, fit->room);
  for (int32_t r = 0; r < fit->regression->groups; r++) {
    solution->intercept[r] = stepped_intercept(fit, r) - describe_group(fit, r, fit->room);
  }
  memcpy(solution->aside, fit->question->tangent + at.aside, sizeof(double) * (at.size - at.aside));
  solution->largest = (int32_t)fit->question->tangent[at.largest];
  solution->converged = solution->informative = true;
}

void db_binned_predictions(const db_fit *fit, const double *intercept, int32_t count, double *out) {
  const db_regression *regression = fit->regression;
  const db_vectors *vectors = regression->walk.vectors;
  const db_tangent_layout at = db_lay_out_tangent(regression);
  const double *tangent = fit->question->tangent;
  const size_t by_bin = layout_of(fit).by_bin;
  double total = 0;
  memset(out, 0, sizeof(double) * count);
  for (size_t first = 0; first < DB_BINS; first += DB_ROWS) {
    double eta[DB_ROWS] = {0}, weight[DB_ROWS];
    for (size_t bin = 0; bin < DB_ROWS; bin++) {
      total += weight[bin] = sum_at(fit, by_bin + first + bin);
    }
    for (int32_t a = 0; a < regression->controls + fit->levels.count; a++) {
      const double slope = *slope_in(fit, a);
      vectors->add_scaled(tangent + at.bin_mean + first + (size_t)a * DB_BINS,
                          isfinite(slope) ? slope : 0, DB_ROWS, eta);
    }
    db_add_predictions((db_predictors){vectors, regression->family, DB_ROWS, eta}, weight,
                       intercept, count, out);
  }
  for (int32_t j = 0; j < count; j++) {
    out[j] = out[j] / total * (1 - tangent[at.time_aside]) + tangent[at.events_aside];
  }
}
