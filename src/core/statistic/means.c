#include "means.h"

#include <math.h>

#include "../estimator/memberships.h"
#include "../estimator/moments.h"
#include "../estimator/sorting.h"
#include "subgroup.h"

typedef struct {
  void *estimator;
  db_corrector_work *corrector;
  const db_correction *correction; /* the last sample's */
  db_products all, grouped;        /* for each subgroup */
} block_work;

typedef struct {
  db_rows rows;
  db_means_work subgroup;
  block_work *block;
  double *x, *p, *weight, *means;
} workspace;

static bool leaves_some_out(const db_means *plan, const db_block *block) {
  return db_leaves_some_out(plan->needs + (block - plan->block));
}

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_means *plan = model;
  const db_records *records = &plan->block->records;
  const int32_t leading = db_appended(plan) + 1;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->subgroup = db_make_means_work(plan, arena);
  work->x = DB_NEW_ALIGNED(arena, DB_ROWS * leading, double);
  work->p = DB_NEW_ALIGNED(arena, DB_ROWS * records->groups, double);
  work->block = DB_NEW(arena, plan->blocks, block_work);
  size_t most = 0;
  for (int32_t b = 0; b < plan->blocks; b++) {
    const db_block *block = plan->block + b;
    block_work *own = work->block + b;
    own->estimator = block->estimator.workspace(block->estimator.model, arena);
    own->corrector = db_make_corrector_work(block->estimator.corrector, arena);
    own->all = own->grouped =
        db_make_products(leading, block->shown.columns, plan->subgroups, arena);
    if (leaves_some_out(plan, block)) {
      own->all = db_make_products(1, block->shown.columns, plan->subgroups, arena);
    }
    if (block->observed && !work->weight) {
      work->weight = DB_NEW_ALIGNED(arena, records->n, double);
    }
    most = db_mean_count(&block->records) > most ? db_mean_count(&block->records) : most;
  }
  work->means = DB_NEW_ALIGNED(arena, most, double);
  return work;
}

static void leave_out_ungrouped(const db_block *block, const db_sample *sample, workspace *work) {
  db_rows *rows = &work->rows;
  const size_t count = (size_t)rows->count;
  db_gather_probabilities(&block->records, sample, db_some_rows(rows), work->p);
  for (size_t i = 0; i < count; i++) {
    bool grouped = false;
    for (size_t k = 0; k < (size_t)block->records.groups; k++) {
      grouped |= work->p[i + k * count] >= block->estimator.needs.threshold;
    }
    rows->weight[i] *= grouped;
  }
}

/* From sums that the fused job took, whose leading columns may be more. */
static void copy_products(const db_sums *sums, size_t subgroup, bool grouped, db_products out) {
  const db_sum_layout *at = sums->at;
  const size_t leading = (size_t)out.leading, stride = sums->stride;
  const size_t first = (grouped ? at->grouped : at->all) + subgroup * at->product_size;
  const double *own = (grouped ? sums->values : sums->unvaried) + first * stride;
  for (size_t a = 0; a < leading; a++) {
    db_copy_sums(own, stride, a * at->leading, leading, out.gram + a * leading);
  }
  for (size_t column = 0; column < at->shown; column++) {
    db_copy_sums(own, stride, at->product_sums + column * at->leading, leading,
                 out.sums + column * leading);
  }
  db_copy_sums(own, stride, at->product_squares, at->shown, out.squares);
}

static void set_products(const db_means *plan, const db_block *block, const db_sample *sample,
                         size_t subgroup, workspace *work, db_products out) {
  const db_outcome *control = block->records.outcome + block->shown.outcomes;
  db_rows *rows = &work->rows;
  const bool grouped = out.leading > 1 && leaves_some_out(plan, block);
  if (sample->sums) {
    copy_products(sample->sums, subgroup, grouped, out);
    return;
  }
  db_clear_products(out, block->shown.columns);
  db_start_rows(&plan->walk, subgroup, rows);
  while (db_next_rows(&plan->walk, sample->weight, rows)) {
    for (int32_t i = 0; i < rows->count; i++) {
      work->x[i] = 1;
    }
    for (size_t a = 1; a < (size_t)out.leading; a++) {
      db_gather_values(control + a - 1, rows, work->x + a * rows->count);
    }
    if (grouped) {
      leave_out_ungrouped(block, sample, work);
    }
    db_add_products(plan->walk.vectors, &block->shown, rows, work->x, out);
  }
}

