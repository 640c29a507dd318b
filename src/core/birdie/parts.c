#include "parts.h"

#include <math.h>

#include "../race/raked.h"
#include "means.h"

typedef struct {
  db_birdie_fit *first, **fit;
} part_fits;

typedef struct {
  part_fits *part;
  double *mass; /* groups x subgroups x outcomes */
  /* For the part at hand. */
  double *probability, *weight, *updated, *own_mass, *own_means;
} workspace;

static void *make_workspace(const void *memory, const db_arena *arena) {
  const db_birdie_estimator *birdie = memory;
  const db_records *records = birdie->records;
  workspace *work = DB_NEW(arena, 1, workspace);
  work->part = DB_NEW(arena, birdie->parts, part_fits);
  size_t most = 0;
  for (int32_t p = 0; p < birdie->parts; p++) {
    const db_birdie_part *part = birdie->part + p;
    work->part[p].first = part->first ? db_make_birdie_fit(part->first, arena) : NULL;
    work->part[p].fit = DB_NEW(arena, records->outcomes, db_birdie_fit *);
    for (int32_t j = 0; j < records->outcomes; j++) {
      work->part[p].fit[j] = db_make_birdie_fit(part->model + j, arena);
    }
    most = (size_t)part->records.n > most ? (size_t)part->records.n : most;
  }
  if (birdie->part->row) {
    work->probability = DB_NEW_ALIGNED(arena, most * records->groups, double);
    work->weight = DB_NEW_ALIGNED(arena, most, double);
  }
  if (birdie->part->first) {
    work->updated = DB_NEW_ALIGNED(arena, most * records->groups, double);
  }
  work->mass = DB_NEW_ALIGNED(arena, db_cells(records) * records->outcomes, double);
  work->own_mass = DB_NEW_ALIGNED(arena, db_cells(records), double);
  work->own_means = DB_NEW_ALIGNED(arena, db_mean_count(records), double);
  return work;
}

static db_sample sample_of_part(const db_records *records, const db_birdie_part *part,
                                const db_sample *sample, const workspace *work) {
  db_sample own = *sample;
  if (!part->row) {
    return own;
  }
  const size_t n = (size_t)part->records.n;
  for (size_t i = 0; i < n; i++) {
    const size_t record = (size_t)part->row[i] - 1;
    work->weight[i] = sample->weight[record];
    for (size_t k = 0; k < (size_t)records->groups; k++) {
      work->probability[i + k * n] = sample->probability[record + k * records->n];
    }
  }
  if (sample->places.correction) { /* the part is then one subgroup */
    db_correction one = *sample->places.correction;
    one.tilt = one.subgroup
                   ? one.tilt + (size_t)(one.subgroup[part->row[0] - 1] - 1) * records->groups
                   : one.tilt;
    one.subgroup = NULL;
    db_correct_rows(&one, db_all_of((int32_t)n), (size_t)records->groups, work->probability);
  }
  own.probability = work->probability;
  own.places.correction = NULL;
  own.weight = work->weight;
  return own;
}

static bool maximise(const db_birdie_estimator *birdie, const db_birdie *model,
                     const db_sample *sample, db_birdie_fit *fit) {
  db_load_birdie(model, sample, fit);
  return model->family->maximise(model, &birdie->control, false, fit);
}

/* Copies own[groups x the part's subgroups x columns] to their places among all the subgroups. */
static void place(const db_records *records, const db_birdie_part *part, const double *own,
                  int32_t columns, double *all) {
  const size_t groups = (size_t)records->groups;
  for (int32_t column = 0; column < columns; column++, all += db_cells(records)) {
    for (int32_t s = 0; s < part->records.subgroups; s++, own += groups) {
      memcpy(all + (size_t)(part->subgroup[s] - 1) * groups, own, sizeof(double) * groups);
    }
  }
}

static void estimate(const void *memory, void *scratch, const db_sample *sample, double *out,
                     double *events) {
  const db_birdie_estimator *birdie = memory;
  const workspace *work = scratch;
  const db_records *records = birdie->records;
  if (sample->is_fitted) {
    memcpy(out, birdie->means, sizeof(double) * db_mean_count(records));
    memcpy(work->mass, birdie->mass, sizeof(double) * db_cells(records) * records->outcomes);
    return;
  }
  for (size_t at = 0; at < db_mean_count(records); at++) {
    out[at] = NAN;
  }
  for (size_t p = 0; p < (size_t)birdie->parts; p++) {
    const db_birdie_part *part = birdie->part + p;
    const part_fits *fits = work->part + p;
    db_sample own = sample_of_part(records, part, sample, work);
    if (part->first) {
      events[DB_EVENT_UNCONVERGED] += !maximise(birdie, part->first, &own, fits->first);
      db_update_probabilities(part->first, fits->first, own.probability, work->updated);
      own.probability = work->updated;
    }
    double *means = out;
    for (int32_t j = 0; j < records->outcomes; j++) {
      events[DB_EVENT_UNCONVERGED] += !maximise(birdie, part->model + j, &own, fits->fit[j]);
      db_birdie_means(&part->records, j, part->model + j, fits->fit[j], false, work->own_mass,
                      work->own_means);
      place(records, part, work->own_mass, 1, work->mass + j * db_cells(records));
      place(records, part, work->own_means, records->outcome[j].columns, means);
      means += db_cells(records) * records->outcome[j].columns;
    }
  }
}

static const double *masses(const void *memory, const void *scratch) {
  (void)memory;
  return ((const workspace *)scratch)->mass;
}

db_estimator db_make_birdie_estimator(const db_birdie_estimator *birdie) {
  return (db_estimator){.model = birdie,
                        .workspace = make_workspace,
                        .estimate = estimate,
                        .mass = masses,
                        .mass_by_outcome = true};
}
