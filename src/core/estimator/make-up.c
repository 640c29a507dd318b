#include "make-up.h"

#include "../base/ascent.h"
#include "../base/poll.h"
#include "../base/unrolled.h"

static double second_class_part(const db_make_up *model, int32_t record) {
  const db_names *surnames = model->bisg->factor;
  const int32_t key = surnames->key[record];
  const double *own = surnames->likelihood + (size_t)(key - 1) * surnames->groups;
  const double total = own[model->black] + 3 * own[model->white];
  return key != surnames->rows + 1 && total > 0 ? own[model->black] / total : model->second_part;
}

/* Multiplies out[groups] by a record's factors from `first` up to `end`. */
INLINE void multiply_by(const db_bisg *bisg, int32_t record, int32_t first, int32_t end,
                        double *out, size_t groups) {
  for (const db_names *own = bisg->factor + first; own < bisg->factor + end; own++) {
    const double *likelihood = own->likelihood + (size_t)(own->key[record] - 1) * groups;
    if (record < bisg->n - 12) {
      __builtin_prefetch(own->likelihood + (size_t)(own->key[record + 12] - 1) * groups);
      __builtin_prefetch(own->likelihood + (size_t)own->key[record + 12] * groups - 1);
    }
    UNROLL
    for (size_t k = 0; k < groups; k++) {
      out[k] *= likelihood[k];
    }
  }
}

/* Sets out[3 classes] to a record's score, posterior and prior. Returns its weight. */
INLINE double classify(const db_make_up *model, const double *theta, int32_t record, double *out,
                       size_t groups, size_t classes) {
  const db_bisg *bisg = model->bisg;
  double *posterior = out + classes, *prior = posterior + classes, totals[2] = {0};
  db_poll_at(record);
  memcpy(prior, bisg->priors.share + (size_t)(bisg->node[record] - 1) * groups,
         sizeof(double) * groups);
  multiply_by(bisg, record, bisg->names, bisg->factors, prior, groups);
  memcpy(posterior, prior, sizeof(double) * groups);
  multiply_by(bisg, record, 0, bisg->names, posterior, groups);
  if (classes > groups) {
    posterior[groups] = posterior[model->white] * second_class_part(model, record);
    prior[groups] = prior[model->white] * model->second_part;
    posterior[model->white] -= posterior[groups];
    prior[model->white] -= prior[groups];
  }
  UNROLL
  for (size_t k = 0; k < classes; k++) {
    totals[0] += posterior[k] *= theta[k];
    totals[1] += prior[k] *= theta[k];
  }
  const double to_posterior = 1 / totals[0], to_prior = 1 / totals[1];
  UNROLL
  for (size_t k = 0; k < classes; k++) {
    posterior[k] *= to_posterior;
    prior[k] *= to_prior;
    out[k] = model->held[k] ? 0 : posterior[k] - prior[k];
  }
  return model->records.weight ? model->records.weight[record] : 1;
}

INLINE void add_scores(const db_make_up *model, db_ascent *ascent, size_t groups, size_t classes) {
  for (int32_t i = 0; i < model->records.n; i++) {
    double score[3 * DB_MAX_GROUPS];
    const double weight = classify(model, ascent->factor, i, score, groups, classes);
    UNROLL
    for (size_t k = 0; k < classes; k++) {
      ascent->gradient[k] += weight * score[k];
    }
    if (ascent->steps == 0) {
      db_add_outer(score, classes, weight, ascent->information);
    }
  }
}

INLINE void fit(const db_make_up *model, const db_arena *arena, db_make_up_sums out, size_t groups,
                size_t classes) {
  db_ascent ascent = db_make_ascent(classes, arena);
  db_start_ascent(&ascent, NULL, model->prior_weight);
  while (!ascent.done && ascent.steps < DB_MOST_ASCENTS) {
    add_scores(model, &ascent, groups, classes);
    db_ascend(&ascent, db_ascent_tolerance(0));
  }
  const size_t size = 2 * classes;
  double *by_cluster = DB_NEW(arena, size * model->clusters, double);
  for (int32_t i = 0; i < model->records.n; i++) {
    double own[3 * DB_MAX_GROUPS];
    const double weight = classify(model, ascent.factor, i, own, groups, classes);
    db_add_derivative(own + classes, classes, weight, out.posterior_slope);
    db_add_derivative(own + size, classes, weight, out.prior_slope);
    for (size_t j = 0; j < size; j++) {
      out.sums[j] += weight * own[j];
      if (model->cluster) {
        by_cluster[j + (size_t)(model->cluster[i] - 1) * size] += weight * own[j];
      }
    }
    if (!model->cluster) {
      db_add_outer(own, size, weight * weight / db_frequency(&model->records, i), out.squares);
    }
  }
  for (size_t cluster = 0; cluster < (size_t)model->clusters; cluster++) {
    db_add_outer(by_cluster + cluster * size, size, 1, out.squares);
  }
}

void db_fit_make_up(const db_make_up *model, const db_arena *arena, db_make_up_sums out) {
  if (model->bisg->priors.groups == 6 && model->classes == 7) {
    fit(model, arena, out, 6, 7);
  } else {
    fit(model, arena, out, (size_t)model->bisg->priors.groups, (size_t)model->classes);
  }
}
