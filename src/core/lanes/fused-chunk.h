/* The fused path's work on one chunk: up to DB_CHUNK records of one subgroup.
 *
 * Sums are groups x (1 + columns): the weight, then each outcome column. They
 * are taken two columns to a pass, so that they stay in registers. */
#ifndef DB_LANES_FUSED_CHUNK_H
#define DB_LANES_FUSED_CHUNK_H

#include "../bootstrap/fused.h"
#include "draw-names.h"
#include "draw-priors.h"

/* Keeps 0 / 0 out of a lane without mass, and is lost in any real mass. */
#define TINY 1e-32f

typedef struct {
  double lane[LANES];
} sums;

typedef struct {
  /* The chunk. */
  floats count[DB_CHUNK];
  const floats *prior[DB_CHUNK], *drawn_likelihood[DB_CHUNK];
  float column[2][DB_CHUNK];
  float *fitted, *likelihood; /* padded x DB_CHUNK */
  floats *priors, *products;  /* groups x DB_CHUNK */
  const floats *last_prior;
  int32_t last_node;
  /* The task. */
  prior_lanes draws;
  floats *table[2]; /* resampled likelihoods, or NULL */
  db_multinomial records[LANES];
  uint8_t *counts; /* LANES for each record of a block, or for each unit */
  sums *single, *dual, *squares;
  double *of_lane; /* one lane's sums and squares, as the finisher takes them */
  void *finisher;
  double fallbacks[LANES];
  int32_t position, subgroup;
} workspace;

/* Column 0 is the weight, and columns past the last are zero. The sorted arrays
 * are padded, so a whole chunk can always be read. */
INLINE void load_column(const db_fused *plan, int32_t column, int32_t first, int32_t size,
                        float *out) {
  const bool is_outcome = column > 0 && column <= plan->records->columns;
  const db_packed_column *outcome = is_outcome ? plan->packed.column + column - 1 : NULL;
  for (int32_t i = 0; i < size; i += LANES) {
    floats value = (floats){0} + (float)(column == 0);
    if (outcome && outcome->value) {
      memcpy(&value, outcome->value + first + i, sizeof value);
    } else if (outcome) {
      ints code;
      memcpy(&code, outcome->code + first + i, sizeof code);
      value = to_floats(-(code == outcome->level));
    }
    if (plan->packed.weight) {
      floats weight;
      memcpy(&weight, plan->packed.weight + first + i, sizeof weight);
      value *= weight;
    }
    memcpy(out + i, &value, sizeof value);
  }
}

INLINE void load_fixed(const db_fused *plan, workspace *work, int32_t first, int32_t size,
                       const int32_t groups) {
  for (int32_t i = 0; i < size; i++) {
    const double *row = plan->constant + db_record_at(plan->design, first + i);
    for (int32_t k = 0; k < groups; k++) {
      work->fitted[i * plan->packed.padded + k] = (float)row[(size_t)k * plan->records->n];
    }
  }
}

/* The published likelihoods and the fitted posteriors. */
INLINE void load_bisg(const db_fused *plan, workspace *work, int32_t first, int32_t size,
                      const int32_t groups) {
  const size_t quads = (size_t)(groups + 3) / 4;
  quad prior[DB_MAX_GROUPS / 4];
  for (int32_t i = 0; i < size; i++) {
    const double *share = plan->bisg->priors.share + (size_t)plan->packed.node[first + i] * groups;
    const quad *last =
        (const quad *)plan->packed.likelihood[0] + plan->packed.key[0][first + i] * quads;
    quad *likelihood = (quad *)work->likelihood + i * quads, total = {0};
    UNROLL
    for (size_t q = 0; q < quads; q++) {
      const int32_t k = 4 * (int32_t)q;
      quad value = last[q];
      if (plan->packed.key[1]) {
        value *=
            ((const quad *)plan->packed.likelihood[1])[plan->packed.key[1][first + i] * quads + q];
      }
      likelihood[q] = value;
      prior[q] = value * (quad){(float)share[k], k + 1 < groups ? (float)share[k + 1] : 0,
                                k + 2 < groups ? (float)share[k + 2] : 0,
                                k + 3 < groups ? (float)share[k + 3] : 0};
      total += prior[q];
    }
    const float scale = 1 / ((total[0] + total[1]) + (total[2] + total[3]) + TINY);
    UNROLL
    for (size_t q = 0; q < quads; q++) {
      ((quad *)work->fitted)[i * quads + q] = prior[q] * scale;
    }
  }
}

