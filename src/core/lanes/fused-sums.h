/* The fused job's sums for any closed-form estimator, in double precision; see ../base/sums.h.
 * Each sum is two vectors, for the two halves of the lanes. */
#ifndef DB_LANES_FUSED_SUMS_H
#define DB_LANES_FUSED_SUMS_H

#include "fused-posteriors.h"
#include "fused-search.h"

/* Numeric columns in one pass, and products in one, so that their sums stay in registers. */
#define COLUMN_TILE (LANES == 16 ? 3 : 1)
#define PRODUCT_TILE 6

typedef struct {
  db_sum_layout at;
  doubles *sums[2];  /* the single's, then the dual's */
  doubles *weight;   /* DB_CHUNK for each half */
  doubles *grouped;  /* the same for those in some group: the single's, then the dual's */
  int32_t numbers;   /* of the outcomes and controls that are not factors */
  const double **of; /* their values */
  size_t *column;    /* and their columns */
  lane_search sorting, reports;
  doubles *scores[2], *map[2]; /* like the sums; with a `scoring` */
} block_sums;

typedef struct {
  posteriors posterior;
  doubles *place;     /* groups */
  floats *float_p[2]; /* groups x DB_CHUNK: the single's, then the dual's */
  lane_search raking;
  double ones[DB_CHUNK];
  const double **leading; /* the intercept and the controls, from the chunk's first record */
  block_sums *block;
  db_sums *of_lane;
  double *values;
  void *statistic;
} sum_work;

static void make_block_sums(const db_fused *plan, int32_t b, const db_arena *arena,
                            block_sums *out) {
  const db_needs *needs = plan->statistic->needs + b;
  const db_outcome *outcome = plan->packed.block[b].outcome;
  out->at = db_lay_out_sums(needs);
  make_search(needs->sorting ? &needs->sorting->search : NULL, arena, &out->sorting);
  make_search(needs->reports ? &needs->reports->search : NULL, arena, &out->reports);
  out->sums[0] = DB_NEW_ALIGNED(arena, 2 * out->at.size, doubles);
  out->sums[1] = plan->varies ? DB_NEW_ALIGNED(arena, 2 * out->at.size, doubles) : out->sums[0];
  out->weight = DB_NEW_ALIGNED(arena, 2 * DB_CHUNK, doubles);
  out->grouped = DB_NEW_ALIGNED(arena, 4 * DB_CHUNK, doubles);
  out->of = DB_NEW(arena, needs->records->outcomes, const double *);
  out->column = DB_NEW(arena, needs->records->outcomes, size_t);
  size_t column = 0;
  for (int32_t j = 0; j < needs->records->outcomes; column += (size_t)outcome[j++].columns) {
    if (outcome[j].value) {
      out->of[out->numbers] = outcome[j].value;
      out->column[out->numbers++] = column;
    }
  }
}

SELDOM sum_work *make_sum_work(const db_fused *plan, const db_arena *arena) {
  const db_statistic *statistic = plan->statistic;
  const size_t groups = (size_t)plan->records->groups;
  sum_work *work = DB_NEW_ALIGNED(arena, 1, sum_work);
  work->posterior.own_likelihood = DB_NEW_ALIGNED(arena, groups * DB_CHUNK, double);
  work->posterior.p = DB_NEW_ALIGNED(arena, groups * PIECE, doubles);
  work->posterior.prior = DB_NEW_ALIGNED(arena, groups, doubles);
  work->place = DB_NEW_ALIGNED(arena, groups, doubles);
  work->float_p[0] = DB_NEW_ALIGNED(arena, 2 * groups * DB_CHUNK, floats);
  work->float_p[1] = work->float_p[0] + groups * DB_CHUNK;
  make_search(plan->raking, arena, &work->raking);
  for (int32_t i = 0; i < DB_CHUNK; i++) {
    work->ones[i] = 1;
  }
  work->leading = DB_NEW_ALIGNED(arena, statistic->needs->controls + 1, const double *);
  work->block = DB_NEW_ALIGNED(arena, statistic->need_count, block_sums);
  for (int32_t b = 0; b < statistic->need_count; b++) {
    make_block_sums(plan, b, arena, work->block + b);
  }
  work->of_lane = DB_NEW_ALIGNED(arena, statistic->need_count, db_sums);
  work->values = DB_NEW_ALIGNED(arena, statistic->size, double);
  work->statistic = statistic->workspace(statistic->model, arena);
  return work;
}

/* Some records of a piece that share a cell. Sum j of that cell is out[2 * j]. */
typedef struct {
  const db_sum_layout *at;
  const doubles *p, *weight;
  doubles *out;
  const doubles *place; /* NULL unless it is needed */
  int32_t position, size;
} span;

INLINE doubles total_over(const doubles *x, const int32_t groups) {
  doubles total = x[0];
  UNROLL
  for (int32_t k = 1; k < groups; k++) {
    total += x[k];
  }
  return total;
}

