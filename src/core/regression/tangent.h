/* The parts of the array that step.h keeps of a fit. Controls are over their scales. */
#ifndef DB_REGRESSION_TANGENT_H
#define DB_REGRESSION_TANGENT_H

#include <math.h>

#include "fit.h"
#include "step.h"

typedef struct {
  size_t usable, largest;
  /* For each reported group: the intercept of its term in the first stage, and its own; NaN if it
   * is absent. Its information grows by about exp(bend) with each unit of the latter. */
  size_t first_intercept, intercept, bend;
  /* Slopes x groups: their columns' means by the information of its term; and by its own, less
   * their plain means in the group, which a replicate knows for itself. */
  size_t term_mean, own_mean;
  size_t slope;    /* infinite for a level that is set aside */
  size_t factor;   /* slopes x slopes: of their profiled information */
  size_t bin_mean; /* DB_BINS x slopes */
  size_t owner;    /* each level's absorbed factor */
  /* Of the records that are set aside: their part of the time, their events over all the time, and
   * the solution's `aside`. A step holds these. */
  size_t time_aside, events_aside, aside;
  size_t size;
} db_tangent_layout;

static inline db_tangent_layout db_lay_out_tangent(const db_regression *regression) {
  const size_t groups = (size_t)regression->groups, slopes = db_slope_count(regression);
  db_tangent_layout at = {.usable = 0, .largest = 1, .time_aside = 2, .events_aside = 3};
  at.first_intercept = at.events_aside + 1;
  at.intercept = at.first_intercept + groups;
  at.bend = at.intercept + groups;
  at.term_mean = at.bend + groups;
  at.own_mean = at.term_mean + slopes * groups;
  at.slope = at.own_mean + slopes * groups;
  at.factor = at.slope + slopes;
  at.bin_mean = at.factor + slopes * slopes;
  at.owner = at.bin_mean + DB_BINS * slopes;
  at.aside = at.owner + (size_t)regression->most_levels;
  at.size = at.aside + (size_t)regression->factors * groups;
  return at;
}

/* The slope of a record's level of a factor. */
static inline size_t db_slope_of(const db_regression *regression, int32_t factor, int32_t record) {
  return (size_t)(regression->controls + regression->level[factor][record] - 1);
}

/* Adds the strip's sum of each slope's column by these weights to out[a * stride], and returns the
 * weights' own. */
double db_add_columns(const db_fit *fit, const db_strip *strip, const double *weight, size_t stride,
                      double *out);

/* Bins to a unit of the linear predictor. Their width biases a mean by under 3e-5 of itself. */
#define DB_BINS_PER_UNIT 40

/* Beyond the last bins, a prediction is as good as at the end of its range. */
static inline int32_t db_bin_of(double eta) {
  const double place = eta * DB_BINS_PER_UNIT + DB_BINS / 2.0;
  return place > 0 ? (int32_t)(place < DB_BINS - 1 ? place : DB_BINS - 1) : 0;
}

#endif
