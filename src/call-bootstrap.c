/* A run of consecutive bootstrap replicates, by the summed, fused or general job. */
#include "calls.h"
#include "core/base/sort.h"
#include "core/bootstrap/summed.h"

/* What every run of replicates on the same records shares. */
typedef struct {
  int32_t n;
  const int32_t *order;
  const db_unit_sums *sums; /* or NULL */
  bool general, fused;
  db_packed packed; /* if fused */
  bool scaled;      /* are its weights scaled for the design's counts? */
} packing;

SEXP call_most_summed_units(SEXP problem) {
  const db_records records = read_records(field(problem, "records"));
  const db_race race = read_race_of(field(problem, "source"), &records, true);
  const db_statistic statistic = read_statistic(problem, &records);
  return Rf_ScalarInteger(db_most_summed_units(&statistic, &race));
}

/* An external pointer to a packing. `general` turns every short cut off. */
SEXP call_pack_records(SEXP problem, SEXP control) {
  const db_records records = read_records(field(problem, "records"));
  const db_race race = read_race_of(field(problem, "source"), &records, false);
  const db_statistic statistic = read_statistic(problem, &records);
  SEXP pointer = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, R_NilValue));
  const db_arena arena = arena_of(pointer);
  packing *kept = DB_NEW(&arena, 1, packing);
  kept->n = records.n;
  R_SetExternalPtrAddr(pointer, kept);
  if (field_flag(control, "summed")) {
    const db_design design = read_design(field(problem, "design"), records.n, NULL);
    check_intact(design.unit && db_most_summed_units(&statistic, &race) > 0, "summed");
    kept->sums = db_sum_units(&statistic, &design, &race, &read_lanes(problem)->vectors, &arena);
    UNPROTECT(1);
    return pointer;
  }
  /* Both other jobs lay the counts out in the order that the fused one needs, so that
   * a seed means the same resample in each. */
  const db_bisg *bisg = race.tables;
  const int32_t *by_traits =
      bisg ? db_sort_by(bisg->trait_cell, bisg->trait_cells, records.n, NULL, &arena) : NULL;
  const int32_t *by_area = db_sort_by(race.places.area, race.areas, records.n, by_traits, &arena);
  kept->order = db_sort_by(records.subgroup, records.subgroups, records.n, by_area, &arena);
  kept->general = field_flag(control, "general");
  kept->fused = !kept->general && db_can_fuse(&statistic, &records, &race);
  if (kept->fused) {
    const db_design design = read_design(field(problem, "design"), records.n, kept->order);
    kept->scaled = design.unit || design.frequency;
    kept->packed = db_pack(&statistic, &records, &design, &race, &arena);
  }
  UNPROTECT(1);
  return pointer;
}

static const packing *read_packing(SEXP pointer, const db_records *records) {
  const packing *kept = TYPEOF(pointer) == EXTPTRSXP ? R_ExternalPtrAddr(pointer) : NULL;
  check_intact(kept && kept->n == records->n, "packed");
  return kept;
}

static db_job fused_job(const db_general *general, const packing *kept, const db_lanes *lanes) {
  db_fused *plan = DB_NEW(&r_arena, 1, db_fused);
  const db_statistic *summed = db_summed(&general->statistic);
  *plan = (db_fused){.records = summed->needs->records,
                     .statistic = summed,
                     .raking = general->statistic.raking,
                     .design = general->design,
                     .bisg = general->race.tables,
                     .constant = general->race.constant,
                     .varies = general->race.draw != NULL,
                     .out = general->out,
                     .packed = kept->packed};
  if (kept->scaled && plan->design->held) {
    db_pack_design(&general->statistic, general->records, plan->design, &r_arena, &plan->packed);
  }
  return lanes->fused_job(plan);
}

static db_job general_job(db_general *plan) {
  plan->fitted = plan->race.draw && plan->statistic.costly ? NULL : fitted_matrix(&plan->race);
  return db_general_job(plan);
}

SEXP call_bootstrap(SEXP problem, SEXP control) {
  const db_records records = read_records(field(problem, "records"));
  const packing *kept = read_packing(field(problem, "packed"), &records);
  db_design design = read_design(field(problem, "design"), records.n, kept->order);
  check_intact(!design.frequency || records.weight, "frequency");
  db_prepare_design(&design, &r_arena);
  db_general plan = {.records = &records,
                     .design = &design,
                     .race = read_race_of(field(problem, "source"), &records, true),
                     .statistic = read_statistic(problem, &records),
                     .may_step = !kept->general};

  const char *names[] = {"dual", "single", "events", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  db_replicates *out = &plan.out;
  out->seed = field_seed(control);
  out->first = (uint32_t)field_integer(control, "first", 1, INT32_MAX);
  out->rows = field_integer(control, "count", 1, INT32_MAX / 2);
  out->dual = new_matrix(result, 0, out->rows, plan.statistic.size);
  out->single = new_matrix(result, 1, out->rows, plan.statistic.size);
  out->events = new_matrix(result, 2, out->rows, DB_EVENTS);

  check_intact(!(kept->fused || kept->sums) || db_summed(&plan.statistic)->needs, "packed");
  const db_lanes *lanes = read_lanes(control);
  const db_summed_plan summed = {db_summed(&plan.statistic), &design, kept->sums, &lanes->vectors,
                                 *out};
  const db_job job = kept->sums    ? db_summed_job(&summed)
                     : kept->fused ? fused_job(&plan, kept, lanes)
                                   : general_job(&plan);
  run_job(&job, out->rows, control);
  UNPROTECT(1);
  return result;
}
