#include "logit.h"

#include "../base/poll.h"
#include "../base/records.h"

/* Leaves log odds within about 1e-5 at the most extreme record. */
#define REPLICATE_TOLERANCE 5e-3

/* Consecutive records share a strip. */
void db_predict_logit(const db_logit_data *data, const double *beta, db_some some, double *out) {
  double strip[DB_STRIP * DB_MAX_GROUPS];
  for (int32_t done = 0, size = 1; done < some.count; done += size, size = 1) {
    const int32_t first = db_record_of(some, done);
    while (size < DB_STRIP && done + size < some.count &&
           db_record_of(some, done + size) == first + size) {
      size++;
    }
    db_poll_at(first);
    db_logit_strip(data, beta, first, size, strip);
    for (size_t k = 0; k < (size_t)data->groups; k++) {
      memcpy(out + done + k * some.count, strip + k * DB_STRIP, sizeof(double) * size);
    }
  }
}

static void fitted(const void *model, db_some some, double *out) {
  const db_logit *logit = model;
  db_predict_logit(&logit->records, logit->beta, some, out);
}

typedef struct {
  db_logit_workspace newton;
  uint8_t *count;
  double *weight, *beta;
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_logit *logit = model;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->newton = db_make_logit_workspace(&logit->training, arena);
  work->count = DB_NEW_ALIGNED(arena, logit->design.units, uint8_t);
  work->weight = DB_NEW_ALIGNED(arena, logit->training.n, double);
  work->beta = DB_NEW_ALIGNED(arena, db_logit_size(&logit->training), double);
  return work;
}

static bool has_every_group(const db_logit_data *data, const double *weight) {
  const uint64_t all = UINT64_MAX >> (64 - data->groups);
  uint64_t seen = 0;
  for (int32_t i = 0; i < data->n && seen != all; i++) {
    seen |= (uint64_t)(weight[i] > 0) << (data->group[i] - 1);
  }
  return seen == all;
}

static bool refit(const db_logit *logit, db_penalty penalty, workspace *work) {
  memcpy(work->beta, logit->beta, sizeof(double) * db_logit_size(&logit->training));
  return db_fit_logit(&logit->training, work->weight, penalty, REPLICATE_TOLERANCE, &work->newton,
                      work->beta);
}

static void draw(const void *model, void *memory, uint64_t seed, uint32_t replicate, double *out,
                 double *events) {
  const db_logit *logit = model;
  workspace *work = memory;
  db_replicate_weights(&logit->design, db_make_stream(seed, DB_FOR_TRAINING, replicate),
                       logit->weight, work->count, work->weight);
  const bool complete = has_every_group(&logit->training, work->weight);
  if (!complete || logit->separated || !refit(logit, (db_penalty){0, NULL, NULL}, work)) {
    events[complete ? DB_EVENT_SEPARATION : DB_EVENT_MISSING_GROUP]++;
    events[DB_EVENT_UNCONVERGED] += !refit(logit, logit->rescue, work);
  }
  db_predict_logit(&logit->records, work->beta, db_all_of(logit->records.n), out);
}

db_race db_logit_race(const db_logit *logit) {
  return (db_race){.n = logit->records.n,
                   .groups = logit->records.groups,
                   .model = logit,
                   .fitted = fitted,
                   .workspace = make_workspace,
                   .draw = draw};
}
