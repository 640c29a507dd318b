#include "levels.h"

#include <math.h>

#include "../base/poll.h"

enum { MOST_SWEEPS = 2000 };

/* Of a column's sum of squares; the eliminated equations are good to about this much. */
#define LEFT_OVER 1e-15

db_levels db_make_levels(const db_regression *regression, int32_t coefficients, int32_t most,
                         const db_arena *arena) {
  const int32_t count = regression->most_levels;
  db_levels levels = {.regression = regression,
                      .level = DB_NEW_ALIGNED(arena, count, db_level),
                      .width = (size_t)coefficients + 1};
  const size_t size = levels.width * count;
  levels.sums = DB_NEW_ALIGNED(arena, size, double);
  levels.solved = DB_NEW_ALIGNED(arena, size, double);
  if (regression->factors > 1) {
    levels.record = DB_NEW_ALIGNED(arena, most, int32_t);
    levels.information = DB_NEW_ALIGNED(arena, most, double);
    levels.residual = DB_NEW_ALIGNED(arena, size, double);
    levels.direction = DB_NEW_ALIGNED(arena, size, double);
    levels.product = DB_NEW_ALIGNED(arena, size, double);
    levels.by_column = DB_NEW_ALIGNED(arena, 4 * levels.width, double);
  }
  return levels;
}

static size_t row_of(const db_levels *levels, int32_t factor, int32_t record) {
  return (size_t)(levels->regression->level[factor][record] - 1) * levels->width;
}

void db_clear_level_sums(db_levels *levels) {
  memset(levels->sums, 0, sizeof(double) * levels->width * levels->count);
  levels->records = 0;
  for (int32_t l = 0; l < levels->count; l++) {
    levels->level[l].surplus = 0;
  }
}

void db_add_level_sums(db_levels *levels, const int32_t *record, int32_t count,
                       const double *columns, const double *surplus) {
  for (int32_t f = 0; f < levels->regression->factors; f++) {
    for (int32_t i = 0; i < count; i++) {
      double *sums = levels->sums + row_of(levels, f, record[i]);
      for (size_t j = 0; j < levels->width; j++) {
        sums[j] += columns[i + j * DB_ROWS];
      }
      db_level_of(levels, f, record[i])->surplus += surplus[i];
    }
  }
  if (levels->record) {
    memcpy(levels->record + levels->records, record, sizeof(int32_t) * count);
    memcpy(levels->information + levels->records, columns, sizeof(double) * count);
    levels->records += count;
  }
}

/* Sets `product` to the levels' block times `direction`. */
static void multiply_block(db_levels *levels, double *total) {
  const db_vectors *vectors = levels->regression->walk.vectors;
  const int32_t factors = levels->regression->factors, width = (int32_t)levels->width;
  memset(levels->product, 0, sizeof(double) * levels->width * levels->count);
  for (int32_t i = 0; i < levels->records; i++) {
    db_poll_at(i);
    const int32_t record = levels->record[i];
    memcpy(total, levels->direction + row_of(levels, 0, record), sizeof(double) * levels->width);
    for (int32_t f = 1; f < factors; f++) {
      vectors->add_scaled(levels->direction + row_of(levels, f, record), 1, width, total);
    }
    for (int32_t f = 0; f < factors; f++) {
      vectors->add_scaled(total, levels->information[i], width,
                          levels->product + row_of(levels, f, record));
    }
  }
}

/* out[width]: the sum over levels of a times b, and of each one's variance too if `scaled`. */
static void column_products(const db_levels *levels, const double *a, const double *b, bool scaled,
                            double *out) {
  memset(out, 0, sizeof(double) * levels->width);
  for (size_t l = 0, at = 0; l < (size_t)levels->count; l++) {
    const double scale = scaled ? levels->level[l].variance : 1;
    for (size_t j = 0; j < levels->width; j++, at++) {
      out[j] += scale * a[at] * b[at];
    }
  }
}

