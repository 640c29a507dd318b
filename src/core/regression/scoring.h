/* The sums from which a regression on the memberships takes one step; see step.h.
 * The fused job takes them in a further pass, once a replicate's estimator is fitted. Each record
 * counts toward a group by its weight, its memberships and its exposure. */
#ifndef DB_REGRESSION_SCORING_H
#define DB_REGRESSION_SCORING_H

#include "../base/records.h"
#include "../base/vectors.h"

/* What a record has for each group, per unit of exposure. */
typedef enum { DB_FIRST_SCORE, DB_SECOND_SCORE, DB_INFORMATION, DB_SCORE_KINDS } db_score_kind;

/* Records are also counted in so many bins. */
#define DB_BINS 1024

/* Up to DB_STRIP records of one subgroup, from `first` in arrays that are less their centres. */
typedef struct {
  size_t subgroup;
  int32_t first, count;
  const db_outcome *outcome, *control; /* the outcomes end with any exposure */
  const int32_t *record;               /* their own numbers, which only absorbed factors need */
} db_packed_rows;

typedef struct {
  double *score; /* DB_STRIP x groups x DB_SCORE_KINDS */
  double exposure[DB_STRIP];
  int32_t bin[DB_STRIP];
} db_row_scores;

typedef struct db_scoring {
  const void *model;
  int32_t columns, controls;
  const db_outcome *control;
  /* As in db_regression. Each level counts as a control after the others, which is 1 in its own
   * records. Only the summed job takes them. */
  int32_t factors, levels;
  const int32_t *const *level;
  /* For one column of the outcomes. */
  void (*score)(const void *model, const db_packed_rows *rows, int32_t column, db_row_scores *out);
} db_scoring;

/* Where the sums of one subgroup and column lie. First come those of the groups' scores, as they
 * are in db_row_scores. */
typedef struct {
  /* (groups + 1) x (1 + controls): each group's sum of 1 and of each control, and last the sum of
   * those times the first score, over all groups. */
  size_t by_control;
  size_t by_bin, size;
} db_score_layout;

/* The `controls` include any levels. */
static inline db_score_layout db_lay_out_scores(size_t groups, size_t controls) {
  const size_t by_control = DB_SCORE_KINDS * groups;
  const size_t by_bin = by_control + (groups + 1) * (1 + controls);
  return (db_score_layout){by_control, by_bin, by_bin + DB_BINS};
}

#endif
