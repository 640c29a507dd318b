#include "raked.h"

#include "../base/unrolled.h"

INLINE void rake_rows(double *p, size_t count, size_t stride, const double *factor, size_t groups) {
  for (size_t i = 0; i < count; i++) {
    double total = 0;
    UNROLL
    for (size_t k = 0; k < groups; k++) {
      total += p[i + k * stride] * factor[k];
    }
    if (total > 0) {
      const double scale = 1 / total;
      UNROLL
      for (size_t k = 0; k < groups; k++) {
        p[i + k * stride] *= factor[k] * scale;
      }
    }
  }
}

void db_rake_rows(double *p, size_t count, size_t groups, const double *factor) {
  BY_GROUPS(rake_rows, groups, p, count, count, factor);
}

void db_correct_rows(const db_correction *correction, db_some some, size_t groups, double *p) {
  const size_t count = (size_t)some.count;
  for (int32_t i = 0; correction && correction->tilt && i < some.count; i++) {
    const int32_t subgroup = correction->subgroup ? correction->subgroup[db_record_of(some, i)] : 1;
    BY_GROUPS(rake_rows, groups, p + i, 1, count, correction->tilt + (subgroup - 1) * groups);
  }
  for (size_t k = 0; correction && correction->kept && k < groups; k++) {
    for (size_t i = 0; correction->kept[k] < 1 && i < count; i++) {
      p[i + correction->heir * count] += (1 - correction->kept[k]) * p[i + k * count];
      p[i + k * count] *= correction->kept[k];
    }
  }
}

static void fitted(const void *model, db_some some, double *out) {
  const db_raked *raked = model;
  raked->race.fitted(raked->race.model, some, out);
  db_rake_rows(out, (size_t)some.count, (size_t)raked->race.groups, raked->factor);
  db_correct_rows(&raked->correction, some, (size_t)raked->race.groups, out);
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
  db_rake_rows(out, (size_t)race->n, (size_t)race->groups, raked->factor);
}

db_race db_raked_race(const db_raked *raked) {
  db_race race = raked->race;
  race.model = raked;
  race.fitted = fitted;
  race.workspace = make_workspace;
  race.draw = race.draw ? draw : NULL;
  race.places.factor = raked->factor;
  return race;
}
