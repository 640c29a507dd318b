/* A model's coefficients as glm() gives them, and each term's part of each gap. */
#include <math.h>

#include "model.h"

/* Nearly collinear controls x are fitted as the columns z = mix' (x, 1), where the first rows of
 * mix[(controls + 1) x controls] are a unit upper triangle. NULL if they are fitted as they are. */
static const double *mix_of(const db_groups *groups) {
  return groups->plan->mix ? groups->plan->mix[groups->in->subgroup] : NULL;
}

/* Sets slope[controls] to those of x, and returns the linear predictor where x is zero. */
static double unmix_slopes(const db_groups *groups, const double *fitted, double *slope) {
  const size_t controls = (size_t)groups->plan->control_columns;
  const double *mix = mix_of(groups);
  double at_zero = 0;
  for (size_t j = 0; j < controls; j++) {
    const double shift = mix ? mix[controls + j * (controls + 1)] : 0;
    at_zero += fitted[j] * (shift - groups->plan->control[j].centre[groups->in->subgroup]);
    slope[j] = fitted[j];
    for (size_t k = 0; mix && k < j; k++) {
      slope[k] += fitted[j] * mix[k + j * (controls + 1)];
    }
  }
  return at_zero;
}

/* From differences in z to those in x. */
static void unmix_distances(const db_groups *groups, double *distance) {
  const size_t controls = (size_t)groups->plan->control_columns;
  const double *mix = mix_of(groups);
  for (size_t j = 0; mix && j < controls; j++) {
    for (size_t k = 0; k < j; k++) {
      distance[j] -= distance[k] * mix[k + j * (controls + 1)];
    }
  }
}

/* out[terms], then for a curved link what they leave of the raw gap less the adjusted one. */
static void explain(const db_groups *groups, const db_column *column, const db_model *model,
                    int32_t group, const double *slope, double *distance, double *out) {
  const db_means *plan = groups->plan;
  const db_solution *solution = &model->solution;
  const size_t controls = (size_t)plan->control_columns, all = (size_t)db_control_count(plan);
  const size_t factors = all - controls, r = (size_t)group;
  for (size_t a = 0; a < all; a++) {
    distance[a] =
        solution->apart[a + r * all] - db_base_value(groups, solution->apart + a, all, group);
  }
  unmix_distances(groups, distance);
  double left = column->raw[r] - db_base_value(groups, column->raw, 1, group) -
                (model->mean[r] - db_base_value(groups, model->mean, 1, group));
  for (int32_t term = 0; term < plan->terms; term++) {
    out[term] = isnan(left) ? NAN : 0;
  }
  for (size_t a = 0; a < all; a++) {
    double part = distance[a] * (a < controls ? slope[a] : 1);
    part *= part == 0 ? 0 : model->path[r];
    if (a >= controls) {
      const double *aside = solution->aside + (a - controls);
      part += aside[r * factors] - db_base_value(groups, aside, factors, group);
    }
    part = solution->status[a] == DB_CONTROL_SEPARATES ? NAN : part;
    out[plan->term[a] - 1] += part;
    left -= part;
  }
  if (db_is_curved(plan)) {
    out[plan->terms] = left;
  }
}

static void store_tables(const db_groups *groups, const db_column *column, const db_model *model,
                         db_means_work *work, db_output out) {
  const db_means *plan = groups->plan;
  const db_solution *solution = &model->solution;
  const size_t count = (size_t)plan->groups, controls = (size_t)plan->control_columns;
  double *coefficient = work->values, *slope = coefficient + 1 + count;
  double *distance = slope + controls, *explained = distance + db_control_count(plan);
  const double base = solution->intercept[plan->baseline];
  (void)unmix_slopes(groups, model->effect ? model->effect : solution->slope, slope);
  const size_t width = plan->part[DB_EXPLAINED].width / count;
  for (size_t r = 0; r < count; r++) {
    coefficient[1 + r] = solution->intercept[r] - base;
    if (width > 0) {
      explain(groups, column, model, (int32_t)r, slope, distance, explained + r * width);
    }
  }
  coefficient[0] = base + unmix_slopes(groups, solution->slope, slope);
  bool fitted = db_shares_slopes(plan) && solution->converged;
  for (size_t r = 0; r < count; r++) {
    fitted |= isfinite(solution->intercept[r]);
  }
  for (size_t a = 0; a < controls; a++) {
    slope[a] = fitted && solution->status[a] == DB_CONTROL_USED ? slope[a] : NAN;
    coefficient[0] = solution->status[a] == DB_CONTROL_SEPARATES ? NAN : coefficient[0];
  }
  db_store(groups, DB_COEFFICIENT, column->in_plan, coefficient, out);
  db_store(groups, DB_EXPLAINED, column->in_plan, explained, out);
  db_store(groups, DB_ODDS_SCALE, column->in_plan, model->odds_scale, out);
}

void db_store_model(const db_groups *groups, const db_column *column, const db_model *model,
                    db_means_work *work, db_output out) {
  const db_means *plan = groups->plan;
  if (plan->tabulates) {
    store_tables(groups, column, model, work, out);
  }
  if (!plan->details) {
    return;
  }
  for (int32_t a = 0; a < db_control_count(plan); a++) {
    work->values[a] = model->solution.status[a];
  }
  db_store(groups, DB_STATUS, column->in_plan, work->values, out);
  db_store(groups, DB_SLOPE, column->in_plan, model->solution.slope, out);
  db_store(groups, DB_INTERCEPT, column->in_plan, model->solution.intercept, out);
}
