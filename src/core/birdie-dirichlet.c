/* The pooled and saturated models: in each cell, each group's outcome is
 * categorical with a Dirichlet prior. Cells share nothing, so each runs its own
 * EM. The parameters are theta itself, and the prior is two groups x levels
 * blocks: EM's pseudo-counts, then the sampler's Dirichlet parameters. */
#include <math.h>

#include "birdie.h"
#include "variates.h"

static size_t block_size(const db_birdie *model) { return (size_t)model->groups * model->levels; }

static size_t parameters(const db_birdie *model) { return block_size(model) * model->cells; }

static size_t scratch(const db_birdie *model) { return 3 * block_size(model); }

static void normalise_levels(const db_birdie *model, double *block) {
  for (int32_t k = 0; k < model->groups; k++) {
    double total = 0;
    for (size_t at = (size_t)k; at < block_size(model); at += (size_t)model->groups) {
      total += block[at];
    }
    for (size_t at = (size_t)k; at < block_size(model); at += (size_t)model->groups) {
      block[at] = total > 0 ? block[at] / total : 1.0 / model->levels;
    }
  }
}

typedef struct {
  const db_birdie *model;
  db_birdie_fit *fit;
  size_t cell;
} context;

static double step(void *memory, const double *from, double *to, bool scored) {
  const context *in = memory;
  const size_t size = block_size(in->model), first = in->cell * size;
  memcpy(in->fit->theta + first, from, sizeof(double) * size);
  /* An extrapolation magnifies rounding errors in the sums, which would pass for
   * a change in the objective. */
  normalise_levels(in->model, in->fit->theta + first);
  double objective = db_expect_cell(in->model, in->fit, in->cell, scored);
  for (size_t at = 0; at < size; at++) {
    const double pseudo = in->model->prior[at];
    objective += scored && pseudo > 0 ? pseudo * log(in->fit->theta[first + at]) : 0;
    to[at] = in->fit->sums[first + at] + pseudo;
  }
  normalise_levels(in->model, to);
  return objective;
}

static bool maximise(const db_birdie *model, const db_em_control *control, bool full,
                     db_birdie_fit *fit) {
  (void)full;
  context in = {model, fit, 0};
  const db_em em = {&in, block_size(model), true, step};
  bool converged = true;
  for (; in.cell < (size_t)model->cells; in.cell++) {
    converged &= db_squarem(&em, control, fit->parameters + in.cell * em.size, fit->scratch);
  }
  return converged;
}

static void draw(const db_birdie *model, db_stream *stream, db_birdie_fit *fit) {
  const size_t size = block_size(model);
  for (size_t first = 0; first < parameters(model); first += size) {
    for (size_t at = 0; at < size; at++) {
      fit->theta[first + at] =
          1e-200 + db_gamma(stream, fit->sums[first + at] + model->prior[size + at]);
    }
    normalise_levels(model, fit->theta + first);
  }
}

const db_family db_dirichlet_family = {parameters, scratch, maximise, draw};
