#include "sorting.h"

#include <math.h>

#include "../base/ascent.h"
#include "../base/poll.h"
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

static int32_t chunk_size(const db_records *records, int32_t first) {
  db_poll_at(first);
  return records->n - first < DB_ROWS ? records->n - first : DB_ROWS;
}

static void add_up_areas(db_corrector_work *work, const double *weight, const db_sample *sample) {
  const db_corrector *corrector = work->corrector;
  const size_t groups = (size_t)corrector->records->groups;
  memset(work->total, 0, sizeof(double) * groups * corrector->areas);
  for (int32_t first = 0, count = 0; first < corrector->records->n; first += count) {
    count = chunk_size(corrector->records, first);
    db_gather_probabilities(corrector->records, sample, (db_some){NULL, first, count}, work->p);
    for (int32_t i = 0; i < count; i++) {
      double *total = work->total + (size_t)(corrector->area[first + i] - 1) * groups;
      const double own = weight ? weight[first + i] : 1;
      for (size_t k = 0; k < groups; k++) {
        total[k] += own * work->p[i + k * count];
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
  for (int32_t first = 0, count = 0; first < records->n; first += count) {
    count = chunk_size(records, first);
    db_gather_probabilities(records, sample, (db_some){NULL, first, count}, work->p);
    for (int32_t i = 0; i < count; i++) {
      db_ascent *ascent = work->ascent + db_subgroup_of(records, first + i);
      const double weight = sample->weight ? sample->weight[first + i] : 1;
      const size_t area = (size_t)work->corrector->area[first + i] - 1;
      if (weight != 0 && !ascent->done) {
        add_score(work->p + i, (size_t)count, work->total + area * ascent->size, weight, ascent);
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
  for (int32_t first = 0, count = 0; first < records->n; first += count) {
    count = chunk_size(records, first);
    db_gather_probabilities(records, sample, (db_some){NULL, first, count}, work->p);
    for (int32_t i = 0; i < count; i++) {
      const size_t subgroup = db_subgroup_of(records, first + i);
      const double weight = sample->weight ? sample->weight[first + i] : 1;
      const double *total = work->total + (size_t)(work->corrector->area[first + i] - 1) * groups;
      if (weight == 0) {
        continue;
      }
      double own[DB_MAX_GROUPS], area[DB_MAX_GROUPS];
      for (size_t k = 0; k < groups; k++) {
        own[k] = work->p[i + k * count];
        area[k] = total[k];
      }
      db_rake_rows(area, 1, groups, work->tilt + subgroup * groups);
      db_add_derivative(area, groups, weight, out + subgroup * groups * groups);
      db_add_derivative(own, groups, -weight, out + subgroup * groups * groups);
    }
  }
}

static void *make_ascent(const void *model, size_t subgroup, const db_arena *arena) {
  (void)subgroup;
  db_ascent *ascent = DB_NEW(arena, 1, db_ascent);
  *ascent = db_make_ascent((size_t)((const db_corrector *)model)->records->groups, arena);
  return ascent;
}

static bool step(const void *model, size_t subgroup, void *workspace, int32_t steps,
                 const double *sums, double *theta) {
  const db_corrector *corrector = model;
  db_ascent *ascent = workspace;
  const size_t groups = ascent->size, square = groups * groups;
  if (steps == 0) {
    start_ascent(corrector, subgroup, ascent);
    memcpy(ascent->information, corrector->information + subgroup * square,
           sizeof(double) * square);
  }
  for (size_t k = 0; k < groups; k++) {
    ascent->gradient[k] = ascent->factor[k] * sums[k];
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
