#include "make-up.h"

#include "../base/ascent.h"
#include "../base/poll.h"
#include "moments.h"

static double second_class_part(const db_make_up *model, int32_t record) {
  const db_names *surnames = model->bisg->factor;
  const int32_t key = surnames->key[record];
  const double *own = surnames->likelihood + (size_t)(key - 1) * surnames->groups;
  const double total = own[model->black] + 3 * own[model->white];
  return key != surnames->rows + 1 && total > 0 ? own[model->black] / total : model->second_part;
}

/* Sets out[3 classes] to a record's score, posterior and prior. Returns its weight. */
static double classify(const db_make_up *model, const double *theta, int32_t record, double *out) {
  const db_bisg *bisg = model->bisg;
  const size_t groups = (size_t)bisg->priors.groups, classes = (size_t)model->classes;
  const double *share = bisg->priors.share + (size_t)(bisg->node[record] - 1) * groups;
  double *posterior = out + classes, *prior = posterior + classes;
  db_poll_at(record);
  db_published_factors(bisg, record, 0, bisg->names, posterior);
  db_published_factors(bisg, record, bisg->names, bisg->factors, prior);
  for (size_t k = 0; k < groups; k++) {
    prior[k] *= share[k];
    posterior[k] *= prior[k];
  }
  if (classes > groups) {
    posterior[groups] = posterior[model->white] * second_class_part(model, record);
    prior[groups] = prior[model->white] * model->second_part;
    posterior[model->white] -= posterior[groups];
    prior[model->white] -= prior[groups];
  }
  for (size_t k = 0; k < classes; k++) {
    posterior[k] *= theta[k];
    prior[k] *= theta[k];
  }
  const double to_posterior = 1 / db_over_groups(posterior, classes);
  const double to_prior = 1 / db_over_groups(prior, classes);
  for (size_t k = 0; k < classes; k++) {
    posterior[k] *= to_posterior;
    prior[k] *= to_prior;
    out[k] = model->held[k] ? 0 : posterior[k] - prior[k];
  }
  return model->records.weight ? model->records.weight[record] : 1;
}

static const double *find_theta(const db_make_up *model, const db_arena *arena) {
  db_ascent ascent = db_make_ascent((size_t)model->classes, arena);
  db_start_ascent(&ascent, NULL, model->prior_weight);
  while (!ascent.done && ascent.steps < DB_MOST_ASCENTS) {
    for (int32_t i = 0; i < model->records.n; i++) {
      double score[3 * DB_MAX_GROUPS];
      const double weight = classify(model, ascent.factor, i, score);
      for (size_t k = 0; k < ascent.size; k++) {
        ascent.gradient[k] += weight * score[k];
      }
      if (ascent.steps == 0) {
        db_add_outer(score, ascent.size, weight, ascent.information);
      }
    }
    db_ascend(&ascent, db_ascent_tolerance(0));
  }
  return ascent.factor;
}

void db_fit_make_up(const db_make_up *model, const db_arena *arena, db_make_up_sums out) {
  const size_t classes = (size_t)model->classes, size = 2 * classes;
  const double *theta = find_theta(model, arena);
  double *by_cluster = DB_NEW(arena, size * model->clusters, double);
  for (int32_t i = 0; i < model->records.n; i++) {
    double own[3 * DB_MAX_GROUPS];
    const double weight = classify(model, theta, i, own);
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
