#include "memberships.h"

#include <math.h>

#include "sorting.h"

struct db_members_work {
  db_rows rows;
  void *estimator;
  db_corrector_work *corrector;
  double *means, *probability, *membership, *weight;
};

db_members_work *db_make_members_work(const db_members *members, const db_arena *arena) {
  const db_records *records = members->records;
  db_members_work *work = DB_NEW_ALIGNED(arena, 1, db_members_work);
  work->estimator = members->estimator.workspace(members->estimator.model, arena);
  work->corrector = db_make_corrector_work(members->estimator.corrector, arena);
  work->weight = members->observed ? DB_NEW_ALIGNED(arena, records->n, double) : NULL;
  work->means = DB_NEW_ALIGNED(arena, db_mean_count(records), double);
  work->probability = DB_NEW_ALIGNED(arena, DB_ROWS * records->groups, double);
  work->membership = DB_NEW_ALIGNED(arena, DB_ROWS * records->groups, double);
  return work;
}

const double *db_set_memberships(const db_members *members, db_members_work *work,
                                 const db_sample *whole, double *out, double *events) {
  const db_records *records = members->records;
  const db_estimator *estimator = &members->estimator;
  db_rows *rows = &work->rows;
  db_sample seen = db_observed_sample(whole, members->observed, records->n, work->weight);
  const db_sample *sample = &seen;
  db_correct_sample(work->corrector, whole->weight, &seen, events);
  estimator->estimate(estimator->model, work->estimator, sample, work->means, events);
  for (size_t subgroup = 0; subgroup < (size_t)records->subgroups; subgroup++) {
    db_start_rows(&members->walk, subgroup, rows);
    while (db_next_rows(&members->walk, NULL, rows)) {
      const db_chunk chunk = {rows->count,       subgroup,        rows->record,
                              work->probability, &sample->places, false};
      db_gather_probabilities(records, sample, db_some_rows(rows), work->probability);
      estimator->memberships(estimator->model, work->estimator, &chunk, work->membership);
      for (size_t k = 0; k < (size_t)records->groups; k++) {
        for (size_t i = 0; i < (size_t)rows->count; i++) {
          out[rows->record[i] + k * records->n] = work->membership[i + k * rows->count];
        }
      }
    }
  }
  return seen.weight;
}

/* Records that are certain of each group, in the first group's place, and then records of that
 * group in each group's place. Both p and q add up to 1. */
void db_map_memberships(const db_estimator *estimator, const void *workspace, size_t cell,
                        size_t groups, double *room, double *out) {
  const size_t count = 2 * groups;
  int32_t record[2 * DB_MAX_GROUPS], area[2 * DB_MAX_GROUPS];
  double *p = memset(room, 0, sizeof(double) * 3 * groups * groups), *prior = p + count * groups;
  for (size_t k = 0; k < groups; k++) {
    record[k] = (int32_t)k;
    record[groups + k] = (int32_t)(groups + k);
    area[k] = 1;
    area[groups + k] = (int32_t)k + 1;
    p[k + k * count] = p[groups + k] = prior[k + k * groups] = 1;
  }
  const db_places places = {.area = area, .prior = prior, .published = prior};
  const db_chunk chunk = {(int32_t)count, cell, record, p, &places, true};
  estimator->memberships(estimator->model, workspace, &chunk, out);
  for (double *own = out; own < out + count * groups; own += count) {
    const double first = own[0];
    for (size_t i = 0; i < count; i++) {
      own[i] = isfinite(first) ? own[i] - (i < groups ? 0 : first) : 0;
    }
  }
}
