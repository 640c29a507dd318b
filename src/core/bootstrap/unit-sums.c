#include "unit-sums.h"

#include "../estimator/rows.h"
#include "fusable.h"

/* The sums of all units together, in 256 MB. */
#define MOST_SUMS ((size_t)1 << 25)

/* With fewer records to each cell of a unit, there is little to gain. */
enum { LEAST_RECORDS = 3 };

int32_t db_most_summed_units(const db_statistic *statistic, const db_race *race) {
  const db_statistic *summed = db_summed(statistic);
  if (race->draw || !summed->needs || (statistic->raking && statistic->raking->most_steps > 0)) {
    return 0;
  }
  size_t size = 1, cells = 1;
  for (const db_needs *needs = summed->needs; needs < summed->needs + summed->need_count; needs++) {
    if (needs->gram != DB_WHOLE_GRAM || needs->classifies || needs->reports || needs->sorting) {
      return 0;
    }
    size = db_lay_out_block(needs, size).end;
    cells = cells > (size_t)needs->by_cell->subgroups ? cells : (size_t)needs->by_cell->subgroups;
  }
  const size_t worth = (size_t)race->n / LEAST_RECORDS / cells;
  return (int32_t)(worth < MOST_SUMS / size ? worth : MOST_SUMS / size);
}

/* Some records of one cell. */
typedef struct {
  const db_needs *needs;
  const db_design *design;
  const db_vectors *vectors;
  db_summed_block *block;
  db_rows rows;
  size_t subgroup;
  double *parts;                 /* count x 2 groups: p, and then q */
  db_outcome *outcome, *control; /* for the scores: theirs alone, less their centres */
} chunk;

/* One record's p and q, and those times its weight. */
typedef struct {
  double part[2 * DB_MAX_GROUPS], weighted[2 * DB_MAX_GROUPS], weight;
  int32_t record;
} one_record;

static void take_record(const chunk *in, size_t i, one_record *out) {
  out->record = in->rows.record[i];
  out->weight = in->rows.weight[i] * db_count_scale(in->design, out->record);
  for (size_t j = 0; j < 2 * (size_t)in->needs->records->groups; j++) {
    out->part[j] = in->parts[i + j * (size_t)in->rows.count];
    out->weighted[j] = out->weight * out->part[j];
  }
}

static inline void add_times(const double *x, double scale, size_t from, size_t end, double *out) {
  for (size_t j = from; j < end; j++) {
    out[j] += scale * x[j];
  }
}

static void add_to_cell(const chunk *in, const one_record *own, double *cell) {
  const db_records *records = in->needs->records;
  const db_sum_layout *at = &in->block->layout.at;
  const size_t groups = (size_t)records->groups, places = in->needs->places ? groups : 0;
  const double *p = own->weighted, *q = p + groups;
  add_times(p, 1, 0, groups, cell);
  for (size_t k = 0; k < groups; k++) {
    add_times(p, own->part[k], k, groups, cell + at->gram + k * groups);
    add_times(q, own->part[groups + k], k, places, cell + at->place_gram + k * groups);
    add_times(p, own->part[groups + k], 0, places, cell + at->place_by_p + k * groups);
  }
  size_t first = 0;
  for (const db_outcome *y = records->outcome; y < records->outcome + records->outcomes; y++) {
    const size_t column = first + (y->value ? 0 : (size_t)y->code[own->record] - 1);
    const double value = y->value ? db_centred(y, own->record) : 1;
    add_times(p, value, 0, groups, cell + (column + 1) * groups);
    add_times(q, value, 0, places, cell + at->place_by_column + column * groups);
    first += (size_t)y->columns;
  }
}

