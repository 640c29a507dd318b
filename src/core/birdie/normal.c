/* The normal linear model: y is normal with a common sigma, about a mean for
 * each group and cell, or about x' beta with a beta for each group.
 *
 * The parameters are those means (groups x cells) or coefficients
 * (terms x groups), then log sigma. prior[groups] holds each group's prior mean;
 * the first term is the intercept, and other coefficients have mean zero. Each
 * prior, and sigma's about 1, is worth one record, except as `centring` has it. */
#include <math.h>

#include "../base/cholesky.h"
#include "../random/variates.h"
#include "birdie.h"

static size_t coefficients(const db_birdie *model) {
  return (size_t)model->groups * (model->terms ? model->terms : model->cells);
}

static size_t parameters(const db_birdie *model) { return coefficients(model) + 1; }

static size_t scratch(const db_birdie *model) {
  return 3 * parameters(model) + (size_t)model->terms * (model->terms + 1);
}

static double prior_mean(const db_birdie *model, const db_birdie_fit *fit, size_t at) {
  const size_t terms = (size_t)model->terms;
  if (terms) {
    return at % terms ? 0 : model->prior[at / terms];
  }
  return model->centring ? fit->centre[at] : model->prior[at % (size_t)model->groups];
}

static double prior_records(const db_birdie *model) {
  return model->centring ? model->strength : 1;
}

/* Sets theta, and returns the weighted squared distance from the prior means. */
static double set_means(const db_birdie *model, const double *beta, db_birdie_fit *fit) {
  double *theta = fit->theta;
  const size_t groups = (size_t)model->groups, terms = (size_t)model->terms;
  for (size_t at = 0; at < groups * model->cells; at++) {
    theta[at] = terms ? 0 : beta[at];
    for (size_t j = 0; j < terms; j++) {
      theta[at] += model->x[j + at / groups * terms] * beta[j + at % groups * terms];
    }
  }
  double distance = 0;
  for (size_t at = 0; at < coefficients(model); at++) {
    const double centre = prior_mean(model, fit, at);
    distance += (beta[at] - centre) * (beta[at] - centre);
  }
  return prior_records(model) * distance;
}

/* Group k's posterior mode, plus noise of scale sigma if there is a stream. */
static void regress(const db_birdie *model, const db_birdie_fit *fit, size_t k, db_stream *stream,
                    double *beta) {
  const size_t groups = (size_t)model->groups, terms = (size_t)model->terms;
  double *gram = fit->scratch + 3 * parameters(model), *noise = gram + terms * terms;
  memset(gram, 0, sizeof(double) * terms * terms);
  for (size_t j = 0; j < terms; j++) {
    gram[j + j * terms] = 1;
    beta[j] = j == 0 ? model->prior[k] : 0;
  }
  for (size_t cell = 0; cell < (size_t)model->cells; cell++) {
    const double *x = model->x + cell * terms, *sums = fit->sums + 3 * groups * cell + k;
    for (size_t j = 0; j < terms; j++) {
      beta[j] += x[j] * sums[groups];
      for (size_t m = j; m < terms; m++) {
        gram[m + j * terms] += sums[0] * x[j] * x[m];
      }
    }
  }
  (void)db_cholesky(gram, model->terms, 0); /* the prior makes it definite */
  /* With gram = L L', adding L z before solving adds noise of covariance gram^-1. */
  for (size_t j = 0; stream && j < terms; j++) {
    noise[j] = fit->sigma * db_normal(stream);
    for (size_t m = 0; m <= j; m++) {
      beta[j] += gram[j + m * terms] * noise[m];
    }
  }
  db_cholesky_solve(gram, model->terms, beta);
}

static void update_coefficients(const db_birdie *model, const db_birdie_fit *fit, db_stream *stream,
                                double *beta) {
  const size_t groups = (size_t)model->groups;
  for (size_t k = 0; model->terms && k < groups; k++) {
    regress(model, fit, k, stream, beta + k * model->terms);
  }
  for (size_t at = 0; !model->terms && at < coefficients(model); at++) {
    const double *sums = fit->sums + 3 * groups * (at / groups) + at % groups;
    const double size = sums[0] + prior_records(model);
    beta[at] = (sums[groups] + prior_records(model) * prior_mean(model, fit, at)) / size +
               (stream ? fit->sigma * db_normal(stream) / sqrt(size) : 0);
  }
}

/* Residual squares about `beta`, the priors' included. Overwrites theta. */
static double squares(const db_birdie *model, const double *beta, db_birdie_fit *fit) {
  const double *sums = fit->sums, *theta = fit->theta;
  const size_t groups = (size_t)model->groups;
  double total = 1 + set_means(model, beta, fit);
  for (size_t at = 0; at < groups * model->cells; at++) {
    const double *moment = sums + 3 * groups * (at / groups) + at % groups;
    total += moment[2 * groups] + theta[at] * (theta[at] * moment[0] - 2 * moment[groups]);
  }
  return fmax(total, 1);
}

typedef struct {
  const db_birdie *model;
  db_birdie_fit *fit;
} context;

static double step(void *memory, const double *from, double *to, bool scored) {
  const db_birdie *model = ((const context *)memory)->model;
  db_birdie_fit *fit = ((const context *)memory)->fit;
  const size_t last = coefficients(model);
  fit->sigma = exp(from[last]);
  double objective =
      -(1 + set_means(model, from, fit)) / (2 * fit->sigma * fit->sigma) - from[last];
  for (size_t cell = 0; cell < (size_t)model->cells; cell++) {
    objective += db_expect_cell(model, fit, cell, scored);
  }
  update_coefficients(model, fit, NULL, to);
  to[last] = log(squares(model, to, fit) / (model->people + 1)) / 2;
  return objective;
}

static bool maximise(const db_birdie *model, const db_em_control *control, bool full,
                     db_birdie_fit *fit) {
  (void)full;
  context in = {model, fit};
  const db_em em = {&in, parameters(model), false, step};
  const bool converged = db_squarem(&em, control, fit->parameters, fit->scratch);
  set_means(model, fit->parameters, fit);
  return converged;
}

static void draw(const db_birdie *model, db_stream *stream, db_birdie_fit *fit) {
  update_coefficients(model, fit, stream, fit->parameters);
  const double total = squares(model, fit->parameters, fit);
  const double shape = (model->people + 1 + (double)coefficients(model)) / 2;
  fit->sigma = sqrt(total / 2 / db_gamma(stream, shape));
}

/* Only for a model without terms. */
static double log_prior(const db_birdie *model, const db_birdie_fit *fit, size_t cell) {
  double sum = 0;
  for (size_t at = cell * model->groups; at < (cell + 1) * model->groups; at++) {
    const double distance = (fit->theta[at] - prior_mean(model, fit, at)) / fit->sigma;
    sum -= prior_records(model) * distance * distance / 2;
  }
  return sum;
}

const db_family db_normal_family = {parameters, scratch, maximise, draw, log_prior};
