/* The state of one fit, which the files of this folder share. */
#ifndef DB_REGRESSION_FIT_H
#define DB_REGRESSION_FIT_H

#include "levels.h"
#include "strips.h"

/* How the first stage takes a reported group. */
typedef enum {
  DB_OWN_TERM,
  DB_IN_LARGEST, /* as part of the largest */
  DB_CONFOUNDED, /* likewise; it has levels to itself, and so no intercept */
  DB_LEFT_OUT    /* not at all: it is absent, or its outcome never varies */
} db_role;

/* The strip at hand. */
typedef struct {
  db_predictors predictors;
  double eta[DB_ROWS], y[DB_ROWS]; /* y is per unit of any exposure */
  /* Its weights in the equations, and in means. Both are zero if its level is set aside. */
  double weight[DB_ROWS], time[DB_ROWS];
  /* The first stage's scores and information: DB_ROWS x groups, then summed by `member`. */
  double *member, *own_score, *own_information;
  double row[DB_ROWS], score[DB_ROWS], information[DB_ROWS];
  double level_information[DB_ROWS]; /* that of its levels together, in the last pass */
  double own_weight[DB_ROWS];        /* with levels: `weight` over the frequency */
} db_scored;

struct db_fit {
  db_strips strips;
  db_scored now;
  const db_regression *regression;
  const db_cases *cases;
  const db_question *question;
  db_levels levels;
  db_role role[DB_MAX_GROUPS];
  /* A constant, the slopes, and what each group adds to the constant. */
  double *coefficient;
  int32_t size;
  double *room, *scores;  /* for step.h: 2 x its slopes, and the sums of scoring.h */
  double tolerance, unit; /* of a step, and of the linear predictor */
  struct db_newton *newton;
  double kept_mean; /* of the outcome, in the levels that are not set aside */
  db_solution solution;
};

/* A linear model that could be expanded gives the numbers of ../statistic/adjust.h, which shrinks
 * noisy groups and does not need a record's memberships to sum to 1. So its columns for the groups
 * are the shrunk memberships less the shares. */
static inline bool db_is_adjustment(const db_fit *fit) {
  return fit->regression->family == DB_GAUSSIAN && !fit->regression->many_levels;
}

static inline double *db_group_coefficients(const db_fit *fit) {
  return fit->coefficient + 1 + fit->regression->controls;
}

/* Would the noise in a group's intercept take a tenth of its own information, or add a twentieth to
 * the slopes' variance? A small group may add less, since the slopes lose little without its term.
 */
bool db_disturbs_slopes(const db_fit *fit, const db_group_summary *groups, size_t group);

/* scores.c. Each fills its part of `now`, in this order. */
void db_predict(db_fit *fit, const db_strip *strip);
void db_score(db_fit *fit, const db_strip *strip);

/* out[count]: the strip's memberships of a reported group, times some weights. */
void db_weigh_members(const db_fit *fit, const db_strip *strip, int32_t group, const double *weight,
                      double *out);

/* Were a record surely of one group, with this score and information, its level's effect would be
 * lower by shift[count]. That is leverage[count] times how far its own score exceeds that one. */
void db_level_shifts(const db_fit *fit, const double *score, const double *information,
                     double *leverage, double *shift);

/* The strip's records as members of a group with that intercept, after any shifts. */
typedef struct {
  double score[DB_ROWS], information[DB_ROWS], shift[DB_ROWS];
} db_group_scores;

void db_predict_for_groups(db_fit *fit, const db_strip *strip);
void db_score_group(const db_fit *fit, double intercept, db_group_scores *out);

/* newton.c: the first stage. Returns a group that cannot keep its own term, or else -1. */
struct db_newton *db_make_newton(const db_regression *regression, int32_t size,
                                 const db_arena *arena);
int32_t db_find_slopes_and_effects(db_fit *fit);

/* With the slopes held: the `score` and each slope's `column` of the information, over all the
 * coefficients; and their `loading`s on the constant and the groups, once those are orthonormal. */
typedef struct {
  const double *score, *score_loading; /* size */
  const double *column, *loading;      /* size x controls */
  double information;                  /* of the constant */
} db_profile;

db_profile db_profile_slopes(db_fit *fit);

/* intercepts.c: the second stage. */
void db_find_intercepts(db_fit *fit);

/* describe.c: sets the solution's `apart` and `aside`. */
void db_describe_groups(db_fit *fit);

/* In a level that is set aside, every group's prediction is the outcome. out[count]: each such
 * record's time, if this `factor` is the first to set it aside, or any does if that is -1. */
void db_time_aside(const db_fit *fit, const db_strip *strip, int32_t factor, double *out);

#endif
