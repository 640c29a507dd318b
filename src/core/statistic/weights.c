#include "weights.h"

#include <math.h>

#include "../base/sort.h"
#include "leverage.h"
#include "means.h"

const char *const db_power_names[DB_POWERS] = {[DB_ABSOLUTE] = "absolute",
                                               [DB_SQUARE] = "square",
                                               [DB_FOURTH] = "fourth",
                                               [DB_OWN] = "own",
                                               [DB_GAP_SQUARE] = "gap_square",
                                               [DB_CLUSTER_SQUARE] = "cluster_square",
                                               [DB_CLUSTER_FOURTH] = "cluster_fourth",
                                               [DB_TOTAL_SQUARE] = "total_square",
                                               [DB_GAP_TOTAL_SQUARE] = "gap_total_square"};

const char *const db_moment_names[DB_MOMENTS] = {[DB_FIRST] = "first",
                                                 [DB_SECOND] = "second",
                                                 [DB_THIRD] = "third",
                                                 [DB_ZERO] = "zero",
                                                 [DB_NEGATIVE] = "negative"};

typedef struct {
  double absolute, total, gap;
} cluster_sums;

/* One subgroup of one block, a chunk at a time. */
typedef struct {
  const db_weighing *weighing;
  const db_means *plan;
  int32_t block;
  db_sample sample; /* as that block saw it */
  db_rows rows;
  double *own_probability, *own_membership; /* count x the model's groups */
  double *probability;                      /* count x reported groups */
  double *weights;                          /* count x means: a */
  double *within;                           /* count x controls */
  cluster_sums *in_cluster;                 /* for each mean, so far in the cluster at hand */
  int32_t cluster;                          /* the one at hand */
  double mass[DB_MAX_GROUPS + 1];           /* sum(w p), and last sum(w) */
  double size[DB_MAX_GROUPS];               /* from set_sizes() */
  double ones[DB_ROWS], absolute[DB_ROWS], square[DB_ROWS], gap[DB_ROWS];
  double each[DB_ROWS], one_record[DB_ROWS]; /* 1 over the frequency, and a weight times that */
} pass;

static const double *part_of(const pass *in, db_part part) {
  const db_block *block = in->plan->block + in->block;
  return db_fitted_part(&in->weighing->fitted, part, in->rows.subgroup, block->first_outcome);
}

/* Where a part's columns of `weights` begin. */
static size_t first_mean(const db_means *plan, db_part part) {
  size_t first = 0;
  for (size_t before = DB_MEAN; before < part; before++) {
    first += plan->part[before].width;
  }
  return first;
}

static double *weights_of(const pass *in, db_part part) {
  return in->weights + first_mean(in->plan, part) * in->rows.count;
}

/* What each group's total is divided by: its weight, or its exposure in average records. */
static void set_sizes(pass *in) {
  const double *mass = part_of(in, DB_COUNT),
               *size = in->plan->exposed ? part_of(in, DB_TIME) : mass;
  double all_mass = 0, all_size = 0;
  for (int32_t r = 0; r < in->plan->groups; r++) {
    all_mass += size[r] > 0 ? mass[r] : 0;
    all_size += size[r] > 0 ? size[r] : 0;
  }
  for (int32_t r = 0; r < in->plan->groups; r++) {
    in->size[r] = size[r] > 0 ? size[r] * (all_mass / all_size) : 0;
  }
}

/* A base's weights are its groups', averaged by their sizes. */
static void set_rest(const pass *in, db_part groups_part, db_part rest_part) {
  const int32_t groups = (int32_t)in->plan->part[rest_part].width, count = in->rows.count;
  const double *own = weights_of(in, groups_part);
  double *rest = memset(weights_of(in, rest_part), 0, sizeof(double) * groups * count);
  for (int32_t r = 0; r < groups; r++, rest += count) {
    double total = 0;
    for (int32_t other = 0; other < groups; other++) {
      total += db_is_in_base(in->plan, other, r) ? in->size[other] : 0;
    }
    for (int32_t other = 0; other < groups; other++) {
      if (db_is_in_base(in->plan, other, r) && in->size[other] > 0) {
        in->plan->walk.vectors->add_scaled(own + other * count, in->size[other] / total, count,
                                           rest);
      }
    }
  }
}