static void set_block_products(const db_means *plan, int32_t b, const db_sample *sample,
                               workspace *work) {
  const db_block *block = plan->block + b;
  const block_work *own = work->block + b;
  const int32_t columns = block->shown.columns;
  for (size_t subgroup = 0; subgroup < plan->subgroups; subgroup++) {
    if (!sample->same_weights) {
      set_products(plan, block, sample, subgroup, work,
                   db_products_at(own->all, columns, subgroup));
    }
    if (leaves_some_out(plan, block)) {
      set_products(plan, block, sample, subgroup, work,
                   db_products_at(own->grouped, columns, subgroup));
    }
  }
}

static void store_block(const db_means *plan, int32_t b, const db_sample *sample, workspace *work,
                        double *out, double *events) {
  const db_block *block = plan->block + b;
  const db_estimator *estimator = &block->estimator;
  const block_work *own = work->block + b;
  const size_t cells = db_cells(&block->records);
  const double *mass = estimator->mass(estimator->model, own->estimator);
  for (size_t subgroup = 0; subgroup < plan->subgroups; subgroup++) {
    const size_t first = subgroup * block->records.groups;
    double noise[DB_MAX_GROUPS];
    const db_cases cases = {.records = &block->records,
                            .exposure = plan->exposed ? db_exposure(block) : NULL,
                            .estimator = estimator,
                            .workspace = own->estimator,
                            .sample = sample,
                            .subgroup = subgroup,
                            .size = block->size[subgroup]};
    const db_subgroup in = {.block = block,
                            .subgroup = subgroup,
                            .cases = &cases,
                            .events = events,
                            .mean = work->means + first,
                            .mass = mass + first,
                            .mean_stride = cells,
                            .mass_stride = estimator->mass_by_outcome ? cells : 0,
                            .noise = estimator->noise ? noise : NULL,
                            .grouped = db_products_at(own->grouped, block->shown.columns, subgroup),
                            .all = db_products_at(own->all, block->shown.columns, subgroup)};
    if (estimator->noise) {
      estimator->noise(estimator->model, own->estimator, subgroup, noise);
    }
    db_store_subgroup(plan, &in, &work->subgroup, (db_output){out, 1});
  }
}

static void find_shared_slopes(const db_means *plan, int32_t b, const db_sample *sample,
                               workspace *work, double *out, double *events) {
  const db_block *block = plan->block + b;
  const size_t end = block->first_column + (size_t)block->shown.columns;
  const size_t stride = plan->subgroups * (size_t)plan->control_columns;
  db_shared *shared = work->subgroup.shared;
  for (size_t column = block->first_column; column < end; column++) {
    db_start_shared(shared + column,
                    plan->first_slope ? plan->first_slope + column * stride : NULL);
  }
  work->subgroup.gathering = true;
  while (work->subgroup.gathering) {
    store_block(plan, b, sample, work, out, events);
    work->subgroup.gathering = false;
    for (size_t column = block->first_column; column < end; column++) {
      if (shared[column].open) {
        db_step_shared(shared + column);
      }
      work->subgroup.gathering |= shared[column].open;
    }
  }
  for (size_t column = block->first_column; column < end; column++) {
    db_pool_predictors(db_regression_of(plan, column), &block->records, sample->weight,
                       plan->exposed ? db_exposure(block) : NULL, shared + column);
  }
}

static void compute(const void *model, void *memory, const db_sample *sample, double *out,
                    double *events) {
  const db_means *plan = model;
  workspace *work = memory;
  for (int32_t b = 0; b < plan->blocks; b++) {
    const db_block *block = plan->block + b;
    const int32_t *observed = sample->sums ? NULL : block->observed;
    db_sample seen = db_observed_sample(sample, observed, block->records.n, work->weight);
    seen.sums = sample->sums ? sample->sums + b : NULL;
    db_correct_sample(work->block[b].corrector, sample->weight, &seen, events);
    work->block[b].correction = seen.places.correction;
    block->estimator.estimate(block->estimator.model, work->block[b].estimator, &seen, work->means,
                              events);
    set_block_products(plan, b, &seen, work);
    if (db_shares_slopes(plan)) {
      find_shared_slopes(plan, b, &seen, work, out, events);
    }
    store_block(plan, b, &seen, work, out, events);
  }
}

static void map_memberships(const void *model, void *memory, int32_t b, const db_sums *sums,
                            double *out) {
  const db_means *plan = model;
  workspace *work = memory;
  const db_estimator *estimator = &plan->block[b].estimator;
  const size_t groups = (size_t)plan->block->records.groups;
  double events[DB_EVENTS] = {0};
  estimator->estimate(estimator->model, work->block[b].estimator, &(db_sample){.sums = sums},
                      work->means, events);
  for (size_t cell = 0; cell < (size_t)plan->needs[b].by_cell->subgroups; cell++) {
    db_map_memberships(estimator, work->block[b].estimator, cell, groups, work->p,
                       out + 2 * groups * groups * cell);
  }
}