/* Adds the area's shares times the total of a column's sums over the groups. */
INLINE void add_by_place(const span *in, size_t column, const doubles *sum, const int32_t groups) {
  const doubles total = total_over(sum, groups);
  doubles *out = in->out + 2 * (in->at->place_by_column + column * groups);
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    out[2 * (size_t)k] += in->place[k] * total;
  }
}

INLINE void add_column_sums(const span *in, size_t column, const doubles *sum,
                            const int32_t groups) {
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    in->out[2 * ((column + 1) * groups + k)] += sum[k];
  }
  if (in->place) {
    add_by_place(in, column, sum, groups);
  }
}

INLINE void add_masses(const span *in, const doubles *mass, const int32_t groups) {
  const doubles total = total_over(mass, groups);
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    in->out[2 * (size_t)k] += mass[k];
  }
  if (!in->place) {
    return;
  }
  doubles *gram = in->out + 2 * in->at->place_gram, *by_p = in->out + 2 * in->at->place_by_p;
  UNROLL
  for (size_t k = 0; k < (size_t)groups; k++) {
    const doubles own = in->place[k], weighted = own * total;
    UNROLL
    for (size_t m = 0; m < (size_t)groups; m++) {
      if (m >= k) {
        gram[2 * (m + k * groups)] += weighted * in->place[m];
      }
      by_p[2 * (m + k * groups)] += own * mass[m];
    }
  }
}

/* Adds w p, its product with the first numeric column and, if the gram matrix's diagonal is all
 * that is needed, that. Each pass weights p afresh, which costs less than storing w p. */
INLINE void first_pass(const span *in, const block_sums *block, const double *ones,
                       const int32_t groups, const bool diagonal) {
  const double *y = block->numbers > 0 ? block->of[0] + in->position : ones;
  const doubles *p = in->p;
  doubles mass[DB_MAX_GROUPS], sum[DB_MAX_GROUPS], square[DB_MAX_GROUPS];
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    mass[k] = sum[k] = square[k] = (doubles){0};
  }
  for (int32_t i = 0, size = in->size; i < size; i++, p += groups) {
    const doubles weight = in->weight[i], value = weight * y[i];
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      mass[k] += weight * p[k];
      sum[k] += value * p[k];
      square[k] += weight * (p[k] * p[k]);
    }
  }
  add_masses(in, mass, groups);
  if (block->numbers > 0) {
    add_column_sums(in, block->column[0], sum, groups);
  }
  UNROLL
  for (int32_t k = 0; k < groups * diagonal; k++) {
    in->out[2 * (in->at->gram + (size_t)k * (groups + 1))] += square[k];
  }
}

/* Adds `count` numeric columns from number `first`. */
INLINE void column_pass(const span *in, const block_sums *block, int32_t first,
                        const int32_t groups, const int32_t count) {
  doubles sum[COLUMN_TILE][DB_MAX_GROUPS];
  const double *y[COLUMN_TILE];
  UNROLL
  for (int32_t j = 0; j < count; j++) {
    y[j] = block->of[first + j] + in->position;
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      sum[j][k] = (doubles){0};
    }
  }
  for (int32_t i = 0; i < in->size; i++) {
    UNROLL
    for (int32_t j = 0; j < count; j++) {
      const doubles value = in->weight[i] * y[j][i];
      UNROLL
      for (int32_t k = 0; k < groups; k++) {
        sum[j][k] += value * in->p[i * groups + k];
      }
    }
  }
  UNROLL
  for (int32_t j = 0; j < count; j++) {
    add_column_sums(in, block->column[first + j], sum[j], groups);
  }
}

/* Adds six rows of the gram matrix from `row`, in up to six columns from `column`. */
INLINE void gram_tile(const span *in, const int32_t groups, const int32_t row, const int32_t column,
                      const int32_t columns) {
  doubles sum[6][6] = {{{0}}};
  for (int32_t i = 0; i < in->size; i++) {
    const doubles *p = in->p + (size_t)i * groups, weight = in->weight[i];
    UNROLL
    for (int32_t b = 0; b < columns; b++) {
      UNROLL
      for (int32_t a = 0; a < 6; a++) {
        if (row + a < groups && column + b <= row + a) {
          sum[a][b] += (weight * p[column + b]) * p[row + a];
        }
      }
    }
  }
  UNROLL
  for (int32_t b = 0; b < columns; b++) {
    UNROLL
    for (int32_t a = 0; a < 6; a++) {
      if (row + a < groups && column + b <= row + a) {
        in->out[2 * (in->at->gram + row + a + (size_t)(column + b) * groups)] += sum[a][b];
      }
    }
  }
}

/* All but the widest lanes have 16 registers, which hold a tile's sums if it `splits` in two. */
INLINE void gram_tiles(const span *in, const int32_t groups, const bool splits) {
  for (int32_t row = 0; row < groups; row += 6) {
    for (int32_t column = 0; column <= row; column += 6) {
      if (LANES == 16 || !splits) {
        gram_tile(in, groups, row, column, 6);
      } else {
        gram_tile(in, groups, row, column, 2);
        gram_tile(in, groups, row, column + 2, 4);
      }
    }
  }
}

