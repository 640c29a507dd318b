#include "within.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../base/unrolled.h"
#include "cell-sums.h"
#include "weighted.h"

/* A column is redundant if the others leave it less of its sum of squares than this. */
#define REDUNDANT 1e-10

/* A bound on the relative error of a sum of squares. */
#define ROUNDING 1e-13

/* A mean may depend by this much on an effect that the records do not determine. */
#define NEGLIGIBLE 1e-3

typedef struct {
  db_moments band, whole;  /* the second by subgroup */
  db_within_sums sums;     /* `within` has place taken out; `cell` serves cells only */
  db_moments whole_within; /* that, by subgroup */
  /* groups x groups for each band, and then for each subgroup. What group k's total gains is column
   * k times the regression's sums of p y. A subgroup's serves the bands that borrow from it. */
  double *lever;
  double *rounding; /* groups for each of those: what taking out place may leave of a square */
  double *noise;    /* groups x subgroups */
  double *factor;   /* groups x groups */
  double *x;        /* DB_ROWS x 2 groups, for a chunk */
  /* Without cells. Column k of a band's `projection` predicts p[k] from place. */
  db_rows rows;
  db_products products;
  double *projection;
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_within *within = model;
  const db_records *records = within->bands->records, *by_band = &within->bands->by_cell;
  const size_t groups = (size_t)records->groups, both = db_cells(by_band) + db_cells(records);
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->band = db_make_moments(by_band, arena);
  work->whole = db_make_moments(records, arena);
  work->whole_within = db_make_moments(records, arena);
  work->lever = DB_NEW_ALIGNED(arena, both * groups, double);
  work->rounding = DB_NEW_ALIGNED(arena, both, double);
  work->noise = DB_NEW_ALIGNED(arena, db_cells(records), double);
  work->factor = DB_NEW_ALIGNED(arena, groups * groups, double);
  work->x = DB_NEW_ALIGNED(arena, 2 * groups * DB_ROWS, double);
  if (within->cells) {
    work->sums = db_make_within_sums(within->cells, arena);
    return work;
  }
  work->sums.within = db_make_moments(by_band, arena);
  work->products = db_make_products(2 * records->groups, records->columns, 1, arena);
  work->projection = DB_NEW_ALIGNED(arena, db_cells(by_band) * groups, double);
  return work;
}

/* out[count x groups]: the columns that stand for place. They add up to an intercept. */
static void gather_places(const db_places *places, int32_t groups, const int32_t *record,
                          int32_t count, double *out) {
  if (places->area) {
    db_gather_priors(places, groups, (db_some){record, 0, count}, out);
    return;
  }
  for (int32_t at = 0; at < count * groups; at++) {
    out[at] = at < count;
  }
}

/* Copies the probabilities' part of the products, whose first half is place. */
static void keep_probabilities(const db_records *records, db_products products, size_t band,
                               db_moments out) {
  const size_t groups = (size_t)records->groups, first = band * groups;
  for (size_t k = 0; k < groups; k++) {
    memcpy(out.gram + (first + k) * groups, products.gram + (groups + k) * 2 * groups + groups,
           sizeof(double) * groups);
  }
  for (size_t column = 0; column < (size_t)records->columns; column++) {
    memcpy(out.sums + (column + 1) * db_cells(records) + first,
           products.sums + (2 * column + 1) * groups, sizeof(double) * groups);
  }
}

