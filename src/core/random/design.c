#include "design.h"

#include "counts.h"

static void fill(db_multinomial *draws, uint8_t *count, size_t stride) {
  while (draws->units_left > 0) {
    const int32_t size = draws->units_left < DB_BLOCK ? (int32_t)draws->units_left : DB_BLOCK;
    db_next_counts(draws, size, count, stride);
    count += draws->units_left > 0 ? DB_BLOCK * stride : 0;
  }
}

void db_unit_counts(const db_design *design, db_stream stream, uint8_t *count, size_t stride) {
  db_multinomial draws = {stream, design->n, design->n};
  if (!design->unit) {
    fill(&draws, count, stride);
    return;
  }
  size_t first = 0;
  for (int32_t h = 0; h < design->strata; h++) {
    draws.units_left = design->stratum_units[h];
    draws.draws_left = design->stratum_draws[h];
    fill(&draws, count + first * stride, stride);
    first += (size_t)design->stratum_units[h];
  }
  const int32_t *cluster = design->cell_cluster;
  for (size_t cell = first; cell < (size_t)design->units; cell++) {
    uint32_t product = 1;
    for (int32_t way = 0; way < design->ways; way++) {
      product *= count[(size_t)(*cluster++ - 1) * stride];
      product = product < UINT8_MAX ? product : UINT8_MAX;
    }
    count[cell * stride] = (uint8_t)product;
  }
}

void db_replicate_weights(const db_design *design, db_stream stream, const double *weight,
                          uint8_t *count, double *out) {
  memset(count, design->held, (size_t)design->units);
  if (!design->held) {
    db_unit_counts(design, stream, count, 1);
  }
  for (int32_t i = 0; i < design->n; i++) {
    if (design->unit) {
      const int32_t unit = design->unit[i] - 1;
      out[i] = count[unit] * design->unit_scale[unit];
    } else {
      out[db_record_at(design, i)] = count[i];
    }
  }
  for (int32_t i = 0; weight && i < design->n; i++) {
    out[i] *= weight[i];
  }
}

void db_prepare_design(db_design *design, const db_arena *arena) {
  if (!design->frequency) {
    return;
  }
  double *sorted = DB_NEW(arena, design->n, double);
  for (int32_t i = 0; i < design->n; i++) {
    sorted[i] = design->frequency[db_record_at(design, i)];
  }
  design->sampler = db_make_whole_sampler(sorted, design->n, DB_FOR_RECORDS, arena);
}

void db_frequency_weights(const db_design *design, uint64_t seed, uint32_t replicate,
                          const double *weight, uint32_t *count, double *out) {
  uint32_t total = 0;
  db_draw_table(design->sampler, seed, replicate, count, &total);
  for (int32_t i = 0; i < design->n; i++) {
    const int32_t record = db_record_at(design, i);
    out[record] = count[i] * db_count_scale(design, record) * weight[record];
  }
}
