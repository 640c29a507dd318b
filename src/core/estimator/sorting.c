#include "sorting.h"

#include <math.h>

#include "../base/ascent.h"
#include "../race/raked.h"
#include "rows.h"

/* The last step's squared length, in standard errors. One step alone would leave those of the
 * groups' counts a tenth too small, since a resample tells less of theta than its sample does. */
#define TOLERANCE_IF_LARGE 0.03

/* A small file's replicates are cheap, and so are made to agree however they are searched for. */
#define TOLERANCE_IF_SMALL 1e-7

struct db_corrector_work {
  const db_corrector *corrector;
  db_correction correction;
  db_rows rows;
  db_ascent *ascent; /* for each subgroup */
  double *total;     /* groups x areas: t */
  double *tilt, *p;
};

static void start_ascent(const db_corrector *corrector, size_t subgroup, db_ascent *ascent) {
  double start[DB_MAX_GROUPS];
  for (size_t k = 0; k < ascent->size; k++) {
    start[k] = corrector->start ? log(corrector->start[k + subgroup * ascent->size]) : 0;
  }
  db_start_ascent(ascent, start, corrector->unit[subgroup]);
}

db_corrector_work *db_make_corrector_work(const db_corrector *corrector, const db_arena *arena) {
  if (!corrector) {
    return NULL;
  }
  const db_records *records = corrector->records;
  const size_t groups = (size_t)records->groups;
  db_corrector_work *work = DB_NEW_ALIGNED(arena, 1, db_corrector_work);
  *work = (db_corrector_work){.corrector = corrector, .correction = corrector->fixed};
  if (corrector->area) {
    work->ascent = DB_NEW_ALIGNED(arena, records->subgroups, db_ascent);
    for (int32_t s = 0; s < records->subgroups; s++) {
      work->ascent[s] = db_make_ascent(groups, arena);
    }
    work->total = DB_NEW_ALIGNED(arena, groups * corrector->areas, double);
    work->correction.tilt = work->tilt = DB_NEW_ALIGNED(arena, db_cells(records), double);
    work->correction.subgroup = records->subgroup;
    work->p = DB_NEW_ALIGNED(arena, DB_ROWS * groups, double);
  }
  return work;
}

/* Takes the next records that have a weight, of any subgroup, and their probabilities. After the
 * last it starts again. */
static bool next_rows(db_corrector_work *work, const double *weight, const db_sample *sample) {
  const db_records *records = work->corrector->records;
  work->rows.end = records->n;
  const bool found = db_next_rows(&(db_walk){0}, weight, &work->rows);
  work->rows.next *= found;
  db_gather_probabilities(records, sample, db_some_rows(&work->rows), work->p);
  return found;
}

static double *area_totals(const db_corrector_work *work, int32_t i) {
  const size_t area = (size_t)work->corrector->area[work->rows.record[i]] - 1;
  return work->total + area * work->corrector->records->groups;
}

static void add_up_areas(db_corrector_work *work, const double *weight, const db_sample *sample) {
  const size_t groups = (size_t)work->corrector->records->groups;
  memset(work->total, 0, sizeof(double) * groups * work->corrector->areas);
  while (next_rows(work, weight, sample)) {
    for (int32_t i = 0; i < work->rows.count; i++) {
      double *total = area_totals(work, i);
      for (size_t k = 0; k < groups; k++) {
        total[k] += work->rows.weight[i] * work->p[i + k * work->rows.count];
      }
    }
  }
}

/* A record's score is its corrected probabilities less its area's. */
static void add_score(const double *p, size_t stride, const double *total, double weight,
                      db_ascent *ascent) {
  double own = 0, all = 0, score[DB_MAX_GROUPS];
  for (size_t k = 0; k < ascent->size; k++) {
    own += p[k * stride] * ascent->factor[k];
    all += total[k] * ascent->factor[k];
  }
  if (!(own > 0 && all > 0)) {
    return;
  }
  const double scale = 1 / (own * all);
  for (size_t k = 0; k < ascent->size; k++) {
    score[k] = ascent->factor[k] * scale * (p[k * stride] * all - total[k] * own);
    ascent->gradient[k] += weight * score[k];
  }
  if (ascent->steps == 0) {
    db_add_outer(score, ascent->size, fabs(weight), ascent->information);
  }
}