/* Overwrites x[1 + controls]. */
static void add_to_products(const chunk *in, const one_record *own, double *x, double *out) {
  const db_records *records = in->needs->records;
  const db_sum_layout *at = &in->block->layout.at;
  const db_outcome *control = records->outcome + records->outcomes - in->needs->controls;
  x[0] = 1;
  for (size_t a = 1; a < at->leading; a++) {
    x[a] = db_centred(control + a - 1, own->record);
  }
  for (size_t a = 0; a < at->leading; a++) {
    add_times(x, own->weight * x[a], a, at->leading, out + a * at->leading);
  }
  size_t first = 0;
  for (const db_outcome *y = records->outcome; y < control; y++) {
    const size_t column = first + (y->value ? 0 : (size_t)y->code[own->record] - 1);
    const double value = y->value ? db_centred(y, own->record) : 1;
    add_times(x, own->weight * value, 0, at->leading,
              out + at->product_sums + column * at->leading);
    out[at->product_squares + column] += y->value ? own->weight * value * value : 0;
    first += (size_t)y->columns;
  }
}

static bool next_chunk(const db_walk *walk, const db_sample *sample, chunk *in) {
  const db_records *records = in->needs->records;
  db_rows *rows = &in->rows;
  if (!db_next_rows(walk, records->weight, rows)) {
    return false;
  }
  const size_t size = (size_t)rows->count * (size_t)records->groups;
  in->subgroup = db_subgroup_of(records, rows->record[0]);
  db_gather_probabilities(records, sample, db_some_rows(rows), in->parts);
  if (in->needs->places && sample->places.area) {
    db_gather_priors(&sample->places, records->groups, db_some_rows(rows), in->parts + size);
    return true;
  }
  for (size_t at = 0; at < size; at++) {
    in->parts[size + at] = in->needs->places && at < (size_t)rows->count;
  }
  return true;
}

static double *sums_of(const db_unit_sums *sums, const chunk *in, const one_record *own) {
  return sums->values + (size_t)(in->design->unit[own->record] - 1) * sums->size;
}

/* Overwrites room[1 + controls]. */
static void add_sums(const chunk *in, double *room, const db_unit_sums *sums) {
  const db_block_layout *layout = &in->block->layout;
  const size_t cell = layout->first + in->rows.subgroup * layout->at.cell_size;
  const size_t products = layout->first + layout->at.all + in->subgroup * layout->at.product_size;
  one_record own = {0};
  for (size_t i = 0; i < (size_t)in->rows.count; i++) {
    take_record(in, i, &own);
    add_to_cell(in, &own, sums_of(sums, in, &own) + cell);
    add_to_products(in, &own, room, sums_of(sums, in, &own) + products);
  }
}

/* Sets out[count] to some columns in the chunk's records. It has room for DB_ROWS of each. */
static void pack_rows(const db_outcome *columns, int32_t count, const db_rows *rows,
                      db_outcome *out) {
  for (int32_t j = 0; j < count; j++) {
    if (columns[j].value) {
      db_gather_values(columns + j, rows, (double *)out[j].value);
    }
    for (int32_t i = 0; columns[j].code && i < rows->count; i++) {
      ((int32_t *)out[j].code)[i] = columns[j].code[rows->record[i]];
    }
  }
}

static db_outcome *make_packed(const db_outcome *columns, int32_t count, const db_arena *arena) {
  db_outcome *out = DB_NEW(arena, count, db_outcome);
  for (int32_t j = 0; j < count; j++) {
    out[j] = (db_outcome){.value = columns[j].value ? DB_NEW(arena, DB_ROWS, double) : NULL,
                          .code = columns[j].code ? DB_NEW(arena, DB_ROWS, int32_t) : NULL,
                          .columns = columns[j].columns};
  }
  return out;
}

/* Sets out[groups x terms] to `by` times record i's terms, but for the levels'. */
static void set_terms(const chunk *in, const db_row_scores *scores, size_t i, const double *by,
                      double *out) {
  const size_t groups = (size_t)in->needs->records->groups;
  double *pair = out + DB_SCORE_KINDS * groups;
  for (size_t k = 0; k < groups; k++) {
    for (size_t j = k; j < DB_SCORE_KINDS * groups; j += groups) {
      out[j] = by[k] * scores->score[i + j * DB_STRIP];
    }
    pair[k] = by[k];
    pair[groups + k] = out[k + DB_FIRST_SCORE * groups];
  }
  for (size_t a = 0; a < (size_t)in->needs->scoring->controls; a++) {
    const double x = in->control[a].value[i];
    for (size_t j = 0; j < 2 * groups; j++) {
      pair[j + (a + 1) * 2 * groups] = x * pair[j];
    }
  }
}

