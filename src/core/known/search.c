#include "search.h"

#include <math.h>

#include "../base/secants.h"
#include "../estimator/moments.h"
#include "posterior.h"
#include "solve.h"

/* Log odds at which everyone reports. */
#define NEVER (-100)

/* A term is redundant if the others leave it less of its sum of squares than floats can tell. */
#define FLOAT_REDUNDANCY 1e-5

typedef struct {
  const db_known *known;
  const double *covariances;
} searcher;

typedef struct {
  db_secants reporting, posterior; /* at random */
  db_descent descent;
  double *gradient;       /* the prior's; or by race, the first pass's sums */
  double odds, tolerance; /* of the resample */
} workspace;

size_t db_covariance_size(const db_known *known) {
  const size_t terms = (size_t)db_reporting_terms(known->largest);
  return terms * terms + (size_t)known->posterior_size * (size_t)known->posterior_size + 1;
}

bool db_suits_search(const db_known *known) {
  const db_records *records = known->records;
  return db_is_large(records, records->n) && !known->chance &&
         db_covariance_size(known) * (size_t)records->subgroups <= 16 * (size_t)records->n;
}

static void *make_workspace(const void *memory, size_t subgroup, const db_arena *arena) {
  const db_reporting *model = ((const searcher *)memory)->known->reporting + subgroup;
  const int32_t terms = db_reporting_terms(model);
  const int32_t size = model->terms.posterior * model->records.groups;
  workspace *work = DB_NEW(arena, 1, workspace);
  *work = (workspace){db_make_secants(model->by_race ? 0 : terms, arena),
                      db_make_secants(size, arena),
                      db_make_descent(model, arena),
                      DB_NEW(arena, terms + model->by_race * terms * terms, double),
                      0,
                      0};
  return work;
}

/* Each model guards the estimate against the other's errors, so neither need be found exactly. This
 * is the squared length of the last step, in standard errors, where so many records carry a mean.
 * Under some fifty, one record's weight matters, and the models are far from linear. */
static double tolerance_for(double carriers) { return 0.1 * carriers * carriers / (carriers + 50); }

/* From the first sums, sets the parameters that are not coefficients. Returns whether there is
 * anything to fit. */
static bool start(const db_reporting *model, db_turn turn, double carriers, double *parameter) {
  workspace *work = turn.workspace;
  const double *weight = turn.sums;
  const size_t groups = (size_t)model->records.groups;
  double rarest = INFINITY;
  for (size_t k = 0; k < groups; k++) {
    parameter[DB_GROUP_FACTORS + k] = weight[k + 1] > 0;
    rarest = weight[k + 1] > 0 ? fmin(rarest, weight[k + 1]) : rarest;
  }
  const bool fits = weight[0] > 0 && isfinite(rarest);
  parameter[DB_ADDED_LOG_ODDS] = fits ? 0 : NEVER;
  parameter[DB_REPORTING_FOUND] = !fits;
  work->odds = weight[0] / db_over_groups(weight + 1, groups);
  work->tolerance = model->terms.unit * tolerance_for(fmin(carriers, rarest / model->terms.unit));
  work->reporting.steps = work->posterior.steps = 0;
  db_start_descent(model, turn.replicate, work->odds, &work->descent);
  return fits;
}

static void take_part(double part, int32_t size, double *step, double *beta) {
  for (int32_t a = 0; a < size; a++) {
    step[a] *= part;
    beta[a] += step[a];
  }
}

/* Each of these takes a step from some scores, and returns whether it was short. */

static bool step_reporting(const db_reporting *model, const double *covariance, double *score,
                           workspace *work, double *beta) {
  memset(work->gradient, 0, sizeof(double) * work->reporting.size);
  db_add_prior(model, beta, work->descent.centre, &(db_slope){.gradient = work->gradient});
  model->walk.vectors->add_scaled(work->gradient, -1, work->reporting.size, score);
  double *step = db_next_secant(model->walk.vectors, covariance, score, &work->reporting);
  take_part(db_safe_reporting_step(model, step), work->reporting.size, step, beta);
  return work->reporting.length < work->tolerance;
}

static bool step_posterior(const db_reporting *model, const double *covariance, double *score,
                           workspace *work, double *beta) {
  db_pull_posterior(model, beta, score);
  double *step = db_next_secant(model->walk.vectors, covariance, score, &work->posterior);
  take_part(db_safe_posterior_step(model, step), work->posterior.size, step, beta);
  return work->posterior.length < work->tolerance;
}

