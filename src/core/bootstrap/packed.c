#include "packed.h"

#include <math.h>

#include "../base/poll.h"
#include "../base/sort.h"
#include "../race/bisg.h"

enum { PADDING = 3 * DB_CHUNK };

/* Each less `first`. */
static const int32_t *sorted_integers(const db_design *design, const int32_t *x, int32_t first,
                                      const db_arena *arena) {
  int32_t *out = x ? DB_NEW(arena, (size_t)design->n + PADDING, int32_t) : NULL;
  for (int32_t i = 0; out && i < design->n; i++) {
    db_poll_at(i);
    out[i] = x[db_record_at(design, i)] - first;
  }
  return out;
}

static double weight_at(const db_records *records, const db_design *design, int32_t position) {
  const int32_t record = db_record_at(design, position);
  return (records->weight ? records->weight[record] : 1) * db_count_scale(design, record);
}

static const float *sorted_weights(const db_records *records, const db_design *design,
                                   const int32_t *subgroup_end, const db_arena *arena,
                                   double *scale) {
  if (!records->weight && !design->unit) {
    return NULL;
  }
  float *out = DB_NEW(arena, (size_t)records->n + PADDING, float);
  for (int32_t s = 0, first = 0; s < records->subgroups; s++) {
    double largest = 0;
    for (int32_t i = first; i < subgroup_end[s]; i++) {
      largest = fmax(largest, weight_at(records, design, i));
    }
    for (int32_t i = first; largest > 0 && i < subgroup_end[s]; i++) {
      out[i] = (float)(weight_at(records, design, i) / largest);
    }
    scale[s] = largest;
    first = subgroup_end[s];
  }
  return out;
}

static const db_packed_column *sorted_columns(const db_records *records, const db_design *design,
                                              const db_arena *arena) {
  db_packed_column *columns = DB_NEW(arena, records->columns, db_packed_column);
  for (int32_t j = 0, next = 0; j < records->outcomes; j++) {
    const db_outcome *outcome = records->outcome + j;
    float *value = outcome->value ? DB_NEW(arena, (size_t)records->n + PADDING, float) : NULL;
    for (int32_t i = 0; value && i < records->n; i++) {
      db_poll_at(i);
      const int32_t record = db_record_at(design, i);
      const bool has_weight = !records->weight || records->weight[record] > 0;
      const double unit = outcome->scale[db_subgroup_of(records, record)];
      value[i] = has_weight ? (float)(db_centred(outcome, record) / unit) : 0;
    }
    double *scale = DB_NEW(arena, records->subgroups, double);
    memcpy(scale, outcome->scale, sizeof(double) * records->subgroups);
    const int32_t *code = sorted_integers(design, outcome->code, 1, arena);
    for (int32_t level = 0; level < outcome->columns; level++) {
      columns[next++] = (db_packed_column){value, code, level, scale};
    }
  }
  return columns;
}

static const float *float_likelihoods(const db_names *names, const db_arena *arena) {
  const size_t size = (size_t)db_name_keys(names) * names->groups;
  float *out = DB_NEW_ALIGNED(arena, size, float);
  for (size_t at = 0; at < size; at++) {
    out[at] = (float)names->likelihood[at];
  }
  return out;
}

static const float *inverse_masses(const db_bisg *bisg, const db_packed *packed,
                                   const db_arena *arena) {
  const size_t groups = (size_t)bisg->priors.groups;
  const float *const *likelihood = packed->floats.likelihood;
  float *out = DB_NEW(arena, (size_t)bisg->n + PADDING, float);
  for (int32_t i = 0; packed->node && i < bisg->n; i++) {
    db_poll_at(i);
    const double *share = bisg->priors.share + packed->node[i] * groups;
    double mass = 1e-32;
    for (size_t k = 0; k < groups; k++) {
      double joint = share[k];
      for (int32_t t = 0; t < bisg->factors; t++) {
        joint *= likelihood[t][packed->key[t][i] * groups + k];
      }
      mass += joint;
    }
    out[i] = (float)(1 / mass);
  }
  return out;
}

static bool changes_at(const int32_t *by_record, const db_design *design, int32_t position) {
  return by_record &&
         by_record[db_record_at(design, position)] != by_record[db_record_at(design, position - 1)];
}

/* Sets the nodes, keys and runs. */
static void pack_race(const db_bisg *bisg, const int32_t *area, const db_design *design,
                      const db_arena *arena, db_packed *packed) {
  const int32_t *traits = bisg ? bisg->trait_cell : NULL;
  packed->run = packed->node = bisg ? sorted_integers(design, bisg->node, 1, arena) : NULL;
  for (int32_t t = 0; bisg && t < bisg->factors; t++) {
    packed->key[t] = sorted_integers(design, bisg->factor[t].key, 1, arena);
  }
  if (!traits && !area) {
    return;
  }
  int32_t *run = DB_NEW(arena, (size_t)design->n + PADDING, int32_t);
  for (int32_t i = 1; i < design->n; i++) {
    const bool moves = bisg && packed->node[i] != packed->node[i - 1];
    run[i] = run[i - 1] + (moves || changes_at(traits, design, i) || changes_at(area, design, i));
  }
  packed->run = run;
}