/* A record's levels have the pair of 1. */
static void add_terms(const chunk *in, int32_t record, const double *terms, double scale,
                      double *out) {
  const db_scoring *scoring = in->needs->scoring;
  const int32_t groups = in->needs->records->groups;
  const int32_t size = groups * (DB_SCORE_KINDS + 2 * (1 + scoring->controls));
  in->vectors->add_scaled(terms, scale, size, out);
  for (int32_t f = 0; f < scoring->factors; f++) {
    add_times(terms + DB_SCORE_KINDS * groups, scale, 0, 2 * (size_t)groups,
              out + size + 2 * groups * (scoring->level[f][record] - 1));
  }
}

/* For one column. Overwrites terms[groups x terms]. */
static void add_scores(const chunk *in, size_t column, const db_row_scores *scores, double *terms,
                       const db_unit_sums *sums) {
  const db_block_layout *layout = &in->block->layout;
  const size_t groups = (size_t)in->needs->records->groups, size = groups * layout->terms;
  const size_t cell = in->rows.subgroup, columns = (size_t)in->needs->scoring->columns;
  const size_t fit = layout->first_fit + (column + in->subgroup * columns) * layout->fit_size;
  const size_t second = layout->second + (column + cell * columns) * 4 * groups * groups;
  const double *map = in->block->map + 2 * groups * groups * cell;
  double *by_part = in->block->by_part + (column + cell * columns) * 2 * groups * size;
  one_record own = {0};
  for (size_t i = 0; i < (size_t)in->rows.count; i++) {
    double member[DB_MAX_GROUPS], counted[DB_MAX_GROUPS];
    take_record(in, i, &own);
    double *out = sums_of(sums, in, &own) + fit;
    for (size_t k = 0; k < groups; k++) {
      member[k] = scores->exposure[i] *
                  in->vectors->dot(map + 2 * groups * k, own.weighted, 2 * (int32_t)groups);
      counted[k] = scores->exposure[i] * in->rows.weight[i];
      out[size + (size_t)scores->bin[i]] += member[k];
    }
    set_terms(in, scores, i, member, terms);
    add_terms(in, own.record, terms, 1, out);
    set_terms(in, scores, i, counted, terms);
    for (size_t j = 0; j < 2 * groups; j++) {
      add_terms(in, own.record, terms, own.part[j], by_part + j * size);
      add_times(terms + DB_SECOND_SCORE * groups, own.weighted[j] / in->rows.weight[i], 0,
                2 * groups, sums_of(sums, in, &own) + second + 2 * j * groups);
    }
  }
}

static void sum_scores(const db_walk *walk, const db_sample *sample, const db_arena *arena,
                       chunk *in, const db_unit_sums *sums) {
  const db_records *records = in->needs->records;
  const db_scoring *scoring = in->needs->scoring;
  const size_t groups = (size_t)records->groups, size = groups * in->block->layout.terms;
  const size_t cells = (size_t)in->needs->by_cell->subgroups;
  db_row_scores *scores = DB_NEW_ALIGNED(arena, 1, db_row_scores);
  scores->score = DB_NEW_ALIGNED(arena, DB_STRIP * groups * DB_SCORE_KINDS, double);
  double *terms = DB_NEW(arena, size, double);
  in->block->by_part = DB_NEW(arena, size * 2 * groups * scoring->columns * cells, double);
  in->block->subgroup = DB_NEW(arena, cells, int32_t);
  in->outcome = make_packed(records->outcome, records->outcomes, arena);
  in->control = make_packed(scoring->control, scoring->controls, arena);
  for (size_t cell = 0; cell < cells; cell++) {
    for (db_start_rows(walk, cell, &in->rows); next_chunk(walk, sample, in);) {
      const db_packed_rows rows = {in->subgroup, 0,           in->rows.count,
                                   in->outcome,  in->control, in->rows.record};
      in->block->subgroup[cell] = (int32_t)in->subgroup;
      pack_rows(records->outcome, records->outcomes, &in->rows, in->outcome);
      pack_rows(scoring->control, scoring->controls, &in->rows, in->control);
      for (int32_t column = 0; column < scoring->columns; column++) {
        scoring->score(scoring->model, &rows, column, scores);
        add_scores(in, (size_t)column, scores, terms, sums);
      }
    }
  }
}