static void take_out_places(const db_records *records, size_t band, workspace *work) {
  const int32_t groups = records->groups, size = 2 * groups;
  const size_t first = band * groups;
  double *gram = work->products.gram, least[DB_MAX_GROUPS];
  for (int32_t k = 0; k < groups; k++) {
    double mass = 0;
    for (int32_t m = 0; m < groups; m++) {
      mass += gram[groups + k + m * size];
    }
    work->band.sums[first + k] = mass;
    least[k] = REDUNDANT * gram[k + k * size];
  }
  keep_probabilities(records, work->products, band, work->band);
  (void)db_reveal_rank(gram, size, groups, least);
  for (size_t column = 0; column < (size_t)records->columns; column++) {
    db_forward(gram, size, groups, work->products.sums + column * size);
  }
  keep_probabilities(records, work->products, band, work->sums.within);
  for (int32_t k = 0; k < groups; k++) {
    double *projection = work->projection + (first + k) * groups;
    for (int32_t m = 0; m < groups; m++) {
      projection[m] = gram[groups + k + m * size];
    }
    db_backward(gram, size, groups, projection);
    work->rounding[first + k] = 0;
    for (int32_t m = 0; m < groups; m++) {
      work->rounding[first + k] += ROUNDING / REDUNDANT * least[m] * projection[m] * projection[m];
    }
  }
}

/* The products of place and the probabilities, from sums that the fused job took. */
static void copy_products(const db_records *records, const db_sums *sums, size_t band,
                          db_products out) {
  const size_t groups = (size_t)records->groups, size = 2 * groups, stride = sums->stride;
  const db_sum_layout *at = sums->at;
  const double *cell = sums->values + band * at->cell_size * stride;
  for (size_t k = 0; k < groups; k++) {
    db_copy_sums(cell, stride, at->place_gram + k * groups, groups, out.gram + k * size);
    db_copy_sums(cell, stride, at->place_by_p + k * groups, groups, out.gram + k * size + groups);
    db_copy_sums(cell, stride, at->gram + k * groups, groups,
                 out.gram + (groups + k) * size + groups);
  }
  for (size_t column = 0; column < (size_t)records->columns; column++) {
    double *own = out.sums + column * size;
    db_copy_sums(cell, stride, at->place_by_column + column * groups, groups, own);
    db_copy_sums(cell, stride, (column + 1) * groups, groups, own + groups);
  }
}

static void sum_by_places(const db_within *within, const db_sample *sample, workspace *work) {
  const db_records *records = &within->bands->by_cell;
  db_rows *rows = &work->rows;
  for (size_t band = 0; band < (size_t)records->subgroups; band++) {
    db_clear_products(work->products, records->columns);
    db_start_rows(&within->walk, band, rows);
    if (sample->sums) {
      copy_products(records, sample->sums, band, work->products);
    }
    while (!sample->sums && db_next_rows(&within->walk, sample->weight, rows)) {
      gather_places(&sample->places, records->groups, rows->record, rows->count, work->x);
      db_gather_probabilities(records, sample, db_some_rows(rows),
                              work->x + (size_t)rows->count * records->groups);
      db_add_products(within->walk.vectors, records, rows, work->x, work->products);
    }
    take_out_places(records, band, work);
  }
}

static double lower_entry(const double *lower, size_t size, size_t k, size_t m) {
  return m > k ? lower[m + k * size] : lower[k + m * size];
}

/* out[groups x groups] += diag(sum(w p)) - sum(w p p'), which turns b into the totals' gains. */
static void add_blur(size_t groups, size_t band, db_moments sums, double *out) {
  for (size_t k = 0; k < groups; k++) {
    for (size_t m = 0; m < groups; m++) {
      out[m + k * groups] += (m == k) * sums.sums[k + band * groups] -
                             lower_entry(sums.gram + band * groups * groups, groups, k, m);
    }
  }
}

/* Turns a blur into the lever of the band or subgroup `at`, and returns whether that determines
 * every mean. Only differences in b matter, so the largest group's is taken as zero. */
