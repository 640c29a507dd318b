#include "strips.h"

#include <math.h>

#include "../base/poll.h"

#define KEPT_BYTES 12e6

db_strips db_make_strips(const db_regression *regression, int32_t groups, int32_t most,
                         const db_arena *arena) {
  const size_t values = DB_ROWS * (size_t)(groups + regression->controls);
  const double room = KEPT_BYTES / (double)(sizeof(db_strip) + sizeof(double) * values);
  const double needed = ceil((double)most / DB_ROWS);
  /* Keeping a small part of the strips would gain next to nothing. */
  const double kept = needed > 4 * room ? 0 : fmin(room, needed);
  db_strips strips = {.regression = regression,
                      .probability = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double),
                      .slots = 1 + (int32_t)kept};
  strips.slot = DB_NEW_ALIGNED(arena, strips.slots, db_strip);
  double *memory = DB_NEW_ALIGNED(arena, values * strips.slots, double);
  for (int32_t s = 0; s < strips.slots; s++, memory += values) {
    strips.slot[s].membership = memory;
    strips.slot[s].x = memory + DB_ROWS * groups;
  }
  return strips;
}

void db_open_strips(db_strips *strips, const db_cases *cases) {
  strips->cases = cases;
  db_start_rows(&strips->regression->walk, cases->subgroup, &strips->rows);
  strips->kept = 0;
  strips->after_kept = strips->rows.next;
}

/* A group whose mean the records do not determine has no members. */
static void set_memberships(db_strips *strips, db_strip *strip) {
  const db_cases *cases = strips->cases;
  const db_vectors *vectors = strips->regression->walk.vectors;
  const int32_t count = strip->count;
  const db_chunk chunk = {
      count, cases->subgroup, strip->record, strips->probability, &cases->sample->places, false};
  db_gather_probabilities(cases->records, cases->sample, db_some_rows(&strips->rows),
                          strips->probability);
  cases->estimator->memberships(cases->estimator->model, cases->workspace, &chunk,
                                strip->membership);
  memset(strip->row, 0, sizeof strip->row);
  for (size_t k = 0; k < (size_t)cases->records->groups; k++) {
    double *own = strip->membership + k * count;
    if (!isfinite(vectors->dot(own, strip->weight, count))) {
      memset(own, 0, sizeof(double) * count);
    }
    vectors->add_scaled(own, 1, count, strip->row);
  }
}

static void load(db_strips *strips, db_strip *strip) {
  const db_rows *rows = &strips->rows;
  const int32_t count = strip->count = rows->count;
  memcpy(strip->record, rows->record, sizeof(int32_t) * count);
  memcpy(strip->weight, rows->weight, sizeof(double) * count);
  set_memberships(strips, strip);
  for (size_t a = 0; a < (size_t)strips->regression->controls; a++) {
    const db_outcome *control = strips->regression->control + a;
    const double centre = control->centre[rows->subgroup];
    const double unit = 1 / control->scale[rows->subgroup], *value = control->value;
    double *x = strip->x + a * count;
    for (int32_t i = 0; i < count; i++) {
      x[i] = (value[rows->record[i]] - centre) * unit;
    }
  }
}

const db_strip *db_first_strip(db_strips *strips) {
  db_poll();
  strips->at = 0;
  strips->rows.next = strips->after_kept;
  return db_next_strip(strips);
}

const db_strip *db_next_strip(db_strips *strips) {
  if (strips->at < strips->kept) {
    return strips->slot + strips->at++;
  }
  if (!db_next_rows(&strips->regression->walk, strips->cases->sample->weight, &strips->rows)) {
    return NULL;
  }
  db_strip *strip = strips->slot + strips->kept;
  load(strips, strip);
  if (strips->kept < strips->slots - 1) {
    strips->at = ++strips->kept;
    strips->after_kept = strips->rows.next;
  }
  return strip;
}