static bool step_by_race(const db_reporting *model, db_turn turn, db_report_layout at,
                         double *parameter) {
  const int32_t size = db_reporting_terms(model);
  const size_t count = (size_t)size * (size + 1);
  workspace *work = turn.workspace;
  double *sums = turn.sums + at.reporting, *room = sums + count;
  if (turn.steps == 0) {
    memcpy(work->gradient, sums, sizeof(double) * count);
    db_factor_covariance(size, work->odds, FLOAT_REDUNDANCY, room, work->gradient);
    parameter[DB_REPORTING_FOUND] = 1;
    return false;
  }
  db_slope slope = {0, room, room + size};
  db_weigh_reached(model, work->gradient, sums, &slope);
  return db_descend(model, slope, &work->descent, parameter + at.reporting);
}

static bool step(const void *memory, db_turn turn, double *parameter) {
  const searcher *all = memory;
  const db_reporting *model = all->known->reporting + turn.part;
  const size_t groups = (size_t)model->records.groups, terms = (size_t)db_reporting_terms(model);
  const size_t room = db_covariance_size(all->known);
  const double *covariance = all->covariances + turn.part * room;
  if (turn.steps == 0 && !start(model, turn, covariance[room - 1], parameter)) {
    return true;
  }
  const db_report_layout at = db_lay_out_reports(&model->terms, groups);
  if (model->by_race) {
    return step_by_race(model, turn, at, parameter);
  }
  if (parameter[DB_REPORTING_FOUND] == 0) {
    parameter[DB_REPORTING_FOUND] = step_reporting(model, covariance, turn.sums + at.reporting,
                                                   turn.workspace, parameter + at.reporting);
  }
  const bool is_short = step_posterior(model, covariance + terms * terms, turn.sums + at.posterior,
                                       turn.workspace, parameter + at.posterior);
  return is_short && parameter[DB_REPORTING_FOUND] != 0;
}

static const double *first_parameters(const searcher *all, size_t size, const db_arena *arena) {
  const db_records *records = all->known->records;
  double *start = DB_NEW(arena, size * records->subgroups, double);
  for (size_t s = 0; s < (size_t)records->subgroups; s++) {
    const db_reporting *model = all->known->reporting + s;
    const db_report_layout at = db_lay_out_reports(&model->terms, (size_t)records->groups);
    double *own = start + s * size;
    memcpy(own + at.reporting, model->start, sizeof(double) * (at.posterior - at.reporting));
    memcpy(own + at.posterior, model->first_posterior, sizeof(double) * (at.size - at.posterior));
  }
  return start;
}

static void note_values(const db_feature *feature, db_reports *reports) {
  if (feature->value && db_values_of(reports, feature) == reports->value_count) {
    reports->values[reports->value_count++] = feature->value;
  }
}

static void collect_terms(const db_known *known, const db_arena *arena, db_reports *reports) {
  const size_t subgroups = (size_t)known->records->subgroups;
  db_report_terms *terms = DB_NEW(arena, subgroups, db_report_terms);
  reports->terms = terms;
  reports->values = DB_NEW(arena, subgroups * db_reporting_terms(known->largest), const double *);
  for (size_t s = 0; s < subgroups; s++) {
    terms[s] = known->reporting[s].terms;
    reports->level = terms[s].level ? terms[s].level : reports->level;
    note_values(&terms[s].slope, reports);
    for (int32_t f = 0; f < terms[s].features; f++) {
      note_values(terms[s].feature + f, reports);
    }
  }
}

const db_reports *db_make_reports(const db_known *known, const double *covariances,
                                  const db_arena *arena) {
  searcher *all = DB_NEW(arena, 1, searcher);
  *all = (searcher){known, covariances};
  const size_t terms = (size_t)db_reporting_terms(known->largest);
  const size_t size =
      DB_GROUP_FACTORS + terms + (size_t)known->records->groups + (size_t)known->posterior_size;
  db_reports *reports = DB_NEW(arena, 1, db_reports);
  reports->group = known->reporting->group;
  reports->by_race = known->reporting->by_race;
  reports->search = (db_search){.model = all,
                                .parts = (size_t)known->records->subgroups,
                                .parameters = size,
                                .sums = size + reports->by_race * terms * terms,
                                .start = first_parameters(all, size, arena),
                                .most_steps = DB_MOST_DESCENTS,
                                .workspace = make_workspace,
                                .step = step};
  collect_terms(known, arena, reports);
  return reports;
}