static void set_weights(pass *in) {
  const db_means *plan = in->plan;
  const db_block *block = plan->block + in->block;
  const db_sample *sample = &in->sample;
  const db_rows *rows = &in->rows;
  const size_t own = (size_t)block->records.groups, groups = (size_t)plan->groups;
  const size_t count = (size_t)rows->count, means = db_weighed_means(plan);
  db_chunk chunk = {rows->count,         rows->subgroup,  rows->record,
                    in->own_probability, &sample->places, false};
  db_gather_probabilities(&block->records, sample, db_some_rows(rows), in->own_probability);
  block->estimator.memberships(block->estimator.model,
                               db_estimator_workspace(in->weighing->workspace, in->block), &chunk,
                               in->own_membership);
  memset(in->probability, 0, sizeof(double) * count * groups);
  memset(in->weights, 0, sizeof(double) * count * means);
  for (size_t k = 0; k < own; k++) {
    const size_t r = (size_t)plan->target[k] - 1;
    plan->walk.vectors->add_scaled(in->own_probability + k * count, 1, rows->count,
                                   in->probability + r * count);
    plan->walk.vectors->add_scaled(in->own_membership + k * count,
                                   in->size[r] > 0 ? 1 / in->size[r] : 0, rows->count,
                                   in->weights + r * count);
  }
  memcpy(weights_of(in, DB_RAW), in->weights, sizeof(double) * count * plan->part[DB_RAW].width);
  if (plan->controls > 0) {
    chunk.probability = in->probability;
    db_add_leverage(&in->weighing->fitted, block, &chunk, in->within, in->weights);
  }
  set_rest(in, DB_MEAN, DB_REST);
  set_rest(in, DB_RAW, DB_RAW_REST);
  plan->walk.vectors->add_scaled(in->ones, 1 / *part_of(in, DB_EVERYONE), rows->count,
                                 in->weights + (means - 1) * count);
  for (size_t mean = 0; block->records.weight && mean < means; mean++) {
    double *a = in->weights + mean * count;
    plan->walk.vectors->multiply(a, rows->weight, rows->count, a);
  }
}

static void end_cluster(cluster_sums *sums, double *out) {
  const double square = sums->absolute * sums->absolute;
  out[DB_CLUSTER_SQUARE] += square;
  out[DB_CLUSTER_FOURTH] += square * square;
  out[DB_TOTAL_SQUARE] += sums->total * sums->total;
  out[DB_GAP_TOTAL_SQUARE] += sums->gap * sums->gap;
  *sums = (cluster_sums){0, 0, 0};
}

/* Of one mean, whose gap is to the mean `base`. Leaves a^2 in `square`. */
static void add_powers(pass *in, size_t mean, size_t base, double *out) {
  const db_vectors *vectors = in->plan->walk.vectors;
  const int32_t count = in->rows.count, *cluster = in->weighing->cluster;
  const double *a = in->weights + mean * count;
  for (int32_t i = 0; i < count; i++) {
    in->absolute[i] = fabs(a[i]);
  }
  vectors->multiply(a, in->each, count, in->one_record);
  vectors->multiply(a, in->one_record, count, in->square);
  memcpy(in->gap, a, sizeof(double) * count);
  vectors->add_scaled(in->weights + base * count, -1, count, in->gap);
  out[DB_ABSOLUTE] += vectors->dot(in->absolute, in->ones, count);
  out[DB_SQUARE] += vectors->dot(a, in->one_record, count);
  vectors->multiply(in->square, in->each, count, in->one_record);
  out[DB_FOURTH] += vectors->dot(in->square, in->one_record, count);
  vectors->multiply(in->gap, in->each, count, in->one_record);
  out[DB_GAP_SQUARE] += vectors->dot(in->gap, in->one_record, count);
  cluster_sums *sums = in->in_cluster + mean;
  for (int32_t i = 0, at_hand = in->cluster; cluster && i < count; i++) {
    if (cluster[in->rows.record[i]] != at_hand) {
      end_cluster(sums, out);
      at_hand = cluster[in->rows.record[i]];
    }
    *sums = (cluster_sums){sums->absolute + in->absolute[i], sums->total + a[i],
                           sums->gap + in->gap[i]};
  }
}