KERNEL __attribute__((noinline)) void gram_of_six(const span *in) { gram_tiles(in, 6, true); }

SELDOM void gram_of_any(const span *in, int32_t groups) { gram_tiles(in, groups, false); }

INLINE void gram_pass(const span *in, const int32_t groups) {
  if (IS_SIX(groups)) {
    gram_of_six(in);
  } else {
    gram_of_any(in, groups);
  }
}

INLINE void add_span(const span *in, const db_needs *needs, const db_outcome *outcome,
                     const block_sums *block, const double *ones, const int32_t groups) {
  if (needs->gram == DB_GRAM_DIAGONAL) {
    first_pass(in, block, ones, groups, true);
  } else {
    first_pass(in, block, ones, groups, false);
  }
  int32_t done = 1;
  for (; done + COLUMN_TILE <= block->numbers; done += COLUMN_TILE) {
    column_pass(in, block, done, groups, COLUMN_TILE);
  }
  for (; done < block->numbers; done++) {
    column_pass(in, block, done, groups, 1);
  }
  if (needs->gram == DB_WHOLE_GRAM) {
    gram_pass(in, groups);
  }
  const int32_t outcomes = block->numbers < needs->records->outcomes ? needs->records->outcomes : 0;
  size_t column = 0;
  for (int32_t j = 0; j < outcomes; column += (size_t)outcome[j++].columns) {
    for (int32_t i = 0; outcome[j].code && i < in->size; i++) {
      doubles weighted[DB_MAX_GROUPS];
      UNROLL
      for (int32_t k = 0; k < groups; k++) {
        weighted[k] = in->weight[i] * in->p[i * groups + k];
      }
      add_column_sums(in, column + outcome[j].code[in->position + i] - 1, weighted, groups);
    }
  }
}

/* The published shares stand in where the drawn ones are all zero. */
SELDOM void mend_place(const double *share, int32_t groups, sum_work *work) {
  const doubles *factor = work->posterior.factor;
  const doubles drawn = total_over(work->place, groups);
  for (size_t k = 0; k < (size_t)groups; k++) {
    const doubles published = share[k] * (factor ? factor[2 * k] : in_all_lanes(1));
    work->place[k] = picked(drawn > 0, work->place[k], published);
  }
}

/* The area's shares times the run's traits, made to add up to 1; without areas, an intercept. */
INLINE void load_place(const db_fused *plan, const lane_draws *chunk, piece at,
                       const int32_t groups, sum_work *work) {
  const double *share = share_of(plan, chunk, at);
  doubles *place = work->place;
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    place[k] = share ? work->posterior.prior[k] : in_all_lanes(k == 0);
  }
  for (int32_t t = share ? plan->bisg->names : 0; share && t < plan->bisg->factors; t++) {
    const size_t first = (size_t)plan->packed.key[t][chunk->first + at.first] * groups;
    for (int32_t k = 0; k < groups; k++) {
      place[k] *= at.dual && chunk->table[t]
                      ? widened(chunk->table[t] + first + k, at.half)
                      : in_all_lanes(plan->bisg->factor[t].likelihood[first + k]);
    }
  }
  if (any((ints) ~(total_over(place, groups) > 0))) {
    mend_place(share, groups, work);
  }
  const doubles inverse = 1 / total_over(place, groups);
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    place[k] *= inverse;
  }
}

INLINE void add_piece_to(const db_fused *plan, const lane_draws *chunk, piece at, int32_t b,
                         const int32_t groups, sum_work *work) {
  const db_needs *needs = plan->statistic->needs + b;
  const db_packed_block *packed = plan->packed.block + b;
  const block_sums *block = work->block + b;
  const int32_t *cell = packed->cell, start = chunk->first + at.first;
  const doubles *weight = piece_weights(block->weight, at);
  for (int32_t i = 0, end = 0; i < at.size; i = end) {
    end = cell ? i + 1 : at.size;
    while (end < at.size && cell[start + end] == cell[start + i]) {
      end++;
    }
    const size_t own = (size_t)(cell ? cell[start + i] : chunk->subgroup);
    const span in = {&block->at,
                     work->posterior.p + (size_t)i * groups,
                     weight + i,
                     block->sums[at.dual] + 2 * own * block->at.cell_size + at.half,
                     needs->places ? work->place : NULL,
                     start + i,
                     end - i};
    add_span(&in, needs, packed->outcome, block, work->ones, groups);
  }
  doubles *grouped = block->grouped + (size_t)(2 * at.dual + at.half) * DB_CHUNK + at.first;
  for (int32_t i = 0; db_leaves_some_out(needs) && i < at.size; i++) {
    grouped[i] = weight[i] * total_over(work->posterior.p + (size_t)i * groups, groups);
  }
}

#endif