typedef struct {
  db_means_work subgroup;
  db_products products;
  double *means;
} fused_work;

static void *make_fused_work(const void *model, const db_arena *arena) {
  const db_means *plan = model;
  const db_records *records = &plan->block->records;
  fused_work *work = DB_NEW_ALIGNED(arena, 1, fused_work);
  work->subgroup = db_make_means_work(plan, arena);
  work->products = db_make_products(1, records->columns, 1, arena);
  work->means = DB_NEW_ALIGNED(arena, (size_t)records->groups * records->columns, double);
  return work;
}

static void finish_fused(const void *model, void *memory, size_t subgroup, const double *sums,
                         const double *squares, db_output out) {
  const db_means *plan = model;
  const db_records *records = &plan->block->records;
  fused_work *work = memory;
  const size_t groups = (size_t)records->groups;
  work->products.gram[0] = db_over_groups(sums, groups);
  for (size_t j = 0, column = 0; j < (size_t)records->outcomes; j++) {
    for (int32_t level = 0; level < records->outcome[j].columns; level++, column++) {
      const double *own = sums + (column + 1) * groups;
      work->products.sums[column] = db_over_groups(own, groups);
      work->products.squares[column] = squares[column];
      for (size_t k = 0; k < groups; k++) {
        work->means[k + column * groups] = records->outcome[j].centre[subgroup] + own[k] / sums[k];
      }
    }
  }
  const db_subgroup in = {.block = plan->block,
                          .subgroup = subgroup,
                          .mean = work->means,
                          .mass = sums,
                          .mean_stride = groups,
                          .all = work->products};
  db_store_subgroup(plan, &in, &work->subgroup, out);
}

static void prepare_block(const db_means *plan, db_block *block, const db_arena *arena) {
  const db_records *records = &block->records;
  block->shown = *records;
  block->shown.outcomes -= db_appended(plan);
  block->shown.columns -= db_appended(plan);
  block->size = DB_NEW(arena, plan->subgroups, double);
  block->typical_weight = DB_NEW(arena, plan->subgroups, double);
  for (size_t subgroup = 0; subgroup < plan->subgroups; subgroup++) {
    const int32_t first = subgroup > 0 ? plan->walk.end[subgroup - 1] : 0;
    const int32_t end = plan->walk.end[subgroup];
    double total = 0, squares = 0, size = end - first;
    for (int32_t i = first; records->weight && i < end; i++) {
      const int32_t record = plan->walk.order ? plan->walk.order[i] : i;
      const double weight = records->weight[record], frequency = db_frequency(records, record);
      size += weight == 0 ? -1 : frequency - 1;
      total += weight;
      squares += weight * weight / frequency;
    }
    block->size[subgroup] = size;
    block->typical_weight[subgroup] = total > 0 ? squares / total : 1;
  }
}

static void lay_out_parts(db_means *plan, size_t outcomes, size_t columns) {
  const size_t groups = (size_t)plan->groups, controls = (size_t)plan->controls;
  const size_t rest = plan->reference < 0 ? groups : 0, adjusted = db_is_adjusted(plan);
  const size_t slopes = (size_t)plan->control_columns, regressed = plan->regression != NULL;
  const size_t tables = plan->tabulates, terms = (size_t)plan->terms;
  const size_t explained = terms > 0 ? tables * (terms + db_is_curved(plan)) * groups : 0;
  const size_t scaled = tables * (regressed && db_is_binomial(plan->regression->family));
  const db_part_layout parts[DB_PARTS] = {
      [DB_MEAN] = {"mean", "group", "column", groups, columns, 0},
      [DB_REST] = {"rest", "group", "column", rest, columns, 0},
      [DB_RAW] = {"raw", "group", "column", adjusted * groups, columns, 0},
      [DB_RAW_REST] = {"raw_rest", "group", "column", adjusted * rest, columns, 0},
      [DB_COUNT] = {"count", "group", "outcome", groups, outcomes, 0},
      [DB_EVERYONE] = {"everyone", "all", "outcome", 1, outcomes, 0},
      [DB_SPREAD] = {"spread", "all", "column", 1, columns, 0},
      [DB_TIME] = {"time", "group", "outcome", plan->exposed * groups, outcomes, 0},
      [DB_COEFFICIENT] = {"coefficient", "coefficient", "column", tables * (1 + groups + slopes),
                          columns, 0},
      [DB_EXPLAINED] = {"explained", "term and group", "column", explained, columns, 0},
      [DB_ODDS_SCALE] = {"odds_scale", "group", "column", scaled * groups, columns, 0},
      [DB_INFLATION] = {"inflation", "group", "outcome", groups, outcomes, 0},
      [DB_CENTRE] = {"centre", "all", "column", 1, columns, 0},
      [DB_UNEXPLAINED] = {"unexplained", "all", "column", adjusted, columns, 0},
      [DB_INTERCEPT] = {"intercept", "group", "column", adjusted * groups, columns, 0},
      [DB_SLOPE] = {"slope", "control", "column", slopes, columns, 0},
      [DB_STATUS] = {"status", "control", "column", (size_t)db_control_count(plan), columns, 0},
      [DB_CONTROL_CENTRE] = {"control_centre", "control", "outcome", controls, outcomes, 0},
      [DB_APART] = {"apart", "control and group", "outcome", controls * groups, outcomes, 0},
      [DB_LEVER] = {"lever", "control and group", "outcome", controls * groups, outcomes, 0},
      [DB_VARIANCE] = {"variance", "group or all", "column", regressed * (groups + 1), columns, 0},
      [DB_LEVELS] = {"levels", "count", "column", regressed * 4, columns, 0}};
  plan->size = 0;
  for (size_t part = 0; part < DB_PARTS; part++) {
    db_part_layout *layout = plan->part + part;
    *layout = parts[part];
    layout->width *= part < DB_FIRST_DETAIL || plan->details;
    layout->start = plan->size;
    plan->size += layout->width * plan->subgroups * layout->count;
  }
}