static void add_weights(pass *in, double *powers) {
  const db_means *plan = in->plan;
  const db_vectors *vectors = plan->walk.vectors;
  const int32_t count = in->rows.count, reference = plan->reference;
  for (int32_t i = 0; i < count; i++) {
    in->each[i] = 1 / db_frequency(&plan->block->records, in->rows.record[i]);
  }
  size_t mean = 0;
  for (db_part part = DB_MEAN; part <= DB_RAW_REST; part++) {
    const bool is_rest = part == DB_REST || part == DB_RAW_REST;
    const size_t groups = plan->part[part].width;
    for (size_t r = 0; r < groups; r++, mean++) {
      const size_t base = is_rest ? mean : reference >= 0 ? mean - r + reference : mean + groups;
      double *out = powers + mean * DB_POWERS;
      add_powers(in, mean, base, out);
      const double own = vectors->dot(in->square, in->probability + r * count, count);
      const double left_out = plan->reference == DB_EVERYONE_ELSE ? own : 0;
      out[DB_OWN] += is_rest ? vectors->dot(in->square, in->ones, count) - left_out : own;
    }
  }
  add_powers(in, mean, mean, powers + mean * DB_POWERS);
  in->cluster = in->weighing->cluster ? in->weighing->cluster[in->rows.record[count - 1]] : 0;
}

/* Adds a value for each record to each group's sums, and everyone's, which lie `stride` apart. */
static void add_by_group(const pass *in, const double *x, size_t stride, double *out) {
  const size_t groups = (size_t)in->plan->groups;
  const int32_t count = in->rows.count;
  for (size_t r = 0; r <= groups; r++) {
    const double *p = r < groups ? in->probability + r * count : in->ones;
    out[r * stride] += in->plan->walk.vectors->dot(x, p, count);
  }
}

/* Sets x[count] to the outcome less its centre and what the appended columns explain, over its
 * scale. */
static void set_residuals(pass *in, const db_outcome *outcome, size_t column, double *x) {
  const db_block *block = in->plan->block + in->block;
  db_rows *rows = &in->rows;
  const db_part slopes = in->plan->exposed ? DB_CENTRE : DB_SLOPE;
  const double *slope = db_fitted_part(&in->weighing->fitted, slopes, rows->subgroup, column);
  db_gather_values(outcome, rows, x);
  for (int32_t a = 0; a < db_appended(in->plan); a++) {
    db_gather_values(block->records.outcome + block->shown.outcomes + a, rows, in->gap);
    in->plan->walk.vectors->add_scaled(in->gap, -slope[a], rows->count, x);
  }
  const double unit = 1 / outcome->scale[rows->subgroup];
  for (int32_t i = 0; i < rows->count; i++) {
    x[i] *= unit;
  }
}