static db_outcome sorted_outcome(const db_design *design, const db_outcome *outcome,
                                 const db_arena *arena) {
  double *value = outcome->value ? DB_NEW(arena, (size_t)design->n + PADDING, double) : NULL;
  for (int32_t i = 0; value && i < design->n; i++) {
    db_poll_at(i);
    value[i] = db_centred(outcome, db_record_at(design, i));
  }
  const int32_t *code = sorted_integers(design, outcome->code, 0, arena);
  return (db_outcome){.value = value, .code = code, .columns = outcome->columns};
}

static bool is_same_column(const db_outcome *a, const db_outcome *b, int32_t subgroups) {
  return a->value == b->value && a->code == b->code &&
         memcmp(a->centre, b->centre, sizeof(double) * subgroups) == 0;
}

/* Column j of block b, as an earlier block has packed it; or NULL. A control is each block's. */
static const db_outcome *packed_before(const db_needs *needs, const db_packed_block *blocks,
                                       int32_t b, int32_t j) {
  const db_records *records = needs[b].records;
  for (int32_t before = 0; before < b; before++) {
    const int32_t at = j + needs[before].records->outcomes - records->outcomes;
    if (at >= 0 && is_same_column(needs[before].records->outcome + at, records->outcome + j,
                                  records->subgroups)) {
      return blocks[before].outcome + at;
    }
  }
  return NULL;
}

/* One of block b's reports' `values`, which an earlier block may have packed. */
static const double *packed_values(const db_needs *needs, const db_packed_block *blocks, int32_t b,
                                   const double *values, const db_design *design,
                                   const db_arena *arena) {
  for (int32_t before = 0; before < b; before++) {
    const int32_t at = db_values_of(needs[before].reports, &(db_feature){.value = values});
    if (at < needs[before].reports->value_count) {
      return blocks[before].values[at];
    }
  }
  double *out = DB_NEW(arena, design->n, double);
  for (int32_t i = 0; i < design->n; i++) {
    db_poll_at(i);
    out[i] = values[db_record_at(design, i)];
  }
  return out;
}

static void pack_reports(const db_needs *needs, int32_t b, const db_design *design,
                         const db_arena *arena, db_packed_block *blocks) {
  const db_reports *reports = needs[b].reports;
  blocks[b].level = sorted_integers(design, reports->level, 1, arena);
  blocks[b].values = DB_NEW(arena, reports->value_count, const double *);
  for (int32_t at = 0; at < reports->value_count; at++) {
    blocks[b].values[at] = packed_values(needs, blocks, b, reports->values[at], design, arena);
  }
}

static db_packed_block *packed_blocks(const db_statistic *summed, const db_design *design,
                                      const db_arena *arena) {
  db_packed_block *blocks = DB_NEW(arena, summed->need_count, db_packed_block);
  for (int32_t b = 0; b < summed->need_count; b++) {
    const db_needs *needs = summed->needs + b;
    const db_records *records = needs->records;
    if (needs->by_cell->subgroups > records->subgroups) {
      blocks[b].cell = sorted_integers(design, needs->by_cell->subgroup, 1, arena);
    }
    if (needs->reports) {
      pack_reports(summed->needs, b, design, arena, blocks);
    }
    blocks[b].outcome = DB_NEW(arena, records->outcomes, db_outcome);
    for (int32_t j = 0; j < records->outcomes; j++) {
      const db_outcome *same = packed_before(summed->needs, blocks, b, j);
      blocks[b].outcome[j] = same ? *same : sorted_outcome(design, records->outcome + j, arena);
    }
  }
  return blocks;
}

static db_outcome *scored_controls(const db_scoring *scoring, const db_design *design,
                                   const db_arena *arena) {
  db_outcome *controls = DB_NEW(arena, scoring->controls, db_outcome);
  for (int32_t a = 0; a < scoring->controls; a++) {
    controls[a] = sorted_outcome(design, scoring->control + a, arena);
  }
  return controls;
}

static const double *double_weights(const db_records *records, const db_design *design,
                                    const db_arena *arena) {
  const bool weighted = records->weight || design->unit;
  double *out = weighted ? DB_NEW(arena, (size_t)records->n + PADDING, double) : NULL;
  for (int32_t i = 0; out && i < records->n; i++) {
    db_poll_at(i);
    out[i] = weight_at(records, design, i);
  }
  return out;
}

static void pack_double_weights(const db_statistic *statistic, const db_records *everyone,
                                const db_design *design, const db_arena *arena, db_packed *packed) {
  const db_statistic *summed = db_summed(statistic);
  const db_needs *needs = summed->needs;
  packed->weight = statistic->raking ? double_weights(everyone, design, arena) : NULL;
  db_packed_block *blocks = DB_NEW(arena, summed->need_count, db_packed_block);
  for (int32_t b = 0; b < summed->need_count; b++) {
    const double *weight = needs[b].records->weight;
    int32_t same = 0;
    while (needs[same].records->weight != weight) {
      same++;
    }
    blocks[b] = packed->block[b];
    if (statistic->raking && weight == everyone->weight) {
      blocks[b].weight = packed->weight;
    } else {
      blocks[b].weight =
          same < b ? blocks[same].weight : double_weights(needs[b].records, design, arena);
    }
  }
  packed->block = blocks;
}