INLINE void load_priors(const db_fused *plan, workspace *work, int32_t first, int32_t size,
                        const int32_t groups) {
  floats *next = work->priors;
  if (plan->packed.node[first] == work->last_node) {
    memmove(next, work->last_prior, sizeof(floats) * groups);
    next += groups;
  }
  for (int32_t i = 0; i < size; i++) {
    if (plan->packed.node[first + i] != work->last_node) {
      work->last_node = plan->packed.node[first + i];
      draw_prior(&plan->bisg->priors, &work->draws, work->last_node, groups, next);
      next += groups;
    }
    work->prior[i] = next - groups;
  }
  work->last_prior = next - groups;
}

INLINE void load_drawn_likelihoods(const db_fused *plan, workspace *work, int32_t first,
                                   int32_t size, const int32_t groups) {
  for (int32_t i = 0; i < size; i++) {
    const floats *last = work->table[0] + (size_t)plan->packed.key[0][first + i] * groups;
    work->drawn_likelihood[i] = last;
    if (plan->packed.key[1]) {
      const floats *other = work->table[1] + (size_t)plan->packed.key[1][first + i] * groups;
      floats *product = work->products + (size_t)i * groups;
      UNROLL
      for (int32_t k = 0; k < groups; k++) {
        product[k] = last[k] * other[k];
      }
      work->drawn_likelihood[i] = product;
    }
  }
}

INLINE void add_to_sums(const floats *partial, const int32_t groups, sums *out) {
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    const floats value = partial[k];
    for (int32_t lane = 0; lane < LANES; lane++) {
      out[k].lane[lane] += value[lane];
    }
  }
}

/* Names are met in random order. A pass is bound by arithmetic, so it has time
 * to fetch those of the next chunk. */
INLINE void fetch_ahead(const db_fused *plan, const workspace *work, int32_t position,
                        const int32_t groups, const bool resampled) {
  const size_t key = (size_t)plan->packed.key[0][position + DB_CHUNK];
  __builtin_prefetch(plan->packed.likelihood[0] + key * plan->packed.padded);
  const int32_t bytes = resampled ? groups * (int32_t)sizeof(floats) : 0;
  UNROLL
  for (int32_t byte = 0; byte < bytes; byte += 64) {
    __builtin_prefetch((const char *)(work->table[0] + key * groups) + byte, 0, 2);
  }
}

INLINE void single_pass(const workspace *work, int32_t size, const int32_t groups, sums *out) {
  const int32_t padded = (groups + 3) / 4 * 4;
  floats a[DB_MAX_GROUPS], b[DB_MAX_GROUPS];
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    a[k] = b[k] = (floats){0};
  }
  for (int32_t i = 0; i < size; i++) {
    const floats x = work->count[i] * work->column[0][i];
    const floats y = work->count[i] * work->column[1][i];
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      a[k] += work->fitted[i * padded + k] * x;
      b[k] += work->fitted[i * padded + k] * y;
    }
  }
  add_to_sums(a, groups, out);
  add_to_sums(b, groups, out + groups);
}

/* Adds a numeric column's w y^2, given its w y. Each of four running sums waits for none
 * of the others. */
INLINE void square_pass(const db_fused *plan, workspace *work, int32_t column, int32_t first,
                        int32_t size) {
  const bool is_outcome = column > 0 && column <= plan->records->columns;
  const float *value = is_outcome ? plan->packed.column[column - 1].value : NULL;
  if (!value) {
    return;
  }
  float square[DB_CHUNK];
  for (int32_t i = 0; i < size; i += LANES) {
    floats y, weighted;
    memcpy(&y, value + first + i, sizeof y);
    memcpy(&weighted, work->column[column % 2] + i, sizeof weighted);
    y *= weighted;
    memcpy(square + i, &y, sizeof y);
  }
  floats sum[4] = {{0}};
  int32_t i = 0;
  for (; i + 4 <= size; i += 4) {
    UNROLL
    for (int32_t j = 0; j < 4; j++) {
      sum[j] += work->count[i + j] * square[i + j];
    }
  }
  for (; i < size; i++) {
    sum[0] += work->count[i] * square[i];
  }
  const floats total = (sum[0] + sum[1]) + (sum[2] + sum[3]);
  add_to_sums(&total, 1, work->squares + column - 1);
}