/* Every column at once, with the diagonal as the preconditioner. `solved` holds that diagonal's
 * solution, which is the first direction. */
static void conjugate_gradients(db_levels *levels) {
  const size_t width = levels->width, size = width * levels->count;
  double *first = levels->by_column, *left = first + width, *ratio = left + width;
  double *scratch = ratio + width;
  memcpy(levels->residual, levels->sums, sizeof(double) * size);
  memcpy(levels->direction, levels->solved, sizeof(double) * size);
  memset(levels->solved, 0, sizeof(double) * size);
  column_products(levels, levels->residual, levels->residual, true, first);
  memcpy(left, first, sizeof(double) * width);
  bool open = true;
  for (int32_t sweep = 0; open && sweep < MOST_SWEEPS; sweep++) {
    multiply_block(levels, scratch);
    column_products(levels, levels->direction, levels->product, false, ratio);
    for (size_t j = 0; j < width; j++) {
      ratio[j] = left[j] > LEFT_OVER * first[j] && ratio[j] > 0 ? left[j] / ratio[j] : 0;
    }
    for (size_t row = 0; row < size; row += width) {
      for (size_t j = 0; j < width; j++) {
        levels->solved[row + j] += ratio[j] * levels->direction[row + j];
        levels->residual[row + j] -= ratio[j] * levels->product[row + j];
      }
    }
    column_products(levels, levels->residual, levels->residual, true, scratch);
    open = false;
    for (size_t j = 0; j < width; j++) {
      ratio[j] = left[j] > 0 ? scratch[j] / left[j] : 0;
      left[j] = scratch[j];
      open |= left[j] > LEFT_OVER * first[j];
    }
    for (size_t l = 0, at = 0; l < (size_t)levels->count; l++) {
      for (size_t j = 0; j < width; j++, at++) {
        const double downhill = levels->level[l].variance * levels->residual[at];
        levels->direction[at] = downhill + ratio[j] * levels->direction[at];
      }
    }
  }
}

void db_set_level_variances(db_levels *levels) {
  for (size_t l = 0; l < (size_t)levels->count; l++) {
    const double information = levels->sums[l * levels->width];
    levels->level[l].variance = information > 1e-200 ? 1 / information : 0;
  }
}

double db_eliminate_levels(db_levels *levels, double *hessian, double *gradient) {
  const db_vectors *vectors = levels->regression->walk.vectors;
  const size_t width = levels->width, others = width - 1;
  db_set_level_variances(levels);
  for (size_t l = 0, at = 0; l < (size_t)levels->count; l++) {
    for (size_t j = 0; j < width; j++, at++) {
      levels->solved[at] = levels->level[l].variance * levels->sums[at];
    }
  }
  if (levels->regression->factors > 1) {
    conjugate_gradients(levels);
  }
  double decrement = 0;
  for (size_t l = 0; l < (size_t)levels->count; l++) {
    db_poll_at((int64_t)l * 64);
    const double *sums = levels->sums + l * width, *solved = levels->solved + l * width;
    for (size_t j = 0; j < others; j++) {
      vectors->add_scaled(sums + j, -solved[j], (int32_t)(others - j), hessian + j * (others + 1));
    }
    vectors->add_scaled(sums, -solved[others], (int32_t)others, gradient);
    decrement += sums[others] * solved[others];
  }
  return decrement;
}

void db_step_levels(db_levels *levels, const double *step, bool damp) {
  const int32_t others = (int32_t)levels->width - 1;
  for (size_t l = 0; l < (size_t)levels->count; l++) {
    db_level *level = levels->level + l;
    const double *solved = levels->solved + l * levels->width;
    const double whole =
        solved[others] - levels->regression->walk.vectors->dot(solved, step, others);
    const double own = whole / (1 + level->damping);
    const double swing = level->step != 0 ? -own / level->step : 0;
    level->damping += damp && swing > 0.3 && fabs(own) > 1e-9 ? fmin(swing, 1) : 0;
    level->step = whole / (1 + level->damping);
  }
}
