#include "given.h"

static void *no_workspace(const void *model, const db_arena *arena) {
  (void)model, (void)arena;
  return NULL;
}

static void estimate(const void *model, void *workspace, const db_sample *sample, double *out,
                     double *events) {
  (void)workspace, (void)sample, (void)events;
  const db_given *given = model;
  memcpy(out, given->means, sizeof(double) * db_statistics(given->records));
}

static const double *mass(const void *model, const void *workspace) {
  (void)workspace;
  return ((const db_given *)model)->mass;
}

static void noise(const void *model, const void *workspace, size_t subgroup, double *out) {
  (void)workspace;
  const db_given *given = model;
  const size_t groups = (size_t)given->records->groups;
  memcpy(out, given->noise + subgroup * groups, sizeof(double) * groups);
}

db_estimator db_given_estimator(const db_given *given) {
  return (db_estimator){.model = given,
                        .statistics = db_statistics(given->records),
                        .workspace = no_workspace,
                        .estimate = estimate,
                        .streams = true,
                        .mass = mass,
                        .mass_by_outcome = given->mass_by_outcome,
                        .noise = given->noise ? noise : NULL,
                        .own_needs = {.threshold = given->threshold}};
}