static bool solve(int32_t groups, size_t at, db_moments plain, db_moments within,
                  const double *rounding, double *factor, double *lever) {
  const size_t first = at * groups;
  const double *mass = plain.sums + first, *gram = plain.gram + first * groups;
  double least[DB_MAX_GROUPS];
  int32_t largest = 0;
  for (int32_t k = 0; k < groups; k++) {
    least[k] = REDUNDANT * gram[k + k * groups] + rounding[k];
    largest = mass[k] > mass[largest] ? k : largest;
  }
  least[largest] = INFINITY;
  memcpy(factor, within.gram + first * groups, sizeof(double) * groups * groups);
  (void)db_reveal_rank(factor, groups, groups, least);
  bool all = true;
  for (int32_t k = 0; k < groups; k++, lever += groups) {
    bool determined = true;
    db_forward(factor, groups, groups, lever);
    for (int32_t m = 0; mass[k] > 0 && m < groups; m++) {
      determined &= m == largest || !db_is_dropped(factor, groups, m) ||
                    fabs(lever[m]) <= NEGLIGIBLE * mass[k];
    }
    db_backward(factor, groups, groups, lever);
    lever[largest] = determined ? 0 : NAN;
    all &= determined;
  }
  return all;
}

static void set_levers(const db_within *within, workspace *work, double *events) {
  const db_cell_layout *bands = within->bands;
  const int32_t size = bands->records->groups;
  const size_t groups = (size_t)size, square = groups * groups, cells = db_cells(bands->records);
  const size_t count = (size_t)bands->by_cell.subgroups;
  double *borrowed = work->lever + count * square, *rounding = work->rounding + count * groups;
  memset(work->lever, 0, sizeof(double) * (count * square + cells * groups));
  memset(rounding, 0, sizeof(double) * cells);
  for (size_t band = 0; band < count; band++) {
    const size_t subgroup = (size_t)bands->subgroup[band] - 1;
    double *lever = work->lever + band * square, *own = work->rounding + band * groups;
    for (size_t k = 0; k < groups; k++) {
      own[k] = within->named && !within->named[subgroup] ? INFINITY : own[k];
      rounding[k + subgroup * groups] += own[k];
    }
    add_blur(groups, band, work->band, lever);
    if (!solve(size, band, work->band, work->sums.within, own, work->factor, lever)) {
      memset(lever, 0, sizeof(double) * square);
      add_blur(groups, band, work->band, borrowed + subgroup * square);
      events[DB_EVENT_RANK] += count * groups > cells;
    }
  }
  for (size_t s = 0; s * groups < cells; s++) {
    (void)solve(size, s, work->whole, work->whole_within, rounding + s * groups, work->factor,
                borrowed + s * square);
  }
  for (size_t band = 0; band < count; band++) {
    within->walk.vectors->add_scaled(borrowed + (size_t)(bands->subgroup[band] - 1) * square, 1,
                                     size * size, work->lever + band * square);
  }
}

/* Adds what a band's regression makes of each mean, and its noise. */
static void add_band(const db_cell_layout *bands, size_t band, workspace *work, double *out) {
  const size_t groups = (size_t)bands->records->groups, cells = db_cells(bands->records);
  const size_t first = (size_t)(bands->subgroup[band] - 1) * groups;
  const double *gram = work->sums.within.gram + band * groups * groups;
  for (size_t k = 0; k < groups; k++) {
    const double *lever = work->lever + (band * groups + k) * groups;
    const double mass = work->whole.sums[first + k];
    for (size_t m = 0; mass > 0 && m < groups; m++) {
      const double *sums = work->sums.within.sums + band * groups + m;
      for (size_t column = 0; column < (size_t)bands->records->columns; column++) {
        out[first + k + column * cells] +=
            lever[m] / mass * sums[(column + 1) * db_cells(&bands->by_cell)];
      }
      for (size_t j = 0; j < groups; j++) {
        work->noise[first + k] +=
            lever[m] / mass * lower_entry(gram, groups, m, j) * lever[j] / mass;
      }
    }
  }
}

