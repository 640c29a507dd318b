#include "shifts.h"

typedef struct {
  void *statistic;
  const db_race *race; /* the last task's */
  double *probability;
} workspace;

static void *make_workspace(const void *memory, const db_arena *arena) {
  const db_shifts *plan = memory;
  const db_race *race = plan->task->race;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->statistic = plan->statistic.workspace(plan->statistic.model, arena);
  if (!plan->statistic.streams) {
    work->probability = DB_NEW_ALIGNED(arena, (size_t)race->n * race->groups, double);
  }
  return work;
}

static bool step(const void *memory, void *scratch, int32_t row, int32_t unused) {
  (void)unused;
  const db_shifts *plan = memory;
  const db_shift_task *task = plan->task + row;
  workspace *work = scratch;
  db_sample sample = db_fitted_sample(task->race, work->probability, plan->weight);
  sample.shift = &task->shift;
  sample.may_step = true;
  sample.same_weights = work->race != NULL;
  sample.same_probabilities = work->race == task->race;
  work->race = task->race;
  if (work->probability && !sample.same_probabilities) {
    task->race->fitted(task->race->model, db_all_of(task->race->n), work->probability);
  }
  double events[DB_EVENTS] = {0};
  plan->statistic.compute(plan->statistic.model, work->statistic, &sample,
                          plan->out + (size_t)row * plan->statistic.size, events);
  return true;
}

db_job db_shifts_job(const db_shifts *plan) {
  return (db_job){plan, 1, make_workspace, step, plan->statistic.main_thread};
}
