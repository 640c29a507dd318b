#include "sampler.h"

#include <math.h>

#include "../base/cholesky.h"
#include "../random/variates.h"
#include "centre.h"

/* A group is slow if not knowing its members multiplies its variance by this. */
#define SLOW_INFLATION 10
#define SWEEPS_PER_CENTRE 5

/* gram[groups x groups] and mass[groups] of one cell, the prior included. */
static void cell_information(const db_birdie *model, const db_birdie_fit *fit, size_t cell,
                             double *gram, double *mass) {
  const size_t groups = (size_t)model->groups;
  memset(gram, 0, sizeof(double) * groups * groups);
  for (size_t k = 0; k < groups; k++) {
    gram[k + k * groups] = mass[k] = model->centring ? model->strength : 1;
  }
  for (size_t at = cell * model->levels; at < (cell + 1) * model->levels; at++) {
    const db_run run = db_birdie_run(model, fit, at);
    for (size_t k = 0; k < groups; k++) {
      for (size_t i = 0; i < (size_t)run.n; i++) {
        const double weighted = run.weight[i] * run.probability[i + k * run.stride];
        mass[k] += weighted;
        for (size_t m = k; m < groups; m++) {
          gram[m + k * groups] += weighted * run.probability[i + m * run.stride];
        }
      }
    }
  }
}

db_sampler db_make_sampler(const db_birdie *model, const db_birdie_fit *fit, db_sample sample,
                           const db_arena *arena) {
  const size_t groups = (size_t)model->groups;
  db_sampler sampler = {DB_NEW(arena, groups * model->cells, db_move),
                        0,
                        DB_NEW(arena, groups * model->levels, double),
                        sample,
                        model->centring ? DB_NEW(arena, model->n, double) : NULL,
                        0};
  double *gram = DB_NEW(arena, groups * groups, double);
  const bool movable = model->terms == 0 && (model->y || model->levels > 1);
  for (size_t cell = 0; movable && cell < (size_t)model->cells; cell++) {
    double mass[DB_MAX_GROUPS];
    cell_information(model, fit, cell, gram, mass);
    const bool definite = db_cholesky(gram, model->groups, 0);
    for (size_t k = 0; definite && k < groups; k++) {
      double column[DB_MAX_GROUPS] = {0};
      column[k] = 1;
      db_cholesky_solve(gram, model->groups, column);
      if (column[k] * mass[k] < SLOW_INFLATION) {
        continue;
      }
      double *step = DB_NEW(arena, groups, double);
      for (size_t m = 0; m < groups; m++) {
        step[m] = column[m] / sqrt(column[k]);
      }
      sampler.move[sampler.moves++] = (db_move){cell, step};
    }
  }
  return sampler;
}

/* Overwrites the cell's sums. */
static double log_posterior(const db_birdie *model, db_birdie_fit *fit, size_t cell) {
  const double prior = model->family->log_prior(model, fit, cell);
  return isfinite(prior) ? prior + db_expect_cell(model, fit, cell, true) : -INFINITY;
}

/* A symmetric proposal. Chances move between two levels, by about their sampling
 * error; lengths vary, so that some suit a theta near its bound. */
static void propose(const db_birdie *model, const db_birdie_fit *fit, const db_move *move,
                    db_stream *stream, double *theta) {
  const size_t groups = (size_t)model->groups, levels = (size_t)model->levels;
  const double length = 3 * db_uniform(stream) * db_normal(stream);
  if (model->y) {
    for (size_t k = 0; k < groups; k++) {
      theta[k] += length * fit->sigma * move->step[k];
    }
    return;
  }
  const size_t to = db_below(stream, (uint32_t)levels);
  const size_t from = (to + 1 + db_below(stream, (uint32_t)levels - 1)) % levels;
  const int32_t *start = fit->run_start + move->cell * levels;
  const double records = start[levels] - start[0] + 1.0;
  const double precision =
      records / (start[to + 1] - start[to] + 1) + records / (start[from + 1] - start[from] + 1);
  for (size_t k = 0; k < groups; k++) {
    const double change = length * move->step[k] / sqrt(precision);
    theta[k + to * groups] += change;
    theta[k + from * groups] -= change;
  }
}

