#include "slopes.h"

#include <math.h>

#include "leverage.h"

typedef struct {
  const db_fitted_means *fitted;
  double *within; /* controls */
} sloped_means;

/* One record, taken as a member of one reported group, and one of its outcomes. */
typedef struct {
  const db_means *plan;
  const db_fitted_means *fitted;
  const db_block *block;
  int32_t record;
  size_t subgroup, group, outcome;
  db_slope *next;
  /* As from db_add_leverage(). */
  double *within, leverage[DB_MAX_GROUPS];
} member;

static const double *part_of(const member *in, db_part part, size_t which) {
  return db_fitted_part(in->fitted, part, in->subgroup, which);
}

/* An undefined statistic has no slope. */
static void emit(member *in, db_part part, size_t which, size_t group, double slope) {
  if (slope != 0 && isfinite(slope)) {
    *in->next++ = (db_slope){db_part_at(in->plan, part, in->subgroup, which) + group, slope};
  }
}

/* Given those of a part of means, also emits the slopes of their bases. */
static void emit_means(member *in, db_part part, size_t column, const double *slope) {
  const size_t groups = (size_t)in->plan->groups;
  const db_part rest = part == DB_MEAN ? DB_REST : DB_RAW_REST;
  const double *mass = part_of(in, DB_COUNT, in->outcome);
  for (size_t r = 0; r < groups; r++) {
    emit(in, part, column, r, slope[r]);
    if (in->plan->reference >= 0) {
      continue;
    }
    const double apart = part_of(in, part, column)[in->group] - part_of(in, rest, column)[r];
    double total = 0, sum = db_is_in_base(in->plan, (int32_t)in->group, (int32_t)r) ? apart : 0;
    for (size_t other = 0; other < groups; other++) {
      if (db_is_in_base(in->plan, (int32_t)other, (int32_t)r) && mass[other] > 0) {
        total += mass[other];
        sum += mass[other] * slope[other];
      }
    }
    emit(in, rest, column, r, sum / total);
  }
}

/* The record moves its own group's mean, the slopes, and everyone's mean controls. */
static void emit_adjusted(member *in, size_t column, double residual) {
  const size_t controls = (size_t)in->plan->controls, groups = (size_t)in->plan->groups;
  const double *gamma = part_of(in, DB_SLOPE, column);
  const double *apart = part_of(in, DB_APART, in->outcome) + in->group * controls;
  double slope[DB_MAX_GROUPS] = {0}, explained = 0;
  for (size_t a = 0; a < controls; a++) {
    explained += gamma[a] * (in->within[a] + apart[a]);
    residual -= gamma[a] * in->within[a];
  }
  for (size_t r = 0; r < groups; r++) {
    slope[r] = in->leverage[r] * residual + explained / *part_of(in, DB_EVERYONE, in->outcome);
  }
  slope[in->group] += residual / part_of(in, DB_COUNT, in->outcome)[in->group];
  emit_means(in, DB_MEAN, column, slope);
}

static void emit_column(member *in, size_t column, double y) {
  const db_part raw = in->plan->controls > 0 ? DB_RAW : DB_MEAN;
  const double residual = y - part_of(in, raw, column)[in->group];
  double slope[DB_MAX_GROUPS];
  memset(slope, 0, sizeof(double) * in->plan->groups);
  slope[in->group] = residual / part_of(in, DB_COUNT, in->outcome)[in->group];
  emit_means(in, raw, column, slope);
  if (in->plan->controls > 0) {
    emit_adjusted(in, column, residual);
  }
  const double size = in->block->size[in->subgroup], spread = *part_of(in, DB_SPREAD, column);
  const double distance = y - *part_of(in, DB_CENTRE, column);
  const double excess = size / (size - 1) * distance * distance - spread * spread;
  emit(in, DB_SPREAD, column, 0, excess / (2 * spread * *part_of(in, DB_EVERYONE, in->outcome)));
}

static void set_leverage(member *in) {
  double membership[DB_MAX_GROUPS];
  for (size_t r = 0; r < (size_t)in->plan->groups; r++) {
    membership[r] = r == in->group;
    in->leverage[r] = 0;
  }
  const db_chunk alone = {1, in->subgroup, &in->record, membership, NULL, false};
  db_add_leverage(in->fitted, in->block, &alone, in->within, in->leverage);
}

static size_t slopes(const void *model, int32_t record, int32_t group, db_slope *out) {
  const sloped_means *means = model;
  const db_means *plan = means->fitted->plan;
  member in = {.plan = plan,
               .fitted = means->fitted,
               .within = means->within,
               .record = record,
               .subgroup = db_subgroup_of(&plan->block->records, record),
               .group = (size_t)plan->target[group] - 1,
               .next = out};
  for (in.block = plan->block; in.block < plan->block + plan->blocks; in.block++) {
    if (in.block->observed && !in.block->observed[record]) {
      continue;
    }
    set_leverage(&in);
    size_t column = in.block->first_column;
    for (int32_t j = 0; j < in.block->shown.outcomes; j++) {
      const db_outcome *outcome = in.block->shown.outcome + j;
      in.outcome = in.block->first_outcome + j;
      emit(&in, DB_COUNT, in.outcome, in.group, 1);
      emit(&in, DB_EVERYONE, in.outcome, 0, 1);
      for (int32_t level = 0; level < outcome->columns; level++) {
        emit_column(&in, column++, db_outcome_value(outcome, level, record));
      }
    }
  }
  return (size_t)(in.next - out);
}

db_slopes db_means_slopes(const db_fitted_means *fitted, const db_arena *arena) {
  sloped_means *means = DB_NEW(arena, 1, sloped_means);
  *means = (sloped_means){fitted, DB_NEW(arena, fitted->plan->controls, double)};
  return (db_slopes){means, fitted->plan->part[DB_FIRST_DETAIL].start, slopes};
}
