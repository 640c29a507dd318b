/* Shared by the .Call glue: reading R's lists into the core's structs.
 *
 * R code checks what users pass. The checks here guard the core against a
 * damaged stored object, and raise R errors; they run on the main thread. */
#ifndef GLUE_H
#define GLUE_H

#define R_NO_REMAP
#include <R.h>
#include <Rinternals.h>

#include "core/base/job.h"
#include "core/base/poll.h"
#include "core/estimator/memberships.h"
#include "core/estimator/moments.h"
#include "core/lanes/lanes.h"
#include "core/race/race.h"
#include "core/random/design.h"
#include "core/statistic/layout.h"

/* call-memory.c. R owns all memory, so that errors and interrupts leak nothing.
 * That from r_arena lasts for the call, and that from arena_of() for as long as
 * the external pointer, which must be protected. */
extern const db_arena r_arena;
db_arena arena_of(SEXP pointer);

/* call-fields.c. An absent element is R_NilValue, and reads as a NULL pointer where
 * the function's name says `optional`. */
SEXP field(SEXP list, const char *name);
int32_t field_integer(SEXP list, const char *name, int32_t low, int32_t high);
double field_number(SEXP list, const char *name);
bool field_flag(SEXP list, const char *name);
bool field_is(SEXP list, const char *name, const char *value);
int32_t field_length(SEXP list, const char *name);
const double *field_doubles(SEXP list, const char *name, size_t length);
const double *optional_doubles(SEXP list, const char *name, size_t length);
const int32_t *field_indices(SEXP list, const char *name, size_t length, int32_t low, int32_t high);
const int32_t *optional_indices(SEXP list, const char *name, size_t length, int32_t low,
                                int32_t high);
uint64_t field_seed(SEXP list);
void check_intact(bool condition, const char *name);
/* Each adds a zeroed element to a protected list, and returns its data. */
double *new_doubles(SEXP list, int32_t slot, size_t length);
double *new_matrix(SEXP list, int32_t slot, int32_t rows, size_t columns);
/* The names of its `dimensions` end with "". */
double *new_array(SEXP list, int32_t slot, const char **dimensions, const size_t *sizes);
int32_t *new_integers(SEXP list, int32_t slot, size_t length);
void copy_out(SEXP list, int32_t slot, const double *values, size_t length);

/* call-records.c */
db_records read_records(SEXP list);
const double *record_weights(const db_records *records); /* never NULL */
db_design read_design(SEXP list, int32_t n, const int32_t *order);

/* call-races.c and call-estimators.c: the registries. `redraw` is false when only fitted
 * probabilities are wanted. */
db_race read_race(SEXP source, bool redraw);
db_race read_race_of(SEXP source, const db_records *records, bool redraw);
const double *fitted_matrix(const db_race *race); /* n x groups */
db_estimator read_estimator(SEXP list, const db_records *records);
/* The fitted probabilities of the problem's source, with the records' weights. */
db_sample read_sample(SEXP problem, const db_records *records, bool streams);
/* Sets the first two elements of `out` to the means and events of that sample, and returns the
 * estimator's workspace. */
const void *fit_estimator(const db_estimator *estimator, SEXP problem, const db_records *records,
                          SEXP out);
const db_cell_layout *read_cells(SEXP list, const db_records *records);
const db_members *read_members(SEXP problem, const db_records *records);

/* call-statistics.c: the registry. */
db_statistic read_statistic(SEXP problem, const db_records *records);

/* call-means.c */
db_statistic read_means(SEXP problem, const db_records *records);
db_fitted_means read_fitted_means(SEXP problem, const db_records *records);

/* call-model.c. Sets what the plan has of a model, and returns any regression, which still lacks
 * its controls. A prepared plan's replicates start from the full sample's `details`. */
db_regression *read_outcome_model(SEXP model, const db_records *records, db_means *plan);

/* Which columns of a prepared plan keep a linear model beside its curved one. */
void read_linear_columns(SEXP model, db_means *plan);
void read_start(SEXP details, db_means *plan);

/* call-rake.c. The statistic, raked to the problem's `raking`, or by its source's factors. */
db_statistic with_raking(SEXP problem, const db_records *records, db_statistic statistic);

/* call-misfit.c. The estimator itself for a NULL list. */
db_estimator with_shift(SEXP list, const db_records *records, db_estimator estimator);

/* call-sorting.c. NULL for a NULL list. */
const struct db_corrector *read_corrector(SEXP list, const db_records *records);

/* call-bisg.c */
db_priors read_priors(SEXP list);
db_race read_bisg(SEXP source, bool redraw);

/* call-birdie.c */
db_estimator read_birdie(SEXP list, const db_records *records);

/* call-known.c */
db_estimator read_known(SEXP list, const db_records *records);

/* call-function.c */
db_statistic read_audit(SEXP problem, const db_records *records);
db_statistic read_function(SEXP problem, const db_records *records);

/* call-logit.c */
db_race read_logit(SEXP source, bool redraw);

/* call-lanes.c: those that the list's `lanes` names, or the best. */
const db_lanes *read_lanes(SEXP control);

/* call-threads.c. `control` holds threads and tick. */
void remember_process(void);
void run_job(const db_job *job, int32_t rows, SEXP control);

#endif
