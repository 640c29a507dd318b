#include "fused.h"

#include <math.h>

static inline int32_t record_at(const db_fused *plan, int32_t position) {
  return plan->design->order ? plan->design->order[position] : position;
}

static const int32_t *sorted_indices(const db_fused *plan, const int32_t *one_based,
                                     const db_arena *arena) {
  if (!one_based) {
    return NULL;
  }
  int32_t *out = DB_NEW(arena, (size_t)plan->records->n + DB_CHUNK, int32_t);
  for (int32_t i = 0; i < plan->records->n; i++) {
    out[i] = one_based[record_at(plan, i)] - 1;
  }
  return out;
}

static double weight_of(const db_fused *plan, int32_t record) {
  const db_design *design = plan->design;
  return (plan->records->weight ? plan->records->weight[record] : 1) *
         (design->unit ? design->unit_scale[design->unit[record] - 1] : 1);
}

static const float *sorted_weights(const db_fused *plan, const db_arena *arena) {
  if (!plan->records->weight && !plan->design->unit) {
    return NULL;
  }
  float *out = DB_NEW(arena, (size_t)plan->records->n + DB_CHUNK, float);
  for (int32_t s = 0, first = 0; s < plan->records->subgroups; s++) {
    double largest = 0;
    for (int32_t i = first; i < plan->subgroup_end[s]; i++) {
      largest = fmax(largest, weight_of(plan, record_at(plan, i)));
    }
    for (int32_t i = first; largest > 0 && i < plan->subgroup_end[s]; i++) {
      out[i] = (float)(weight_of(plan, record_at(plan, i)) / largest);
    }
    first = plan->subgroup_end[s];
  }
  return out;
}

static const db_fused_column *sorted_columns(const db_fused *plan, const db_arena *arena) {
  const db_records *records = plan->records;
  db_fused_column *columns = DB_NEW(arena, records->columns, db_fused_column);
  for (int32_t j = 0, next = 0; j < records->outcomes; j++) {
    const db_outcome *outcome = records->outcome + j;
    float *value = outcome->value ? DB_NEW(arena, (size_t)records->n + DB_CHUNK, float) : NULL;
    for (int32_t i = 0; value && i < records->n; i++) {
      value[i] = (float)((outcome->value[record_at(plan, i)] - outcome->centre) / outcome->scale);
    }
    const int32_t *code = sorted_indices(plan, outcome->code, arena);
    for (int32_t level = 0; level < outcome->columns; level++) {
      columns[next++] = (db_fused_column){value, code, level, outcome->centre, outcome->scale};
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

void db_prepare_fused(db_fused *plan, const db_arena *arena) {
  const db_records *records = plan->records;
  int32_t *end = DB_NEW(arena, records->subgroups, int32_t);
  for (int32_t i = 0; records->subgroup && i < records->n; i++) {
    end[records->subgroup[i] - 1]++;
  }
  for (int32_t s = 1; s < records->subgroups; s++) {
    end[s] += end[s - 1];
  }
  end[records->subgroups - 1] = records->n;
  plan->subgroup_end = end;
  plan->padded = (records->groups + 3) / 4 * 4;
  plan->unit = sorted_indices(plan, plan->design->unit, arena);
  plan->weight = sorted_weights(plan, arena);
  plan->column = sorted_columns(plan, arena);
  if (!plan->bisg) {
    return;
  }
  plan->node = sorted_indices(plan, plan->bisg->node, arena);
  for (int32_t t = 0; t < plan->bisg->name_tables; t++) {
    const db_names *names = plan->bisg->names + t;
    plan->key[t] = sorted_indices(plan, names->key, arena);
    plan->likelihood[t] = padded_likelihoods(names, (size_t)plan->padded, arena);
  }
}
