#include "multinomial.h"

#include <math.h>

static void build_poisson_table(uint32_t table, uint32_t *slots) {
  double mass[DB_POISSON_SLOTS];
  int32_t work[DB_POISSON_SLOTS];
  db_alias alias[DB_POISSON_SLOTS];
  const double mean = table * DB_POISSON_STEP;
  const uint32_t origin = db_poisson_origin(table);
  mass[0] = 1;
  for (uint32_t i = 1; i < DB_POISSON_SLOTS; i++) {
    mass[i] = mass[i - 1] * mean / (origin + i);
  }
  db_build_alias(mass, DB_POISSON_SLOTS, work, alias);
  for (uint32_t i = 0; i < DB_POISSON_SLOTS; i++) {
    slots[i] = (alias[i].keep & ~(DB_POISSON_SLOTS - 1)) | alias[i].other;
  }
}

const db_table_sampler *db_make_table_sampler(const double *count, int32_t cells, int32_t groups,
                                              db_purpose purpose, const db_arena *arena) {
  const double smallest_large = DB_POISSON_STEP * DB_POISSON_TABLES;
  double *weight = DB_NEW(arena, cells, double), sum = 0;
  int32_t large_cells = 0;
  for (int32_t c = 0; c < cells; c++) {
    sum += weight[c] = count[c];
    large_cells += count[c] >= smallest_large;
  }
  const double total = fmax(1, round(sum));
  const double shrink = fmin(1, fmax(0, total - 3 * sqrt(total)) / sum);

  db_small_cell *small = DB_NEW(arena, cells, db_small_cell);
  uint32_t *tables = DB_NEW(arena, DB_POISSON_TABLES * DB_POISSON_SLOTS, uint32_t);
  int32_t *large_cell = DB_NEW(arena, large_cells, int32_t);
  db_poisson *large = DB_NEW(arena, large_cells, db_poisson);
  bool built[DB_POISSON_TABLES] = {false};
  large_cells = 0;
  for (int32_t c = 0; c < cells; c++) {
    double mean = count[c] * shrink;
    if (mean >= smallest_large) {
      large_cell[large_cells] = c;
      large[large_cells++] = db_make_poisson(mean);
      mean = 0;
    }
    const uint32_t table = (uint32_t)(mean / DB_POISSON_STEP);
    const double remainder = mean - table * DB_POISSON_STEP;
    small[c] = (db_small_cell){remainder, exp(-remainder), table};
    if (!built[table]) {
      build_poisson_table(table, tables + (size_t)table * DB_POISSON_SLOTS);
      built[table] = true;
    }
  }
  db_alias *alias = DB_NEW(arena, cells, db_alias);
  db_build_alias(weight, cells, DB_NEW(arena, cells, int32_t), alias);

  db_table_sampler *sampler = DB_NEW(arena, 1, db_table_sampler);
  *sampler = (db_table_sampler){cells,  groups,      (int64_t)total, purpose, small,
                                tables, large_cells, large_cell,     large,   alias};
  return sampler;
}

static void draw_small_cells(const db_table_sampler *sampler, db_key key, uint32_t replicate,
                             uint32_t *drawn, uint32_t *total, size_t stride) {
  for (int32_t k = 0; k < sampler->groups; k++) {
    total[k * stride] = 0;
  }
  for (int32_t c = 0; c < sampler->cells; c++) {
    const db_small_cell *cell = sampler->small + c;
    uint32_t a = replicate, b = (uint32_t)c;
    DB_THREEFRY(a, b, key);
    const uint32_t mask = DB_POISSON_SLOTS - 1, slot = a & mask;
    const uint32_t entry = sampler->tables[cell->table * DB_POISSON_SLOTS + slot];
    uint32_t count =
        db_poisson_origin(cell->table) + ((a | mask) < (entry & ~mask) ? slot : entry & mask);
    for (db_inversion walk = db_start_inversion(cell); b > db_next_bound(&walk);) {
      count++;
    }
    drawn[c * stride] = count;
    total[c % sampler->groups * stride] += count;
  }
}

/* Returns how far the replicate is below the table's total. */
static int64_t draw_large_cells(const db_table_sampler *sampler, db_stream *stream, uint32_t *drawn,
                                uint32_t *total, size_t stride) {
  for (int32_t i = 0; i < sampler->large_cells; i++) {
    const int32_t c = sampler->large_cell[i];
    const uint32_t count = (uint32_t)db_draw_poisson(stream, sampler->large + i);
    drawn[c * stride] = count;
    total[c % sampler->groups * stride] += count;
  }
  int64_t shortfall = sampler->total;
  for (int32_t k = 0; k < sampler->groups; k++) {
    shortfall -= total[k * stride];
  }
  return shortfall;
}

void db_finish_table_draw(const db_table_sampler *sampler, uint64_t seed, uint32_t replicate,
                          uint32_t *drawn, uint32_t *total, size_t stride) {
  db_stream stream = db_make_stream(seed, sampler->purpose, replicate);
  int64_t shortfall = draw_large_cells(sampler, &stream, drawn, total, stride);
  while (shortfall < 0) {
    const db_key key = db_make_key(db_next(&stream), sampler->purpose);
    draw_small_cells(sampler, key, replicate, drawn, total, stride);
    shortfall = draw_large_cells(sampler, &stream, drawn, total, stride);
  }
  /* Drawing a handful before using them lets their cache misses overlap. */
  enum { HANDFUL = 64 };
  for (; shortfall > 0; shortfall -= HANDFUL) {
    const int32_t size = shortfall < HANDFUL ? (int32_t)shortfall : HANDFUL;
    uint32_t cell[HANDFUL], bits[HANDFUL];
    for (int32_t i = 0; i < size; i++) {
      cell[i] = db_below(&stream, (uint32_t)sampler->cells);
      bits[i] = (uint32_t)(db_next(&stream) >> 32);
      __builtin_prefetch(sampler->alias + cell[i]);
    }
    for (int32_t i = 0; i < size; i++) {
      cell[i] = db_resolve_alias(sampler->alias, cell[i], bits[i]);
      __builtin_prefetch(drawn + cell[i] * stride, 1);
    }
    for (int32_t i = 0; i < size; i++) {
      drawn[cell[i] * stride]++;
      total[cell[i] % (uint32_t)sampler->groups * stride]++;
    }
  }
}

void db_draw_table(const db_table_sampler *sampler, uint64_t seed, uint32_t replicate,
                   uint32_t *drawn, uint32_t *total) {
  draw_small_cells(sampler, db_make_key(seed, sampler->purpose), replicate, drawn, total, 1);
  db_finish_table_draw(sampler, seed, replicate, drawn, total, 1);
}
