#include "general.h"

typedef struct {
  void *race, *statistic;
  void *count; /* for each unit */
  double *weight, *drawn, *values;
  double events[DB_EVENTS];
} workspace;

static void *make_workspace(const void *memory, const db_arena *arena) {
  const db_general *plan = memory;
  const db_race *race = &plan->race;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  if (race->draw) {
    work->race = race->workspace ? race->workspace(race->model, arena) : NULL;
    work->drawn = DB_NEW_ALIGNED(arena, (size_t)race->n * race->groups, double);
  }
  work->statistic = plan->statistic.workspace(plan->statistic.model, arena);
  const size_t count_size = plan->design->frequency ? sizeof(uint32_t) : sizeof(uint8_t);
  work->count = db_allocate_aligned(arena, (size_t)plan->design->units, count_size);
  work->weight = DB_NEW_ALIGNED(arena, race->n, double);
  work->values = DB_NEW_ALIGNED(arena, plan->statistic.size, double);
  return work;
}

static void resample(const db_general *plan, uint32_t replicate, workspace *work) {
  const uint64_t seed = plan->out.seed;
  const double *weight = plan->records->weight;
  if (plan->design->frequency) {
    db_frequency_weights(plan->design, seed, replicate, weight, work->count, work->weight);
  } else {
    const db_stream stream = db_make_stream(seed, DB_FOR_RECORDS, replicate);
    db_replicate_weights(plan->design, stream, weight, work->count, work->weight);
  }
}

/* Step 0 is the single-bootstrap; step 1 reuses its resample for the dual. */
static bool step(const void *memory, void *scratch, int32_t row, int32_t step) {
  const db_general *plan = memory;
  workspace *work = scratch;
  const db_replicates *out = &plan->out;
  const uint32_t replicate = out->first + (uint32_t)row;
  if (step == 0) {
    memset(work->events, 0, sizeof work->events);
    resample(plan, replicate, work);
  } else if (plan->race.draw) {
    plan->race.draw(plan->race.model, work->race, out->seed, replicate, work->drawn, work->events);
  }
  if (step == 0 && !plan->fitted) {
    plan->race.fitted(plan->race.model, db_all_of(plan->race.n), work->drawn);
  }
  if (step == 0 || plan->race.draw) {
    const double *probability = step == 0 && plan->fitted ? plan->fitted : work->drawn;
    db_sample sample = db_fitted_sample(&plan->race, probability, work->weight);
    sample.replicate = replicate;
    sample.may_step = plan->may_step;
    sample.same_weights = step == 1;
    if (step == 1 && plan->race.drawn_places) {
      plan->race.drawn_places(work->race, &sample.places);
    }
    plan->statistic.compute(plan->statistic.model, work->statistic, &sample, work->values,
                            work->events);
  }
  db_store_row(work->values, plan->statistic.size, row, out->rows,
               step == 0 ? out->single : out->dual);
  db_store_row(work->events, DB_EVENTS, row, out->rows, out->events);
  return step == 1;
}

db_job db_general_job(const db_general *plan) {
  return (db_job){plan, 1, make_workspace, step, plan->statistic.main_thread};
}
