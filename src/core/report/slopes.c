#include "slopes.h"

#include <math.h>

/* One record, taken as a member of one reported group, and one of its outcomes. */
typedef struct {
  const db_report *report;
  const double *values;
  const db_block *block;
  int32_t record;
  size_t subgroup, group, outcome;
  db_slope *next;
} member;

static const double *part_of(const member *in, db_part part, size_t which) {
  return in->values + db_part_at(in->report, part, in->subgroup, which);
}

/* An undefined statistic has no slope. */
static void emit(member *in, db_part part, size_t which, size_t group, double slope) {
  if (slope != 0 && isfinite(slope)) {
    *in->next++ = (db_slope){db_part_at(in->report, part, in->subgroup, which) + group, slope};
  }
}

/* Given those of a part of means, also emits the slopes of everyone else's. */
static void emit_means(member *in, db_part part, size_t column, const double *slope) {
  const size_t groups = (size_t)in->report->groups;
  const db_part rest = part == DB_MEAN ? DB_REST : DB_RAW_REST;
  const double *mass = part_of(in, DB_COUNT, in->outcome);
  for (size_t r = 0; r < groups; r++) {
    emit(in, part, column, r, slope[r]);
    if (!in->report->rest) {
      continue;
    }
    const double apart = part_of(in, part, column)[in->group] - part_of(in, rest, column)[r];
    double total = 0, sum = r == in->group ? 0 : apart;
    for (size_t other = 0; other < groups; other++) {
      if (other != r && mass[other] > 0) {
        total += mass[other];
        sum += mass[other] * slope[other];
      }
    }
    emit(in, rest, column, r, sum / total);
  }
}

/* The record moves its own group's mean, the slopes, and everyone's mean controls. */
static void emit_adjusted(member *in, size_t column, double residual) {
  const size_t controls = (size_t)in->report->controls, groups = (size_t)in->report->groups;
  const db_outcome *control = in->block->records.outcome + in->block->shown.outcomes;
  const double *gamma = part_of(in, DB_SLOPE, column);
  const double *centre = part_of(in, DB_CONTROL_CENTRE, in->outcome);
  const double *apart = part_of(in, DB_APART, in->outcome) + in->group * controls;
  const double *lever = part_of(in, DB_LEVER, in->outcome);
  double slope[DB_MAX_GROUPS] = {0}, explained = 0;
  for (size_t a = 0; a < controls; a++) {
    const double x = control[a].value[in->record] - centre[a];
    explained += gamma[a] * x;
    residual -= gamma[a] * (x - apart[a]);
    for (size_t r = 0; r < groups; r++) {
      slope[r] -= lever[a + r * controls] * (x - apart[a]);
    }
  }
  for (size_t r = 0; r < groups; r++) {
    slope[r] = (slope[r] * residual + explained) / *part_of(in, DB_EVERYONE, in->outcome);
  }
  slope[in->group] += residual / part_of(in, DB_COUNT, in->outcome)[in->group];
  emit_means(in, DB_MEAN, column, slope);
}

static void emit_column(member *in, size_t column, double y) {
  const db_part raw = in->report->controls > 0 ? DB_RAW : DB_MEAN;
  const double residual = y - part_of(in, raw, column)[in->group];
  double slope[DB_MAX_GROUPS];
  memset(slope, 0, sizeof(double) * in->report->groups);
  slope[in->group] = residual / part_of(in, DB_COUNT, in->outcome)[in->group];
  emit_means(in, raw, column, slope);
  if (in->report->controls > 0) {
    emit_adjusted(in, column, residual);
  }
  const double size = in->block->size[in->subgroup], spread = *part_of(in, DB_SPREAD, column);
  const double distance = y - *part_of(in, DB_CENTRE, column);
  const double excess = size / (size - 1) * distance * distance - spread * spread;
  emit(in, DB_SPREAD, column, 0, excess / (2 * spread * *part_of(in, DB_EVERYONE, in->outcome)));
}

static size_t slopes(const void *model, int32_t record, int32_t group, db_slope *out) {
  const db_fitted_report *fitted = model;
  const db_report *report = fitted->report;
  member in = {.report = report,
               .values = fitted->values,
               .record = record,
               .subgroup = db_subgroup_of(&report->block->records, record),
               .group = (size_t)report->target[group] - 1,
               .next = out};
  for (in.block = report->block; in.block < report->block + report->blocks; in.block++) {
    if (in.block->observed && !in.block->observed[record]) {
      continue;
    }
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

db_slopes db_report_slopes(const db_fitted_report *fitted) {
  return (db_slopes){fitted, fitted->report->start[DB_INFLATION], slopes};
}
