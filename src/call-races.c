/* The registry of race models, and their probabilities as R matrices. */
#include "calls.h"
#include "core/race/fixed.h"
#include "core/race/raked.h"

static db_race read_fixed(SEXP source, bool redraw) {
  db_fixed *fixed = DB_NEW(&r_arena, 1, db_fixed);
  fixed->n = field_integer(source, "n", 0, INT32_MAX);
  fixed->groups = field_length(source, "groups");
  const size_t size = (size_t)fixed->n * fixed->groups;
  fixed->fitted = field_doubles(source, "fitted", size);
  fixed->drawn = redraw ? optional_doubles(source, "drawn", size) : NULL;
  return db_fixed_race(fixed);
}

static const struct {
  const char *kind;
  db_race (*read)(SEXP source, bool redraw);
} registry[] = {{"bisg", read_bisg}, {"fixed", read_fixed}, {"logit", read_logit}};

/* A model without areas may come with a `prior` for each record. */
static db_race with_own_priors(SEXP source, db_race race) {
  const double *prior = optional_doubles(source, "own_priors", (size_t)race.groups * race.n);
  if (prior) {
    int32_t *area = DB_NEW(&r_arena, race.n, int32_t);
    for (int32_t i = 0; i < race.n; i++) {
      area[i] = i + 1;
    }
    race.places = (db_places){.area = area, .prior = prior, .published = prior};
    race.areas = race.n;
    race.constant = NULL;
  }
  return race;
}

static db_race with_factors(SEXP source, db_race race) {
  const double *factor = optional_doubles(source, "raked_by", (size_t)race.groups);
  if (!factor) {
    return race;
  }
  db_raked *raked = DB_NEW(&r_arena, 1, db_raked);
  *raked = (db_raked){.race = race, .factor = factor};
  SEXP sorted = field(source, "sorted_by");
  if (!Rf_isNull(sorted)) {
    const int32_t subgroups = field_length(sorted, "tilt") / race.groups;
    raked->correction.tilt = field_doubles(sorted, "tilt", (size_t)race.groups * subgroups);
    raked->correction.subgroup = optional_indices(sorted, "subgroup", (size_t)race.n, 1, subgroups);
  }
  return db_raked_race(raked);
}

db_race read_race(SEXP source, bool redraw) {
  check_intact(field_length(source, "groups") <= DB_MAX_GROUPS, "groups");
  const bool held = field_flag(source, "held");
  for (size_t i = 0; i < sizeof registry / sizeof *registry; i++) {
    if (field_is(source, "kind", registry[i].kind)) {
      db_race race = registry[i].read(source, redraw && !held);
      race.draw = held ? NULL : race.draw;
      return with_factors(source, with_own_priors(source, race));
    }
  }
  Rf_error("Unknown kind of race model.");
}

db_race read_race_of(SEXP source, const db_records *records, bool redraw) {
  const db_race race = read_race(source, redraw);
  check_intact(race.n == records->n && race.groups == records->groups, "source");
  return race;
}

const double *fitted_matrix(const db_race *race) {
  double *fitted = DB_NEW(&r_arena, (size_t)race->n * race->groups, double);
  race->fitted(race->model, db_all_of(race->n), fitted);
  return fitted;
}

SEXP call_fitted_probabilities(SEXP source) {
  const db_race race = read_race(source, false);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, race.n, race.groups));
  race.fitted(race.model, db_all_of(race.n), REAL(out));
  UNPROTECT(1);
  return out;
}

/* The same as a list of columns, which a data frame takes without a copy. */
SEXP call_fitted_columns(SEXP source) {
  enum { CHUNK = 512 };
  const db_race race = read_race(source, false);
  double *chunk = DB_NEW(&r_arena, CHUNK * race.groups, double);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, race.groups));
  for (int32_t k = 0; k < race.groups; k++) {
    SET_VECTOR_ELT(out, k, Rf_allocVector(REALSXP, race.n));
  }
  for (int32_t first = 0, size = 0; first < race.n; first += size) {
    size = race.n - first < CHUNK ? race.n - first : CHUNK;
    race.fitted(race.model, (db_some){NULL, first, size}, chunk);
    for (int32_t k = 0; k < race.groups; k++) {
      memcpy(REAL(VECTOR_ELT(out, k)) + first, chunk + (size_t)k * size, sizeof(double) * size);
    }
  }
  UNPROTECT(1);
  return out;
}

/* The probabilities in one replicate. */
SEXP call_drawn_probabilities(SEXP source, SEXP control) {
  const db_race race = read_race(source, true);
  if (!race.draw || race.n == 0) {
    return call_fitted_probabilities(source);
  }
  double events[DB_EVENTS] = {0};
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, race.n, race.groups));
  race.draw(race.model, race.workspace ? race.workspace(race.model, &r_arena) : NULL,
            field_seed(control), (uint32_t)field_integer(control, "replicate", 1, INT32_MAX),
            REAL(out), events);
  UNPROTECT(1);
  return out;
}
