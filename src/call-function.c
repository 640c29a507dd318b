/* An estimator that R evaluates; see R/estimator-in-r.R. An error there unwinds
 * through the core, which holds nothing that needs freeing. */
#include "calls.h"

typedef struct {
  SEXP bound;
  const db_records *records;
  size_t statistics;
} in_r;

static void *no_workspace(const void *model, const db_arena *arena) {
  (void)model, (void)arena;
  return NULL;
}

/* The arrays are copied, because the function may keep what it is given. */
static void estimate(const void *model, void *workspace, const db_sample *sample, double *out,
                     double *events) {
  (void)workspace;
  const in_r *estimator = model;
  const size_t n = (size_t)estimator->records->n, groups = (size_t)estimator->records->groups;
  const char *names[] = {"probabilities", "weights", "replicate", ""};
  SEXP given = PROTECT(Rf_mkNamed(VECSXP, names));
  memcpy(new_matrix(given, 0, (int32_t)n, groups), sample->probability,
         sizeof(double) * n * groups);
  memcpy(new_doubles(given, 1, n), sample->weight, sizeof(double) * n);
  *new_integers(given, 2, 1) = (int32_t)sample->replicate;
  SEXP call = PROTECT(Rf_lang3(field(estimator->bound, "evaluate"), estimator->bound, given));
  SEXP result = PROTECT(Rf_eval(call, R_BaseEnv));
  memcpy(out, field_doubles(result, "values", estimator->statistics),
         sizeof(double) * estimator->statistics);
  events[DB_EVENT_ESTIMATOR_WARNING] += field_number(result, "warnings");
  UNPROTECT(3);
}

db_estimator read_function(SEXP list, const db_records *records) {
  check_intact(Rf_isFunction(field(list, "evaluate")), "evaluate");
  in_r *model = DB_NEW(&r_arena, 1, in_r);
  *model = (in_r){list, records, (size_t)field_integer(list, "size", 1, INT32_MAX)};
  return (db_estimator){.model = model,
                        .statistics = model->statistics,
                        .workspace = no_workspace,
                        .estimate = estimate,
                        .main_thread = true};
}