/* Returns the lanes in which some record had no mass. */
INLINE ints dual_pass(const db_fused *plan, const workspace *work, int32_t first, int32_t size,
                      const int32_t groups, const bool resampled, uint8_t *massless, sums *out) {
  const int32_t padded = (groups + 3) / 4 * 4;
  floats a[DB_MAX_GROUPS], b[DB_MAX_GROUPS], joint[DB_MAX_GROUPS];
  ints seen = {0};
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    a[k] = b[k] = (floats){0};
  }
  for (int32_t i = 0; i < size; i++) {
    fetch_ahead(plan, work, first + i, groups, resampled);
    floats mass[2] = {(floats){0} + TINY, (floats){0}};
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      joint[k] = resampled ? work->prior[i][k] * work->drawn_likelihood[i][k]
                           : work->prior[i][k] * work->likelihood[i * padded + k];
      mass[k % 2] += joint[k];
    }
    const floats total = mass[0] + mass[1], weight = work->count[i] / total;
    const floats x = weight * work->column[0][i], y = weight * work->column[1][i];
    const ints none = total == TINY;
    massless[i] = (uint8_t)any(none);
    seen |= none;
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      a[k] += joint[k] * x;
      b[k] += joint[k] * y;
    }
  }
  add_to_sums(a, groups, out);
  add_to_sums(b, groups, out + groups);
  return seen;
}

/* Adds record i of the chunk in the lanes where the dual pass found no mass. */
KERNEL void fall_back(const db_fused *plan, workspace *work, int32_t first, int32_t i) {
  const int32_t groups = plan->records->groups;
  for (int32_t lane = 0; lane < LANES; lane++) {
    double likelihood[DB_MAX_GROUPS], posterior[DB_MAX_GROUPS], mass = 0;
    for (int32_t k = 0; k < groups; k++) {
      likelihood[k] = work->table[0] ? work->drawn_likelihood[i][k][lane]
                                     : work->likelihood[i * plan->packed.padded + k];
      mass += likelihood[k] * work->prior[i][k][lane];
    }
    if (mass > 0) {
      continue;
    }
    work->fallbacks[lane]++;
    if (work->count[i][lane] == 0) {
      continue;
    }
    db_fall_back(plan->bisg, work->draws.lane + lane, db_record_at(plan->design, first + i),
                 likelihood, posterior);
    for (int32_t column = 0; column <= plan->records->columns; column++) {
      float y[LANES];
      load_column(plan, column, first + i, 1, y);
      const double value = (double)work->count[i][lane] * y[0];
      for (int32_t k = 0; k < groups; k++) {
        work->dual[column * groups + k].lane[lane] += posterior[k] * value;
      }
    }
  }
}

INLINE void add_chunk_of(const db_fused *plan, workspace *work, int32_t first, int32_t size,
                         const int32_t groups) {
  for (int32_t i = 0; i < size; i++) {
    const int32_t unit = plan->packed.unit ? plan->packed.unit[first + i] : (first + i) % DB_BLOCK;
    work->count[i] = to_floats(widen(work->counts + (size_t)unit * LANES));
  }
  if (plan->bisg) {
    load_bisg(plan, work, first, size, groups);
  } else {
    load_fixed(plan, work, first, size, groups);
  }
  if (plan->varies) {
    load_priors(plan, work, first, size, groups);
  }
  if (work->table[0]) {
    load_drawn_likelihoods(plan, work, first, size, groups);
  }
  uint8_t massless[DB_CHUNK];
  ints seen = {0};
  for (int32_t column = 0; column <= plan->records->columns; column += 2) {
    load_column(plan, column, first, size, work->column[0]);
    load_column(plan, column + 1, first, size, work->column[1]);
    const size_t offset = (size_t)column * groups;
    single_pass(work, size, groups, work->single + offset);
    square_pass(plan, work, column, first, size);
    square_pass(plan, work, column + 1, first, size);
    if (work->table[0]) {
      seen = dual_pass(plan, work, first, size, groups, true, massless, work->dual + offset);
    } else if (plan->varies) {
      seen = dual_pass(plan, work, first, size, groups, false, massless, work->dual + offset);
    }
  }
  for (int32_t i = 0; any(seen) && i < size; i++) {
    if (massless[i]) {
      fall_back(plan, work, first, i);
    }
  }
}

/* The Census tables' six groups get code with every loop unrolled. */
KERNEL void add_chunk(const db_fused *plan, workspace *work, int32_t first, int32_t size) {
  if (plan->records->groups == 6) {
    add_chunk_of(plan, work, first, size, 6);
  } else {
    add_chunk_of(plan, work, first, size, plan->records->groups);
  }
}

#endif
