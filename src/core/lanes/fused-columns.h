/* A chunk's records and columns for the models of ../known/reports.h, in floats. */
#ifndef DB_LANES_FUSED_COLUMNS_H
#define DB_LANES_FUSED_COLUMNS_H

#include "fused-floats.h"

typedef struct {
  floats *logs[2]; /* like float_p; by race, 1 for each record's known group */
  /* One block's records with weight, of which the `known` come first. */
  int32_t count, known;
  int32_t at[2 * DB_CHUNK]; /* in the chunk */
  const db_report_terms *terms;
  db_report_layout layout;
  floats weight[DB_CHUNK]; /* in the terms' unit */
  floats odds[DB_CHUNK];   /* of not reporting */
  floats *rows;            /* groups x DB_CHUNK */
  float *x;                /* DB_CHUNK x columns */
  floats *instruments;     /* by race: DB_CHUNK x terms */
  float column[DB_CHUNK], ones[DB_CHUNK];
} report_work;

SELDOM report_work *make_report_work(const db_fused *plan, const db_arena *arena) {
  const size_t size = (size_t)plan->records->groups * DB_CHUNK;
  size_t terms = 0; /* the most; a tile may reach three further */
  for (int32_t b = 0; b < plan->statistic->need_count; b++) {
    const db_reports *reports = plan->statistic->needs[b].reports;
    for (size_t s = 0; reports && s < reports->search.parts; s++) {
      const db_report_layout at = db_lay_out_reports(reports->terms + s, size / DB_CHUNK);
      terms = at.posterior - at.reporting > terms ? at.posterior - at.reporting : terms;
    }
  }
  report_work *work = DB_NEW_ALIGNED(arena, 1, report_work);
  work->logs[0] = DB_NEW_ALIGNED(arena, size, floats);
  work->logs[1] = DB_NEW_ALIGNED(arena, size, floats);
  work->rows = DB_NEW_ALIGNED(arena, size, floats);
  work->x = DB_NEW_ALIGNED(arena, (terms + 3) * DB_CHUNK, float);
  work->instruments = DB_NEW_ALIGNED(arena, (terms + 3) * (DB_CHUNK + 1), floats);
  for (int32_t i = 0; i < DB_CHUNK; i++) {
    work->ones[i] = 1;
  }
  return work;
}

/* The search needs only the known records' logarithms. */
KERNEL void load_logs(const db_fused *plan, const lane_draws *chunk, bool known_only,
                      const floats *p, floats *out) {
  const int32_t groups = plan->records->groups, *group = plan->packed.group + chunk->first;
  const bool by_race = plan->statistic->needs->reports->by_race;
  for (int32_t i = 0; i < chunk->size; i++) {
    const int32_t end = known_only && group[i] == 0 ? 0 : (i + 1) * groups;
    for (int32_t at = i * groups; at < end; at++) {
      out[at] = by_race ? same_floats((float)(at - i * groups + 1 == group[i]))
                        : float_log(p[at] + (float)DB_LEAST_PROBABILITY);
    }
  }
}

KERNEL void list_records(const db_fused *plan, const lane_draws *chunk, int32_t b, bool known_only,
                         report_work *work) {
  const db_reports *reports = plan->statistic->needs[b].reports;
  const double *weight = plan->packed.block[b].weight;
  const int32_t first = chunk->first, *group = plan->packed.group + first;
  int32_t known = 0, unknown = 0, *later = work->at + DB_CHUNK;
  for (int32_t i = 0, size = chunk->size; i < size; i++) {
    const bool has_weight = !weight || weight[first + i] != 0;
    work->at[known] = later[unknown] = i;
    known += has_weight & (group[i] > 0);
    unknown += has_weight & (group[i] == 0);
  }
  unknown *= !known_only;
  memmove(work->at + known, later, sizeof(int32_t) * unknown);
  work->known = known;
  work->count = known + unknown;
  work->terms = reports->terms + chunk->subgroup;
  work->layout = db_lay_out_reports(work->terms, (size_t)plan->records->groups);
  const double inverse = 1 / work->terms->unit;
  for (int32_t j = 0; j < work->count; j++) {
    const int32_t i = work->at[j];
    work->weight[j] = chunk->count[i] * (float)(inverse * (weight ? weight[first + i] : 1));
  }
}

KERNEL void load_feature(const db_reports *reports, const db_packed_block *packed,
                         const db_feature *feature, int32_t first, const report_work *work,
                         float *out) {
  const double *value = packed->values[db_values_of(reports, feature)] + first;
  const double centre = feature->centre, inverse = 1 / feature->scale;
  const floats low = same_floats((float)feature->low), high = same_floats((float)feature->high);
  _Pragma("GCC unroll 4") for (int32_t j = 0; j < work->count; j++) {
    out[j] = (float)((value[work->at[j]] - centre) * inverse);
  }
  for (int32_t j = 0; j < work->count; j += LANES) {
    *(floats *)(out + j) = -smaller(-smaller(*(floats *)(out + j), high), -low);
  }
}

/* Of the listed records, from the chunk's `first`. */
KERNEL void load_columns(const db_reports *reports, const db_packed_block *packed, int32_t first,
                         report_work *work) {
  const db_report_terms *terms = work->terms;
  float *x = work->x;
  for (int32_t a = 0; a < terms->crossed; a++, x += DB_CHUNK) {
    for (int32_t j = 0; j < work->count; j++) {
      x[j] = (float)(!terms->level || packed->level[first + work->at[j]] == a);
    }
    if (a > 0 && !terms->level) {
      load_feature(reports, packed, &terms->slope, first, work, x);
    }
  }
  for (int32_t f = 0; f < terms->features; f++, x += DB_CHUNK) {
    load_feature(reports, packed, terms->feature + f, first, work, x);
  }
  const size_t size = (size_t)terms->interacted * DB_CHUNK;
  const float *interacted = x - size;
  for (size_t a = 1; a < (size_t)terms->crossed; a++, x += size) {
    for (size_t at = 0; at < size; at += LANES) {
      *(floats *)(x + at) =
          *(const floats *)(interacted + at) * *(floats *)(work->x + a * DB_CHUNK + at % DB_CHUNK);
    }
  }
}

#endif
