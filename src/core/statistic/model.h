/* One outcome's model in one subgroup: its adjusted means, its coefficients, and what each term
 * explains of a gap. A linear model follows from the groups' means of the controls, which the fused
 * job can take. Any other, or one with an absorbed factor, is a regression on the memberships. */
#ifndef DB_STATISTIC_MODEL_H
#define DB_STATISTIC_MODEL_H

#include "../regression/multinomial.h"
#include "../regression/shared.h"
#include "adjust.h"
#include "groups.h"

/* One of a block's columns, with the reported groups' unadjusted means. */
typedef struct {
  const db_outcome *outcome;
  int32_t level;
  size_t in_block, in_plan;
  const db_regression *regression; /* or NULL */
  db_fit *fit;
  double raw[DB_MAX_GROUPS];
  double mean, spread; /* everyone's */
} db_column;

typedef struct {
  db_solution solution;
  double mean[DB_MAX_GROUPS];
  /* The inverse link's mean slope on the way from each group's base to the group. */
  double path[DB_MAX_GROUPS];
  /* For a binomial family: each group's coefficient over its adjusted mean's log odds ratio. */
  double odds_scale[DB_MAX_GROUPS];
  const double *effect; /* controls: what explains gaps in place of the slopes; or NULL */
} db_model;

typedef struct {
  db_adjustment adjustment;
  double *apart;                  /* controls x groups, as estimated */
  db_fit *fit, *linear_fit;       /* for the plan's regression, and for its linear one */
  db_shared *shared;              /* for each column, if the subgroups share slopes */
  db_multinomial_fit multinomial; /* of the outcome at hand, if it has one */
  double *contrast;               /* controls: its slopes at a level, less the first's */
  db_control_status *status;      /* controls */
  bool gathering;                 /* are the subgroups only to add to those? */
  double *values;                 /* room for any part */
} db_means_work;

static inline void db_store(const db_groups *groups, db_part part, size_t which,
                            const double *values, db_output out) {
  const db_means *plan = groups->plan;
  double *first = out.values + db_part_at(plan, part, groups->in->subgroup, which) * out.stride;
  for (size_t j = 0; j < plan->part[part].width; j++) {
    first[j * out.stride] = values[j];
  }
}

/* linear-model.c. The controls are prepared once for a block's columns, and their details come
 * last, since they overwrite that. Each function stores any details of its own. */
void db_prepare_controls(db_groups *groups, db_means_work *work);
void db_fit_linear(const db_groups *groups, const db_column *column, db_means_work *work,
                   db_model *model, db_output out);
void db_store_control_details(const db_groups *groups, db_means_work *work, db_output out);

/* margins.c */
void db_gather_slopes(db_groups *groups, const db_column *column, db_means_work *work);
void db_fit_margins(db_groups *groups, const db_column *column, db_means_work *work,
                    db_model *model, db_output out);

/* A level of a multinomial outcome, whose model is fitted at the first. */
void db_fit_level(db_groups *groups, const db_column *column, db_means_work *work, db_model *model,
                  db_output out);

/* coefficients.c */
void db_store_model(const db_groups *groups, const db_column *column, const db_model *model,
                    db_means_work *work, db_output out);

#endif
