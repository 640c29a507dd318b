#include "raked.h"

void db_rake_rows(const double *p, size_t count, size_t groups, const double *factor, double *out) {
  for (size_t i = 0; i < count; i++) {
    double total = 0;
    for (size_t k = 0; k < groups; k++) {
      total += p[i + k * count] * factor[k];
    }
    const double scale = total > 0 ? 1 / total : 0;
    for (size_t k = 0; k < groups; k++) {
      out[i + k * count] = p[i + k * count] * (total > 0 ? factor[k] * scale : 1);
    }
  }
}

static void fitted(const void *model, int32_t first, int32_t count, double *out) {
  const db_raked *raked = model;
  raked->race.fitted(raked->race.model, first, count, out);
  db_rake_rows(out, (size_t)count, (size_t)raked->race.groups, raked->factor, out);
}

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_race *race = &((const db_raked *)model)->race;
  return race->workspace ? race->workspace(race->model, arena) : NULL;
}

static void draw(const void *model, void *workspace, uint64_t seed, uint32_t replicate, double *out,
                 double *events) {
  const db_raked *raked = model;
  const db_race *race = &raked->race;
  race->draw(race->model, workspace, seed, replicate, out, events);
  db_rake_rows(out, (size_t)race->n, (size_t)race->groups, raked->factor, out);
}

db_race db_raked_race(const db_raked *raked) {
  db_race race = raked->race;
  race.model = raked;
  race.fitted = fitted;
  race.workspace = make_workspace;
  race.draw = race.draw ? draw : NULL;
  race.places.factor = raked->factor;
  race.tables = NULL;
  race.constant = NULL;
  return race;
}
