/* A run of consecutive bootstrap replicates, by the fused or general path. */
#include "calls.h"
#include "core/base/sort.h"
#include "core/bootstrap/general.h"

static db_job fused_job(const db_general *general, const db_bisg *bisg, const db_lanes *lanes) {
  db_fused *plan = DB_NEW(&r_arena, 1, db_fused);
  *plan = (db_fused){.records = general->records,
                     .design = general->design,
                     .bisg = bisg,
                     .fixed = bisg ? NULL : general->race.model,
                     .varies = general->race.draw != NULL,
                     .out = general->out};
  db_prepare_fused(plan, &r_arena);
  return lanes->fused_job(plan);
}

static db_job general_job(db_general *plan, SEXP estimator) {
  plan->fitted = fitted_matrix(&plan->race);
  plan->estimator = read_estimator(estimator, plan->records);
  return db_general_job(plan);
}

SEXP call_bootstrap(SEXP problem, SEXP control) {
  SEXP source = field(problem, "source"), estimator = field(problem, "estimator");
  const db_records records = read_records(field(problem, "records"));
  const db_race race = read_race_of(source, &records, true);
  const db_bisg *bisg = field_is(source, "kind", "bisg") ? race.model : NULL;

  /* Both paths lay the counts out in the order that the fused one needs, so
   * that a seed means the same resample in each. */
  const int32_t *order =
      bisg ? db_sort_by(bisg->node, bisg->priors.nodes, records.n, NULL, &r_arena) : NULL;
  order = db_sort_by(records.subgroup, records.subgroups, records.n, order, &r_arena);
  const db_design design = read_design(field(problem, "design"), records.n, order);

  const char *names[] = {"dual", "single", "events", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  db_general plan = {.records = &records, .design = &design, .race = race};
  db_replicates *out = &plan.out;
  out->seed = field_seed(control);
  out->first = (uint32_t)field_integer(control, "first", 1, INT32_MAX);
  out->rows = field_integer(control, "count", 1, INT32_MAX / 2);
  out->dual = new_matrix(result, 0, out->rows, db_statistics(&records));
  out->single = new_matrix(result, 1, out->rows, db_statistics(&records));
  out->events = new_matrix(result, 2, out->rows, DB_EVENTS);

  const bool fused = field_is(estimator, "kind", "weighted") && !field_flag(control, "general") &&
                     (bisg || (field_is(source, "kind", "fixed") && !race.draw));
  const db_job job =
      fused ? fused_job(&plan, bisg, read_lanes(control)) : general_job(&plan, estimator);
  run_job(&job, out->rows, control);
  UNPROTECT(1);
  return result;
}
