#include "rivals.h"

typedef struct {
  void *own;
  double *values;
} workspace;

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_rivals *all = model;
  workspace *work = DB_NEW(arena, all->rivals + 1, workspace);
  for (int32_t r = 0; r < all->rivals; r++) {
    const db_estimator *rival = all->rival + r;
    work[r] = (workspace){rival->workspace(rival->model, arena),
                          DB_NEW_ALIGNED(arena, rival->statistics, double)};
  }
  work[all->rivals].own = all->own.workspace(all->own.model, arena);
  return work;
}

static void estimate(const void *model, void *memory, const db_sample *sample, double *out,
                     double *events) {
  const db_rivals *all = model;
  const workspace *work = memory;
  all->own.estimate(all->own.model, work[all->rivals].own, sample, out, events);
  out += all->own.statistics;
  for (int32_t r = 0; r < all->rivals; r++, out += all->kept) {
    all->rival[r].estimate(all->rival[r].model, work[r].own, sample, work[r].values, events);
    memcpy(out, work[r].values, sizeof(double) * all->kept);
  }
}

db_estimator db_rivals_estimator(const db_rivals *rivals) {
  return (db_estimator){.model = rivals,
                        .statistics = rivals->own.statistics + rivals->rivals * rivals->kept,
                        .workspace = make_workspace,
                        .estimate = estimate};
}