static void estimate(const void *model, void *memory, const db_sample *sample, double *out,
                     double *events) {
  const db_within *within = model;
  const db_cell_layout *bands = within->bands;
  workspace *work = memory;
  if (within->cells) {
    db_set_within_sums(within->cells, sample, work->sums);
    db_add_up_cells(within->cells, work->sums.cell, work->band);
  } else {
    sum_by_places(within, sample, work);
  }
  db_add_up_cells(bands, work->band, work->whole);
  db_add_up_cells(bands, work->sums.within, work->whole_within);
  db_weighted_means(bands->records, work->whole.sums, out);
  set_levers(within, work, events);
  memset(work->noise, 0, sizeof(double) * db_cells(bands->records));
  for (size_t band = 0; band < (size_t)bands->by_cell.subgroups; band++) {
    add_band(bands, band, work, out);
  }
}

/* out[groups]: the probabilities of a chunk's record i, less those that its place predicts. */
INLINE void deviate(const db_within *within, const workspace *work, const db_chunk *chunk, size_t i,
                    size_t band, double *out, size_t groups) {
  const size_t count = (size_t)chunk->count;
  UNROLL
  for (size_t k = 0; k < groups; k++) {
    out[k] = chunk->probability[i + k * count];
  }
  if (within->cells) {
    const size_t cell = db_subgroup_of(&within->cells->by_cell, chunk->record[i]);
    const double *mass = work->sums.cell.sums + cell * groups, total = db_over_groups(mass, groups);
    for (size_t k = 0; total > 0 && k < groups; k++) {
      out[k] -= mass[k] / total;
    }
    return;
  }
  const double *projection = work->projection + band * groups * groups;
  UNROLL
  for (size_t m = 0; m < groups; m++) {
    UNROLL
    for (size_t k = 0; k < groups; k++) {
      out[k] -= projection[m + k * groups] * work->x[i + m * count];
    }
  }
}

INLINE void set_memberships(const db_within *within, const workspace *work, const db_chunk *chunk,
                            double *out, size_t groups) {
  const db_records *by_band = &within->bands->by_cell;
  const size_t count = (size_t)chunk->count;
  double deviation[DB_MAX_GROUPS] = {0};
  for (size_t i = 0; i < count; i++) {
    const size_t band =
        chunk->is_made_up ? chunk->subgroup : db_subgroup_of(by_band, chunk->record[i]);
    const double *lever = work->lever + band * groups * groups;
    deviate(within, work, chunk, i, band, deviation, groups);
    UNROLL
    for (size_t k = 0; k < groups; k++, lever += groups) {
      double member = chunk->probability[i + k * count];
      UNROLL
      for (size_t m = 0; m < groups; m++) {
        member += lever[m] * deviation[m];
      }
      out[i + k * count] = member;
    }
  }
}

static void memberships(const void *model, const void *memory, const db_chunk *chunk, double *out) {
  const db_within *within = model;
  const workspace *work = memory;
  const int32_t groups = within->bands->records->groups;
  if (!within->cells) {
    gather_places(chunk->places, groups, chunk->record, chunk->count, work->x);
  }
  BY_GROUPS(set_memberships, (size_t)groups, within, work, chunk, out);
}

static const double *mass(const void *model, const void *memory) {
  (void)model;
  return ((const workspace *)memory)->whole.sums;
}

static void noise(const void *model, const void *memory, size_t subgroup, double *out) {
  const size_t groups = (size_t)((const db_within *)model)->bands->records->groups;
  const double *own = ((const workspace *)memory)->noise + subgroup * groups;
  for (size_t k = 0; k < groups; k++) {
    out[k] = isnan(own[k]) ? INFINITY : fmax(own[k], 0);
  }
}

db_estimator db_within_estimator(const db_within *within) {
  const db_needs needs = {.by_cell =
                              within->cells ? &within->cells->by_cell : &within->bands->by_cell,
                          .gram = DB_WHOLE_GRAM,
                          .places = !within->cells};
  return (db_estimator){.model = within,
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .streams = true,
                        .needs = needs,
                        .mass = mass,
                        .memberships = memberships,
                        .noise = noise};
}