void db_prepare_means(db_means *plan, const db_arena *arena) {
  plan->subgroups = (size_t)plan->block->records.subgroups;
  plan->needs = DB_NEW(arena, plan->blocks, db_needs);
  size_t outcomes = 0, columns = 0;
  for (db_block *block = plan->block; block < plan->block + plan->blocks; block++) {
    prepare_block(plan, block, arena);
    db_needs *needs = plan->needs + (block - plan->block);
    *needs = block->estimator.needs;
    needs->records = &block->records;
    needs->controls = db_appended(plan);
    needs->sorting = db_sorting_search(block->estimator.corrector, arena);
    block->first_outcome = outcomes;
    block->first_column = columns;
    outcomes += (size_t)block->shown.outcomes;
    columns += (size_t)block->shown.columns;
  }
  lay_out_parts(plan, outcomes, columns);
  plan->finisher = (db_finisher){&plan->block->records, plan, make_fused_work, finish_fused};
}

void db_take_tangents(db_means *plan, const double *tangents, const db_arena *arena) {
  plan->tangents = tangents;
  for (int32_t b = 0; b < plan->blocks; b++) {
    const db_block *block = plan->block + b;
    db_stepping *stepping = DB_NEW(arena, 1, db_stepping);
    *stepping =
        (db_stepping){plan->regression, &block->shown, plan->exposed ? db_exposure(block) : NULL,
                      tangents + db_tangent_at(plan, 0, block->first_column)};
    /* With cells' intercepts or reports, memberships depend on more than p and q. */
    const db_needs *needs = plan->needs + b;
    bool can_step = (needs->by_cell == &block->records || needs->places) && !needs->reports;
    for (size_t at = 0; at < plan->subgroups * (size_t)block->shown.columns; at++) {
      can_step &= db_can_step(stepping->tangents + at * db_tangent_size(plan->regression));
    }
    db_scoring *scoring = DB_NEW(arena, 1, db_scoring);
    *scoring = db_stepping_scores(stepping);
    plan->needs[b].scoring = can_step ? scoring : NULL;
  }
}

static bool follows_from_sums(const db_means *plan) {
  bool follows = true;
  for (const db_needs *needs = plan->needs; needs < plan->needs + plan->blocks; needs++) {
    follows &= !plan->block[needs - plan->needs].estimator.corrector || needs->sorting;
    follows &= !plan->regression || needs->scoring;
    follows &= needs->by_cell != NULL;
  }
  return follows;
}

db_statistic db_means_statistic(const db_means *plan) {
  const db_estimator *own = &plan->block->estimator;
  const db_needs *needs = &own->needs;
  const bool weighted = needs->by_cell && needs->gram == DB_NO_GRAM && !needs->classifies;
  const bool alone = plan->blocks == 1 && db_appended(plan) == 0 && !plan->regression;
  return (db_statistic){.model = plan,
                        .size = plan->size,
                        .workspace = make_workspace,
                        .compute = compute,
                        .needs = follows_from_sums(plan) ? plan->needs : NULL,
                        .need_count = plan->blocks,
                        .map_memberships = map_memberships,
                        .finisher = weighted && alone && !own->corrector ? &plan->finisher : NULL,
                        .costly = plan->regression != NULL,
                        .streams = own->streams};
}

const void *db_estimator_workspace(const void *memory, int32_t block) {
  return ((const workspace *)memory)->block[block].estimator;
}

const db_correction *db_block_correction(const void *memory, int32_t block) {
  return ((const workspace *)memory)->block[block].correction;
}
