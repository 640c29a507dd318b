/* BIRDiE (McCartan et al.): a model of the outcome given group and cell, fitted
 * with the race probabilities as each record's prior.
 *
 * Records are sorted into runs that share a cell and an outcome level (a normal
 * outcome has one level), so an EM step needs only each run's sums. */
#ifndef DB_BIRDIE_H
#define DB_BIRDIE_H

#include "../estimator/cell-sums.h"
#include "../random/stream.h"
#include "mixture.h"
#include "squarem.h"

typedef struct db_birdie db_birdie;

typedef struct {
  /* The records of positive weight, in runs; weights add up to `people`. */
  double *probability, *weight, *y;
  double *weighted_value; /* weight times `value` */
  double unit;            /* the sample's weight that 1 stands for here */
  int32_t *position;      /* of each of the model's records */
  int32_t *run_start;     /* runs + 2 */
  /* groups x levels x cells: the chance of each level, or the mean. */
  double *theta, sigma;
  /* groups x levels x cells expected counts, or groups x 3 x cells moments. */
  double *sums;
  double *parameters, *scratch;
  /* With `centring`: groups x levels x cells, where each cell's prior is centred. */
  double *centre;
  struct db_centring_work *centring;
} db_birdie_fit;

typedef struct {
  size_t (*parameters)(const db_birdie *model);
  size_t (*scratch)(const db_birdie *model);
  /* Runs EM from fit->parameters, leaves theta and sums at the result, and
   * returns whether it converged. `full` is false in a replicate. */
  bool (*maximise)(const db_birdie *model, const db_em_control *control, bool full,
                   db_birdie_fit *fit);
  /* Draws theta given sums of imputed groups; NULL unless conjugate. */
  void (*draw)(const db_birdie *model, db_stream *stream, db_birdie_fit *fit);
  /* The log density of the prior at one cell's theta, up to a constant. */
  double (*log_prior)(const db_birdie *model, const db_birdie_fit *fit, size_t cell);
} db_family;

extern const db_family db_dirichlet_family, db_mixed_family, db_normal_family;

struct db_birdie {
  const db_family *family;
  const db_mixtures *mixtures;
  int32_t n, groups, cells, levels;
  const int32_t *run;  /* each record's: level + levels * (cell - 1), from 1 */
  const double *y;     /* a normal outcome, standardised; else NULL */
  int32_t terms;       /* 0 if every cell has parameters of its own */
  const double *x;     /* terms x cells */
  const double *prior; /* each family says what it holds */
  /* For each run, the 1-based subgroup and column of the estimates that it adds
   * to, or 0 for none. An estimate is centre + scale times a share or mean. */
  const int32_t *subgroup, *level;
  double centre, scale;
  const double *start; /* parameters */
  double people;       /* the number of records whose sampling weight is positive */
  /* If the levels are bins of a numeric outcome: each record's value,
   * standardised, and the mean in each bin. Otherwise NULL. */
  const double *value, *bin_mean;
  /* If not NULL, each cell's prior is centred anew on each sample (see centre.h),
   * in place of `prior`, and is worth `strength` records. */
  const db_cell_layout *centring;
  double strength;
};

static inline size_t db_runs(const db_birdie *model) {
  return (size_t)model->cells * (size_t)model->levels;
}

static inline size_t db_birdie_sums(const db_birdie *model) {
  return db_runs(model) * (size_t)model->groups * (model->y ? 3 : 1);
}

db_birdie_fit *db_make_birdie_fit(const db_birdie *model, const db_arena *arena);

/* Sorts the sample into the fit, and sets its parameters to the start. */
void db_load_birdie(const db_birdie *model, const db_sample *sample, db_birdie_fit *fit);

db_run db_birdie_run(const db_birdie *model, const db_birdie_fit *fit, size_t run);

/* Makes each group's chances in block[groups x levels] add up to 1. */
void db_normalise_levels(const db_birdie *model, double *block);

/* The E-step for one cell, from its block of theta into its block of sums. */
double db_expect_cell(const db_birdie *model, db_birdie_fit *fit, size_t cell, bool scored);

/* out[groups]: probabilities p[k * stride] times the outcome's likelihood in a
 * run. Returns their sum. */
double db_birdie_joint(const db_birdie *model, const db_birdie_fit *fit, size_t run,
                       const double *p, size_t stride, double y, double *out);

/* out[n x groups]: the probabilities updated by the outcome (equation 5). */
void db_update_probabilities(const db_birdie *model, const db_birdie_fit *fit,
                             const double *probability, double *out);

#endif