/* The full sample's sums are the units', without what the design scales their counts by. */
static void map_full_sample(const db_statistic *summed, int32_t b, const db_design *design,
                            const db_arena *arena, const db_unit_sums *sums) {
  db_summed_block *block = sums->block + b;
  const size_t size = block->layout.at.size;
  double *total = DB_NEW(arena, size, double);
  for (size_t unit = 0; unit < (size_t)design->units; unit++) {
    add_times(sums->values + unit * sums->size + block->layout.first, 1 / design->unit_scale[unit],
              0, size, total);
  }
  const db_sums full = {.at = &block->layout.at, .values = total, .unvaried = total, .stride = 1};
  block->map = DB_NEW(arena, block->layout.maps, double);
  summed->map_memberships(summed->model, summed->workspace(summed->model, arena), b, &full,
                          block->map);
}

static void keep_live_sums(size_t units, const db_arena *arena, db_unit_sums *sums) {
  bool *is_live = DB_NEW(arena, sums->size, bool);
  sums->place = DB_NEW(arena, sums->size, size_t);
  for (size_t at = 0; at < units * sums->size; at += sums->size) {
    for (size_t j = 0; j < sums->size; j++) {
      is_live[j] |= sums->values[at + j] != 0;
    }
  }
  for (size_t j = 0; j < sums->size; j++) {
    sums->place[sums->live] = j;
    sums->live += is_live[j];
  }
  for (size_t unit = 0; unit < units; unit++) {
    for (size_t j = 0; j < sums->live; j++) {
      sums->values[j + unit * sums->live] = sums->values[sums->place[j] + unit * sums->size];
    }
  }
}

const db_unit_sums *db_sum_units(const db_statistic *statistic, const db_design *design,
                                 const db_race *race, const db_vectors *vectors,
                                 const db_arena *arena) {
  const db_statistic *summed = db_summed(statistic);
  const db_sample sample = db_fitted_sample(race, NULL, NULL);
  db_unit_sums *sums = DB_NEW(arena, 1, db_unit_sums);
  sums->block = DB_NEW(arena, summed->need_count, db_summed_block);
  for (int32_t b = 0; b < summed->need_count; b++) {
    sums->block[b].layout = db_lay_out_block(summed->needs + b, sums->size);
    sums->size = sums->block[b].layout.end;
  }
  sums->values = DB_NEW(arena, sums->size * (size_t)design->units, double);
  chunk *in = DB_NEW_ALIGNED(arena, 1, chunk);
  in->parts = DB_NEW_ALIGNED(arena, (size_t)2 * DB_ROWS * race->groups, double);
  in->design = design;
  in->vectors = vectors;
  for (int32_t b = 0; b < summed->need_count; b++) {
    in->needs = summed->needs + b;
    in->block = sums->block + b;
    const db_walk walk = db_make_walk(in->needs->by_cell, vectors, arena);
    double *room = DB_NEW(arena, 1 + in->needs->controls, double);
    for (size_t cell = 0; cell < (size_t)in->needs->by_cell->subgroups; cell++) {
      for (db_start_rows(&walk, cell, &in->rows); next_chunk(&walk, &sample, in);) {
        add_sums(in, room, sums);
      }
    }
    if (in->needs->scoring) {
      map_full_sample(summed, b, design, arena, sums);
      sum_scores(&walk, &sample, arena, in, sums);
    }
  }
  keep_live_sums((size_t)design->units, arena, sums);
  return sums;
}
