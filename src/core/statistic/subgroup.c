#include "subgroup.h"

#include <math.h>

db_means_work db_make_means_work(const db_means *plan, const db_arena *arena) {
  const size_t values = plan->part[DB_COEFFICIENT].width + plan->part[DB_EXPLAINED].width +
                        (size_t)db_control_count(plan);
  db_shared *shared = NULL;
  if (db_shares_slopes(plan)) {
    shared = DB_NEW_ALIGNED(arena, plan->part[DB_MEAN].count, db_shared);
    for (size_t column = 0; column < plan->part[DB_MEAN].count; column++) {
      shared[column] = db_make_shared(db_regression_of(plan, column), arena);
    }
  }
  int32_t levels = 0;
  for (const db_block *block = plan->block; block < plan->block + plan->blocks; block++) {
    for (const db_outcome *y = block->shown.outcome; y < db_exposure(block); y++) {
      levels = db_is_multinomial(plan->regression, y) && y->columns > levels ? y->columns : levels;
    }
  }
  return (db_means_work){
      .multinomial = levels > 0 ? db_make_multinomial_fit(plan->regression, levels, arena)
                                : (db_multinomial_fit){0},
      .contrast = DB_NEW_ALIGNED(arena, plan->control_columns, double),
      .status = DB_NEW_ALIGNED(arena, plan->control_columns, db_control_status),
      .shared = shared,
      .adjustment = db_make_adjustment(plan->controls, plan->groups, arena),
      .apart = DB_NEW_ALIGNED(arena, plan->controls * plan->groups, double),
      .fit = plan->regression ? db_make_fit(plan->regression, &plan->block->records, arena) : NULL,
      .linear_fit = plan->linear ? db_make_fit(plan->linear, &plan->block->records, arena) : NULL,
      .values = DB_NEW_ALIGNED(arena, values, double)};
}

/* Sets the column's mean and spread. With an exposure t, they are those of its rate: everyone's,
 * and the standard deviation of y - rate t over the mean of t. */
static void summarise(const db_groups *groups, db_column *column) {
  const db_subgroup *in = groups->in;
  const db_products sums = groups->plan->exposed ? in->grouped : in->all;
  const double total = sums.gram[0], size = in->block->size[in->subgroup];
  const double *own = sums.sums + column->in_block * sums.leading, mean = own[0] / total;
  const double square = column->outcome->value ? sums.squares[column->in_block] / total : mean;
  double variance = square - mean * mean, time = 1;
  column->mean = column->outcome->centre[in->subgroup] + mean;
  if (groups->plan->exposed) {
    const double off_centre = sums.gram[1] / total;
    time = db_exposure(in->block)->centre[in->subgroup] + off_centre;
    const double rate = column->mean /= time;
    variance += rate * rate * (sums.gram[3] / total - off_centre * off_centre) -
                2 * rate * (own[1] / total - mean * off_centre);
  }
  variance = variance > 1e-13 * square ? variance : 0;
  column->spread = total > 0 && size > 1 ? sqrt(variance * size / (size - 1)) / time : NAN;
}

/* Stores a part of means, and after it that of their bases. The means of an outcome that never
 * varies are all that one value, so that rounding errors cannot pass for gaps, unless other
 * subgroups' slopes and records move them. */
static void store_means(const db_groups *groups, const db_column *column, db_part part,
                        double *mean, db_output out) {
  const db_means *plan = groups->plan;
  double rest[DB_MAX_GROUPS] = {0};
  for (int32_t r = 0; r < plan->groups; r++) {
    rest[r] = plan->reference < 0 ? db_base_value(groups, mean, 1, r) : NAN;
  }
  const bool has_others = part == DB_MEAN && db_shares_slopes(plan);
  for (int32_t r = 0; column->spread == 0 && !has_others && r < plan->groups; r++) {
    mean[r] = isnan(mean[r]) ? NAN : column->mean;
    rest[r] = isnan(rest[r]) ? NAN : column->mean;
  }
  db_store(groups, part, column->in_plan, mean, out);
  db_store(groups, part == DB_MEAN ? DB_REST : DB_RAW_REST, column->in_plan, rest, out);
}

static void store_column(db_groups *groups, db_column *column, db_means_work *work, db_output out) {
  const db_means *plan = groups->plan;
  summarise(groups, column);
  db_merge(groups, groups->in->mean + column->in_block * groups->in->mean_stride, column->raw);
  for (int32_t r = 0; plan->exposed && r < plan->groups; r++) {
    column->raw[r] *= groups->size[r] > 0 ? groups->mass[r] / groups->size[r] : NAN;
  }
  if (work->gathering) {
    db_gather_slopes(groups, column, work);
    return;
  }
  db_store(groups, DB_SPREAD, column->in_plan, &column->spread, out);
  db_store(groups, DB_CENTRE, column->in_plan, &column->mean, out);
  if (!db_is_adjusted(plan)) {
    store_means(groups, column, DB_MEAN, column->raw, out);
    return;
  }
  db_model model;
  model.effect = NULL;
  store_means(groups, column, DB_RAW, column->raw, out);
  if (db_is_multinomial(column->regression, column->outcome)) {
    db_fit_level(groups, column, work, &model, out);
  } else if (plan->regression) {
    db_fit_margins(groups, column, work, &model, out);
  } else {
    db_fit_linear(groups, column, work, &model, out);
  }
  store_means(groups, column, DB_MEAN, model.mean, out);
  db_store_model(groups, column, &model, work, out);
}

static void store_counts(const db_groups *groups, size_t outcome, db_output out) {
  db_store(groups, DB_COUNT, outcome, groups->mass, out);
  db_store(groups, DB_EVERYONE, outcome, groups->in->all.gram, out);
  db_store(groups, DB_TIME, outcome, groups->size, out);
  if (groups->plan->details) {
    double inflation[DB_MAX_GROUPS];
    db_inflation(groups, inflation);
    db_store(groups, DB_INFLATION, outcome, inflation, out);
  }
}

void db_store_subgroup(const db_means *plan, const db_subgroup *in, db_means_work *work,
                       db_output out) {
  const db_records *shown = &in->block->shown;
  db_groups groups;
  db_set_groups(plan, in, 0, &groups);
  if (plan->controls > 0) {
    db_prepare_controls(&groups, work);
  }
  if (plan->regression) {
    db_open_cases(work->fit, in->cases);
  }
  if (plan->linear) {
    db_open_cases(work->linear_fit, in->cases);
  }
  db_column column;
  column.in_block = 0;
  for (size_t j = 0; j < (size_t)shown->outcomes; j++) {
    if (j * in->mass_stride > 0) {
      db_set_groups(plan, in, j, &groups);
    }
    store_counts(&groups, in->block->first_outcome + j, out);
    column.outcome = shown->outcome + j;
    for (column.level = 0; column.level < column.outcome->columns; column.level++) {
      column.in_plan = in->block->first_column + column.in_block;
      column.regression = db_regression_of(plan, column.in_plan);
      column.fit = column.regression == plan->regression ? work->fit : work->linear_fit;
      store_column(&groups, &column, work, out);
      column.in_block++;
    }
  }
  if (plan->details && plan->controls > 0) {
    db_store_control_details(&groups, work, out);
  }
}