static void pack_float_weights(const db_records *records, const db_design *design,
                               const db_arena *arena, db_packed *packed) {
  double *scale = DB_NEW(arena, records->subgroups, double);
  packed->floats.weight = sorted_weights(records, design, packed->subgroup_end, arena, scale);
  packed->floats.weight_scale = packed->floats.weight ? scale : NULL;
}

/* In the simple design, a record's unit is its position in the design's own order. */
static const db_packed *with_design(db_packed by_area, db_records everyone, const db_design *design,
                                    const db_arena *arena) {
  db_design own = *design;
  own.order = by_area.order;
  int32_t *position = design->unit ? NULL : DB_NEW(arena, design->n, int32_t);
  for (int32_t i = 0; position && i < design->n; i++) {
    position[db_record_at(design, i)] = i + 1;
  }
  by_area.unit = sorted_integers(&own, position ? position : design->unit, 1, arena);
  everyone.subgroups = 1;
  pack_float_weights(&everyone, &own, arena, &by_area);
  return memcpy(DB_NEW(arena, 1, db_packed), &by_area, sizeof by_area);
}

void db_pack_design(const db_statistic *statistic, const db_records *everyone,
                    const db_design *design, const db_arena *arena, db_packed *packed) {
  packed->unit = sorted_integers(design, design->unit, 1, arena);
  if (packed->by_area) {
    packed->by_area = with_design(*packed->by_area, *everyone, design, arena);
  }
  if (packed->block) {
    pack_double_weights(statistic, everyone, design, arena, packed);
  } else {
    pack_float_weights(statistic->finisher->records, design, arena, packed);
  }
}

static const uint8_t *sorted_observed(const db_records *records, const db_design *design,
                                      const db_arena *arena) {
  uint8_t *out = DB_NEW(arena, design->n, uint8_t);
  for (int32_t i = 0; i < design->n; i++) {
    out[i] = !records->weight || records->weight[db_record_at(design, i)] != 0;
  }
  return out;
}

static const db_packed *pack_by_area(const db_statistic *summed, db_design design,
                                     const db_race *race, const db_arena *arena) {
  const db_sorting *sorting = db_first_sorting(summed);
  if (!sorting) {
    return NULL;
  }
  const db_bisg *bisg = race->tables;
  const int32_t n = design.n;
  if (bisg) {
    design.order = db_sort_by(bisg->trait_cell, bisg->trait_cells, n, design.order, arena);
    design.order = db_sort_by(race->places.area, race->areas, n, design.order, arena);
  }
  design.order = db_sort_by(sorting->area, sorting->areas, n, design.order, arena);
  db_packed *packed = DB_NEW(arena, 1, db_packed);
  *packed = (db_packed){.subgroup_end = db_key_ends(NULL, 1, n, arena),
                        .block = DB_NEW(arena, summed->need_count, db_packed_block),
                        .order = design.order,
                        .area = sorted_integers(&design, sorting->area, 1, arena)};
  pack_race(bisg, sorting->area, &design, arena, packed);
  const int32_t *subgroup = sorted_integers(&design, summed->needs->records->subgroup, 1, arena);
  packed->block->cell = subgroup ? subgroup : DB_NEW(arena, n, int32_t);
  for (int32_t b = 0; b < summed->need_count; b++) {
    const db_needs *needs = summed->needs + b;
    packed->block[b].observed =
        needs->sorting ? sorted_observed(needs->records, &design, arena) : NULL;
  }
  return packed;
}

db_packed db_pack(const db_statistic *statistic, const db_records *everyone,
                  const db_design *design, const db_race *race, const db_arena *arena) {
  const db_statistic *summed = db_summed(statistic);
  const db_needs *needs = summed->needs;
  const db_records *records = needs->records;
  const db_bisg *bisg = race->tables;
  db_packed packed = {.subgroup_end =
                          db_key_ends(records->subgroup, records->subgroups, records->n, arena),
                      .by_area = pack_by_area(summed, *design, race, arena)};
  pack_race(bisg, NULL, design, arena, &packed);
  if (db_suits_floats(statistic)) {
    for (int32_t t = 0; bisg && t < bisg->factors; t++) {
      packed.floats.likelihood[t] = float_likelihoods(bisg->factor + t, arena);
    }
    packed.floats.column = sorted_columns(records, design, arena);
    packed.floats.inverse_mass = bisg ? inverse_masses(bisg, &packed, arena) : NULL;
  } else {
    packed.block = packed_blocks(summed, design, arena);
    packed.group = needs->reports ? sorted_integers(design, needs->reports->group, 0, arena) : NULL;
    packed.control = needs->scoring ? scored_controls(needs->scoring, design, arena) : NULL;
  }
  db_pack_design(statistic, everyone, design, arena, &packed);
  return packed;
}