static void try_moves(const db_birdie *model, const db_sampler *sampler, db_stream *stream,
                      db_birdie_fit *fit) {
  const size_t size = (size_t)model->groups * model->levels;
  double now = 0;
  for (size_t j = 0; j < sampler->moves; j++) {
    const db_move *move = sampler->move + j;
    double *theta = fit->theta + move->cell * size;
    if (j == 0 || move->cell != move[-1].cell) {
      now = log_posterior(model, fit, move->cell);
    }
    for (int32_t tries = 0; tries < (model->levels + 1) / 2; tries++) {
      memcpy(sampler->saved, theta, sizeof(double) * size);
      propose(model, fit, move, stream, theta);
      const double proposed = log_posterior(model, fit, move->cell);
      if (log(db_uniform(stream)) < proposed - now) {
        now = proposed;
      } else {
        memcpy(theta, sampler->saved, sizeof(double) * size);
      }
    }
  }
}

static void impute_normal(const db_birdie *model, db_birdie_fit *fit, size_t at, const db_run *run,
                          const double *uniform) {
  const int32_t groups = model->groups;
  double *sums = fit->sums + 3 * at * groups, joint[DB_MAX_GROUPS] = {0};
  for (int32_t i = 0; i < run->n; i++) {
    const double y = run->y[i];
    double left =
        uniform[i] * db_birdie_joint(model, fit, at, run->probability + i, run->stride, y, joint);
    int32_t group = 0;
    for (int32_t k = 0; k < groups - 1; k++) {
      left -= joint[k];
      group += left > 0;
    }
    sums[group] += run->weight[i];
    sums[groups + group] += run->weight[i] * y;
    sums[2 * groups + group] += run->weight[i] * y * y;
  }
}

static void impute_groups(const db_birdie *model, db_stream *stream, db_birdie_fit *fit) {
  enum { PIECE = 512 };
  double uniform[PIECE + DB_OVERREAD] = {0};
  memset(fit->sums, 0, sizeof(double) * db_birdie_sums(model));
  for (size_t at = 0; at < db_runs(model); at++) {
    const db_run whole = db_birdie_run(model, fit, at);
    for (int32_t done = 0; done < whole.n; done += PIECE) {
      const db_run run = db_piece_of(whole, done, PIECE);
      db_stream local = *stream;
      for (int32_t i = 0; i < run.n; i++) {
        uniform[i] = db_uniform(&local);
      }
      *stream = local;
      if (run.y) {
        impute_normal(model, fit, at, &run, uniform);
      } else {
        model->mixtures->impute(&run, fit->theta + at * model->groups, uniform,
                                fit->sums + at * model->groups);
      }
    }
  }
}

static void centre_again(const db_birdie *model, const db_sampler *sampler, db_stream *stream,
                         db_birdie_fit *fit) {
  double total = 0;
  for (int32_t i = 0; i < model->n; i++) {
    const double weight = sampler->sample.weight[i];
    sampler->weight[i] = weight > 0 ? -weight * log(db_uniform(stream)) : 0;
    total += sampler->weight[i];
  }
  const db_sample drawn = {.probability = sampler->sample.probability, .weight = sampler->weight};
  db_centre_priors(model, &drawn, model->people / total, fit);
}

void db_sweep(const db_birdie *model, db_sampler *sampler, db_stream *stream, db_birdie_fit *fit) {
  if (model->centring && sampler->sweeps++ % SWEEPS_PER_CENTRE == 0) {
    centre_again(model, sampler, stream, fit);
  }
  try_moves(model, sampler, stream, fit);
  impute_groups(model, stream, fit);
  model->family->draw(model, stream, fit);
}
