#include "packed.h"

#include <math.h>

#include "../base/poll.h"
#include "../base/sort.h"

static const int32_t *sorted_indices(const db_design *design, const int32_t *one_based,
                                     const db_arena *arena) {
  if (!one_based) {
    return NULL;
  }
  int32_t *out = DB_NEW(arena, (size_t)design->n + DB_CHUNK, int32_t);
  for (int32_t i = 0; i < design->n; i++) {
    db_poll_at(i);
    out[i] = one_based[db_record_at(design, i)] - 1;
  }
  return out;
}

static double weight_at(const db_records *records, const db_design *design, int32_t position) {
  const int32_t record = db_record_at(design, position);
  return (records->weight ? records->weight[record] : 1) *
         (design->unit ? design->unit_scale[design->unit[record] - 1] : 1);
}

static const float *sorted_weights(const db_records *records, const db_design *design,
                                   const int32_t *subgroup_end, const db_arena *arena,
                                   double *scale) {
  if (!records->weight && !design->unit) {
    return NULL;
  }
  float *out = DB_NEW(arena, (size_t)records->n + DB_CHUNK, float);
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
    float *value = outcome->value ? DB_NEW(arena, (size_t)records->n + DB_CHUNK, float) : NULL;
    for (int32_t i = 0; value && i < records->n; i++) {
      db_poll_at(i);
      const double centred = outcome->value[db_record_at(design, i)] - outcome->centre;
      value[i] = (float)(centred / outcome->scale);
    }
    const int32_t *code = sorted_indices(design, outcome->code, arena);
    for (int32_t level = 0; level < outcome->columns; level++) {
      columns[next++] = (db_packed_column){value, code, level, outcome->scale};
    }
  }
  return columns;
}

static const float *padded_likelihoods(const db_names *names, size_t padded,
                                       const db_arena *arena) {
  const size_t keys = (size_t)db_name_keys(names), groups = (size_t)names->groups;
  float *out = DB_NEW_ALIGNED(arena, keys * padded, float);
  for (size_t key = 0; key < keys; key++) {
    for (size_t k = 0; k < groups; k++) {
      out[key * padded + k] = (float)names->likelihood[key * groups + k];
    }
  }
  return out;
}

void db_pack_design(const db_records *records, const db_design *design, const db_arena *arena,
                    db_packed *packed) {
  packed->unit = sorted_indices(design, design->unit, arena);
  double *scale = DB_NEW(arena, records->subgroups, double);
  packed->weight = sorted_weights(records, design, packed->subgroup_end, arena, scale);
  packed->weight_scale = packed->weight ? scale : NULL;
}

db_packed db_pack(const db_records *records, const db_design *design, const db_bisg *bisg,
                  const db_arena *arena) {
  const int32_t *ends = db_key_ends(records->subgroup, records->subgroups, records->n, arena);
  db_packed packed = {.padded = (records->groups + 3) / 4 * 4,
                      .subgroup_end = ends,
                      .column = sorted_columns(records, design, arena)};
  db_pack_design(records, design, arena, &packed);
  if (!bisg) {
    return packed;
  }
  packed.node = sorted_indices(design, bisg->node, arena);
  for (int32_t t = 0; t < bisg->name_tables; t++) {
    const db_names *names = bisg->names + t;
    packed.key[t] = sorted_indices(design, names->key, arena);
    packed.likelihood[t] = padded_likelihoods(names, (size_t)packed.padded, arena);
  }
  return packed;
}