/* One step for each subgroup that needs it. Returns whether any needs another. */
static bool take_step(db_corrector_work *work, const db_sample *sample) {
  const db_records *records = work->corrector->records;
  const db_rows *rows = &work->rows;
  while (next_rows(work, sample->weight, sample)) {
    for (int32_t i = 0; i < rows->count; i++) {
      db_ascent *ascent = work->ascent + db_subgroup_of(records, rows->record[i]);
      if (!ascent->done) {
        add_score(work->p + i, (size_t)rows->count, area_totals(work, i), rows->weight[i], ascent);
      }
    }
  }
  const double tolerance = fmin(db_ascent_tolerance(sample->replicate),
                                db_is_large(records, records->n) ? 1 : TOLERANCE_IF_SMALL);
  bool more = false;
  for (db_ascent *ascent = work->ascent; ascent < work->ascent + records->subgroups; ascent++) {
    if (!ascent->done) {
      db_ascend(ascent, tolerance);
    }
    more |= !ascent->done;
  }
  return more;
}

static void find_tilts(db_corrector_work *work, const double *everyone, const db_sample *sample,
                       double *events) {
  const db_corrector *corrector = work->corrector;
  const size_t groups = (size_t)corrector->records->groups;
  const size_t subgroups = (size_t)corrector->records->subgroups;
  add_up_areas(work, everyone, sample);
  for (size_t s = 0; s < subgroups; s++) {
    start_ascent(corrector, s, work->ascent + s);
  }
  bool more = true;
  for (int32_t steps = 0; more && steps < DB_MOST_ASCENTS; steps++) {
    more = take_step(work, sample);
  }
  events[DB_EVENT_UNCONVERGED] += more && sample->replicate > 0;
  for (size_t s = 0; s < subgroups; s++) {
    memcpy(work->tilt + s * groups, work->ascent[s].factor, sizeof(double) * groups);
  }
}

void db_correct_sample(db_corrector_work *work, const double *everyone, db_sample *sample,
                       double *events) {
  const bool corrects = work && !sample->sums;
  if (corrects && work->ascent && !sample->same_probabilities) {
    find_tilts(work, everyone, sample, events);
  }
  sample->places.correction = corrects ? &work->correction : NULL;
}

void db_sorting_information(db_corrector_work *work, const db_sample *sample, double *out) {
  const db_records *records = work->corrector->records;
  const size_t groups = (size_t)records->groups;
  const db_rows *rows = &work->rows;
  while (next_rows(work, sample->weight, sample)) {
    for (int32_t i = 0; i < rows->count; i++) {
      const size_t subgroup = db_subgroup_of(records, rows->record[i]);
      double own[DB_MAX_GROUPS], area[DB_MAX_GROUPS];
      for (size_t k = 0; k < groups; k++) {
        own[k] = work->p[i + k * rows->count];
        area[k] = area_totals(work, i)[k];
      }
      db_rake_rows(area, 1, groups, work->tilt + subgroup * groups);
      db_add_derivative(area, groups, rows->weight[i], out + subgroup * groups * groups);
      db_add_derivative(own, groups, -rows->weight[i], out + subgroup * groups * groups);
    }
  }
}

static void *make_ascent(const void *model, size_t subgroup, const db_arena *arena) {
  (void)subgroup;
  db_ascent *ascent = DB_NEW(arena, 1, db_ascent);
  *ascent = db_make_ascent((size_t)((const db_corrector *)model)->records->groups, arena);
  return ascent;
}

static bool step(const void *model, db_turn turn, double *theta) {
  const db_corrector *corrector = model;
  db_ascent *ascent = turn.workspace;
  const size_t groups = ascent->size, square = groups * groups;
  if (turn.steps == 0) {
    start_ascent(corrector, turn.part, ascent);
    memcpy(ascent->information, corrector->information + turn.part * square,
           sizeof(double) * square);
  }
  for (size_t k = 0; k < groups; k++) {
    ascent->gradient[k] = ascent->factor[k] * turn.sums[k];
  }
  const bool large = db_is_large(corrector->records, corrector->records->n);
  db_ascend(ascent, large ? TOLERANCE_IF_LARGE : TOLERANCE_IF_SMALL);
  memcpy(theta, ascent->factor, sizeof(double) * groups);
  return ascent->done;
}

const db_sorting *db_sorting_search(const db_corrector *corrector, const db_arena *arena) {
  if (!corrector || !corrector->information || corrector->fixed.kept) {
    return NULL;
  }
  const db_search search = {.model = corrector,
                            .parts = (size_t)corrector->records->subgroups,
                            .parameters = (size_t)corrector->records->groups,
                            .sums = (size_t)corrector->records->groups,
                            .start = corrector->start,
                            .most_steps = DB_MOST_ASCENTS,
                            .workspace = make_ascent,
                            .step = step};
  db_sorting *sorting = DB_NEW(arena, 1, db_sorting);
  *sorting = (db_sorting){search, corrector->area, corrector->areas};
  return sorting;
}
