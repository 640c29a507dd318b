/* The analyst's records, and the layout of the means made from them. */
#ifndef DB_BASE_RECORDS_H
#define DB_BASE_RECORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DB_MAX_GROUPS 64

/* A numeric outcome is one column. A factor is a 0/1 column for each level. */
typedef struct {
  const double *value; /* NULL for a factor */
  const int32_t *code; /* 1-based; NULL for a number */
  int32_t columns;
  /* For each subgroup: (value - centre) / scale lies in [-1, 1] in its records that have weight.
   * Sums are taken about the centre, so that a large mean costs no precision, here or in another
   * subgroup. */
  const double *centre, *scale;
  const int32_t *subgroup; /* the records' own, even where cells stand in for their subgroups */
} db_outcome;

static inline double db_centre_of(const db_outcome *outcome, int32_t i) {
  return outcome->centre[outcome->subgroup ? outcome->subgroup[i] - 1 : 0];
}

static inline double db_centred(const db_outcome *outcome, int32_t i) {
  return outcome->value[i] - db_centre_of(outcome, i);
}

typedef struct {
  int32_t n, groups, subgroups, outcomes, columns;
  const int32_t *subgroup; /* 1-based; NULL if there is one */
  const double *weight;    /* NULL for 1 */
  const db_outcome *outcome;
  /* How many identical records each stands for, among which its weight is shared; NULL for 1. */
  const double *frequency;
  int32_t large; /* see db_is_large() */
} db_records;

/* On so many records a replicate's short step from the full sample's solution may be its last,
 * since it leaves an error of about its square. */
static inline bool db_is_large(const db_records *records, double size) {
  return size >= records->large;
}

/* One for a record without weight too, so that it can divide. */
static inline double db_frequency(const db_records *records, int32_t i) {
  return records->frequency && records->frequency[i] > 0 ? records->frequency[i] : 1;
}

/* Group means are laid out as groups x subgroups x columns. */
static inline size_t db_cells(const db_records *records) {
  return (size_t)records->groups * (size_t)records->subgroups;
}

static inline size_t db_mean_count(const db_records *records) {
  return db_cells(records) * (size_t)records->columns;
}

static inline size_t db_subgroup_of(const db_records *records, int32_t i) {
  return records->subgroup ? (size_t)records->subgroup[i] - 1 : 0;
}

static inline double db_outcome_value(const db_outcome *outcome, int32_t column, int32_t i) {
  return outcome->value ? outcome->value[i] : outcome->code[i] == column + 1;
}

/* Things that can happen in a replicate. They are counted and reported; the
 * order is that of `event_names` in R. */
typedef enum {
  DB_EVENT_FALLBACK,
  DB_EVENT_SEPARATION,
  DB_EVENT_MISSING_GROUP,
  DB_EVENT_UNCONVERGED,
  DB_EVENT_WARNING,
  DB_EVENT_RANK,
  DB_EVENT_ESTIMATOR_WARNING,
  DB_EVENT_UNRAKED,
  DB_EVENT_SEPARATED_OUTCOME,
  DB_EVENT_INFINITE_GROUP,
  DB_EVENTS
} db_event;

#endif
