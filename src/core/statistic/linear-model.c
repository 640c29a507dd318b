/* The linear model, from the groups' means and the records' products; see adjust.h. */
#include <math.h>

#include "../base/cholesky.h"
#include "model.h"

/* out[groups x stride]: the merged groups' distances from `centre`, after shrinkage. */
static void shrunk_distances(const db_groups *groups, const double *mean, double centre,
                             size_t stride, double *out) {
  for (size_t r = 0; r < (size_t)groups->plan->groups; r++) {
    out[r * stride] = 0;
  }
  for (size_t k = 0; k < groups->own; k++) {
    const double distance = groups->part[k] * groups->shrinkage[k] * (mean[k] - centre);
    out[(size_t)(groups->plan->target[k] - 1) * stride] += isfinite(distance) ? distance : 0;
  }
}

/* A control's mean, less its centre. */
static double off_centre(const db_subgroup *in, size_t a) {
  return in->grouped.gram[a + 1] / in->grouped.gram[0];
}

static double control_mean(const db_groups *groups, size_t a) {
  return groups->plan->control[a].centre[groups->in->subgroup] + off_centre(groups->in, a);
}

/* Returns whether the groups leave every control some variance. */
static bool factor_controls(const db_groups *groups, db_means_work *work) {
  const db_means *plan = groups->plan;
  const db_subgroup *in = groups->in;
  const size_t controls = (size_t)plan->controls;
  for (size_t a = 0; a < controls; a++) {
    const double *mean = in->mean + (in->block->shown.columns + a) * in->mean_stride;
    const double centre = control_mean(groups, a);
    double merged[DB_MAX_GROUPS];
    db_merge(groups, mean, merged);
    for (size_t r = 0; r < (size_t)plan->groups; r++) {
      work->apart[a + r * controls] = merged[r] - centre;
    }
    shrunk_distances(groups, mean, centre, controls, work->adjustment.apart + a);
  }
  for (int32_t r = 0; r < plan->groups; r++) {
    work->adjustment.share[r] = fmax(groups->mass[r], 0) / in->grouped.gram[0];
  }
  return db_factor_controls(in->grouped, &work->adjustment);
}

void db_prepare_controls(db_groups *groups, db_means_work *work) {
  db_set_shrinkage(groups, groups->plan->controls);
  if (!factor_controls(groups, work)) {
    db_shrink_small_groups(groups);
    factor_controls(groups, work);
  }
}

void db_fit_linear(const db_groups *groups, const db_column *column, db_means_work *work,
                   db_model *model, db_output out) {
  const db_subgroup *in = groups->in;
  const size_t controls = (size_t)groups->plan->controls;
  db_adjustment *adjustment = &work->adjustment;
  const double centre = column->outcome->centre[in->subgroup] +
                        in->grouped.sums[column->in_block * (controls + 1)] / in->grouped.gram[0];
  double apart[DB_MAX_GROUPS], from_centres = 0;
  shrunk_distances(groups, in->mean + column->in_block * in->mean_stride, centre, 1, apart);
  db_find_slopes(in->grouped, column->in_block, apart, adjustment);
  model->solution =
      (db_solution){.slope = adjustment->slope, .status = adjustment->status, .apart = work->apart};
  for (size_t a = 0; a < controls; a++) {
    from_centres += adjustment->slope[a] * off_centre(in, a);
  }
  for (size_t r = 0; r < (size_t)groups->plan->groups; r++) {
    model->mean[r] = column->raw[r];
    for (size_t a = 0; a < controls; a++) {
      model->mean[r] -= adjustment->slope[a] * work->apart[a + r * controls];
    }
    model->solution.intercept[r] = model->mean[r] - from_centres;
    model->path[r] = 1;
  }
  const double unexplained = db_unexplained_share(in->grouped, column->in_block,
                                                  !column->outcome->value, apart, adjustment);
  db_store(groups, DB_UNEXPLAINED, column->in_plan, &unexplained, out);
}

void db_store_control_details(const db_groups *groups, db_means_work *work, db_output out) {
  const db_block *block = groups->in->block;
  const size_t controls = (size_t)groups->plan->controls, size = controls * groups->plan->groups;
  double *lever = memcpy(work->adjustment.apart, work->apart, sizeof(double) * size);
  for (size_t at = 0; at < size; at += controls) {
    db_cholesky_solve(work->adjustment.factor, (int32_t)controls, lever + at);
  }
  for (size_t a = 0; a < controls; a++) {
    work->values[a] = control_mean(groups, a);
  }
  for (size_t j = 0; j < (size_t)block->shown.outcomes; j++) {
    db_store(groups, DB_APART, block->first_outcome + j, work->apart, out);
    db_store(groups, DB_LEVER, block->first_outcome + j, lever, out);
    db_store(groups, DB_CONTROL_CENTRE, block->first_outcome + j, work->values, out);
  }
}