static void add_moments(pass *in, const db_outcome *outcome, size_t column, double *moments) {
  db_rows *rows = &in->rows;
  double *x = rows->scratch[0], *weighted = rows->scratch[1];
  double *everyone = moments + (size_t)in->plan->groups * DB_MOMENTS, zero = 0, negative = 0;
  for (int32_t i = 0; i < rows->count; i++) {
    const double y = outcome->value[rows->record[i]];
    zero += (y == 0) * rows->weight[i];
    negative += (y < 0) * rows->weight[i];
  }
  everyone[DB_ZERO] += zero;
  everyone[DB_NEGATIVE] += negative;
  set_residuals(in, outcome, column, x);
  memcpy(weighted, rows->weight, sizeof(double) * rows->count);
  for (size_t power = DB_FIRST; power <= DB_THIRD; power++) {
    in->plan->walk.vectors->multiply(weighted, x, rows->count, weighted);
    add_by_group(in, weighted, DB_MOMENTS, moments + power);
  }
}

/* `moments` are the block's first outcome's, and those of the next lie `stride` on. */
static void add_subgroup(pass *in, const db_walk *walk, size_t subgroup, double *powers,
                         double *moments, size_t stride) {
  const db_records *shown = &in->plan->block[in->block].shown;
  memset(in->mass, 0, sizeof in->mass);
  db_start_rows(walk, subgroup, &in->rows);
  set_sizes(in);
  while (db_next_rows(walk, shown->weight, &in->rows)) {
    set_weights(in);
    add_weights(in, powers);
    add_by_group(in, in->rows.weight, 1, in->mass);
    size_t column = in->plan->block[in->block].first_column;
    for (int32_t j = 0; j < shown->outcomes; column += (size_t)shown->outcome[j++].columns) {
      if (shown->outcome[j].value) {
        add_moments(in, shown->outcome + j, column, moments + j * stride);
      }
    }
  }
  for (size_t mean = 0; mean < db_weighed_means(in->plan); mean++) {
    end_cluster(in->in_cluster + mean, powers + mean * DB_POWERS);
  }
  for (int32_t j = 0; j < shown->outcomes; j++, moments += stride) {
    for (size_t at = 0; at < DB_MOMENTS * ((size_t)in->plan->groups + 1); at++) {
      moments[at] /= in->mass[at / DB_MOMENTS];
    }
  }
}

static pass *make_pass(const db_weighing *weighing, const db_arena *arena) {
  const db_means *plan = weighing->fitted.plan;
  const int32_t groups = plan->block->records.groups;
  pass *in = DB_NEW_ALIGNED(arena, 1, pass);
  in->weighing = weighing;
  in->plan = plan;
  in->own_probability = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  in->own_membership = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  in->probability = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  in->weights = DB_NEW_ALIGNED(arena, DB_ROWS * db_weighed_means(plan), double);
  in->within = DB_NEW_ALIGNED(arena, DB_ROWS * plan->controls, double);
  in->in_cluster = DB_NEW(arena, db_weighed_means(plan), cluster_sums);
  for (int32_t i = 0; i < DB_ROWS; i++) {
    in->ones[i] = 1;
  }
  return in;
}

void db_add_linear_weights(const db_weighing *weighing, const db_arena *arena, double *powers,
                           double *moments) {
  const db_means *plan = weighing->fitted.plan;
  const db_records *records = &plan->block->records;
  db_walk by_cluster = plan->walk;
  if (weighing->cluster) {
    const int32_t *order =
        db_sort_by(weighing->cluster, weighing->clusters, records->n, NULL, arena);
    by_cluster.order = db_sort_by(records->subgroup, records->subgroups, records->n, order, arena);
  }
  const size_t per_subgroup = DB_MOMENTS * ((size_t)plan->groups + 1);
  const size_t per_outcome = per_subgroup * plan->subgroups;
  pass *in = make_pass(weighing, arena);
  for (; in->block < plan->blocks; in->block++) {
    in->sample = *weighing->sample;
    in->sample.places.correction = db_block_correction(weighing->workspace, in->block);
    double *own_moments = moments + plan->block[in->block].first_outcome * per_outcome;
    for (size_t s = 0; s < plan->subgroups; s++, powers += DB_POWERS * db_weighed_means(plan)) {
      add_subgroup(in, &by_cluster, s, powers, own_moments + s * per_subgroup, per_outcome);
    }
  }
}
