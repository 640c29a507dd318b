#include "sign.h"

#include <math.h>
#include <stdlib.h>

#include "../base/cholesky.h"
#include "../random/variates.h"

db_sign_replicate db_make_sign_replicate(const db_sign *sign, const db_arena *arena) {
  return (db_sign_replicate){.weight = DB_NEW(arena, sign->n, double),
                             .gram = DB_NEW(arena, 2 * sign->terms * sign->terms, double),
                             .change = DB_NEW(arena, sign->terms, double),
                             .mean_x = DB_NEW(arena, sign->terms, double),
                             .limit = DB_NEW(arena, sign->members, double),
                             .chance = DB_NEW(arena, sign->members + 1, double),
                             .mass = DB_NEW(arena, sign->members + 1, double)};
}

/* Sets `change` to the refitted coefficients minus the full fit's. */
static void refit(const db_sign *sign, db_sign_replicate *out) {
  const size_t terms = (size_t)sign->terms;
  double *spare = out->gram + terms * terms;
  memset(out->gram, 0, sizeof(double) * terms * terms);
  memset(out->change, 0, sizeof(double) * terms);
  for (size_t i = 0; i < (size_t)sign->n; i++) {
    const double *x = sign->x + i * terms;
    for (size_t j = 0; out->weight[i] > 0 && j < terms; j++) {
      out->change[j] += out->weight[i] * x[j] * sign->residual[i];
      for (size_t m = j; m < terms; m++) {
        out->gram[m + j * terms] += out->weight[i] * x[j] * x[m];
      }
    }
  }
  memcpy(spare, out->gram, sizeof(double) * terms * terms);
  out->deficient = !db_cholesky(out->gram, sign->terms, 1e-10 * sign->n);
  if (out->deficient) {
    /* A faint ridge picks the solution nearest to the full fit. */
    for (size_t j = 0; j < terms; j++) {
      spare[j + j * terms] += 1e-8 * sign->n;
    }
    (void)db_cholesky(spare, sign->terms, 0);
  }
  db_cholesky_solve(out->deficient ? spare : out->gram, sign->terms, out->change);
}

static double moved(const db_sign *sign, const double *x, size_t i, const double *change) {
  double sum = 0;
  for (size_t j = 0; j < (size_t)sign->terms; j++) {
    sum += x[j + i * sign->terms] * change[j];
  }
  return sum;
}

/* Is reference record i's pseudo-observation below the refitted line? */
static bool is_below(const db_sign *sign, size_t i, const double *change) {
  return sign->ratio * sign->residual[i] + sign->shift + sign->tie <
         moved(sign, sign->x, i, change);
}

static void binomial(int32_t n, double p, double *mass) {
  for (int32_t k = 0; k <= n; k++) {
    mass[k] = p == 0 || p == 1 ? k == p * n
                               : exp(db_log_factorial(n) - db_log_factorial(k) -
                                     db_log_factorial(n - k) + k * log(p) + (n - k) * log1p(-p));
  }
}

static int ascending(const void *a, const void *b) {
  const double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

/* The resample stands for the population, whose line is the refitted one. A
 * member is then below the observed line if their error, drawn from the
 * resample's residuals, is below the distance between the two lines. `guard` is
 * the weight of a further record, whose error is below every such distance. */
static void member_chances(const db_sign *sign, double guard, db_sign_replicate *out) {
  const size_t members = (size_t)sign->members;
  for (size_t j = 0; j < members; j++) {
    out->limit[j] = -moved(sign, sign->target_x, j, out->change) - sign->shift - sign->tie;
  }
  qsort(out->limit, members, sizeof(double), ascending);
  memset(out->chance, 0, sizeof(double) * (members + 1));
  out->chance[0] = guard;
  for (size_t i = 0; i < (size_t)sign->n; i++) {
    /* The predictive line is not fitted to these records, so only its height applies. */
    const double line = sign->method == DB_SIGN_PREDICTIVE
                            ? moved(sign, out->mean_x, 0, out->change)
                            : moved(sign, sign->x, i, out->change);
    const double error = sign->ratio * (sign->residual[i] - line);
    size_t low = 0, high = members;
    while (low < high) {
      const size_t middle = (low + high) / 2;
      if (error < out->limit[middle]) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    out->chance[low] += out->weight[i];
  }
  for (size_t j = 0; j < members; j++) {
    out->chance[j + 1] += out->chance[j];
  }
  for (size_t j = 0; j < members; j++) {
    out->chance[j] /= out->chance[members];
  }
}

static void poisson_binomial(int32_t members, db_sign_replicate *out) {
  out->mass[0] = 1;
  out->mean_chance = 0;
  for (int32_t j = 0; j < members; j++) {
    const double p = out->chance[j];
    for (int32_t k = j + 1; k > 0; k--) {
      out->mass[k] = out->mass[k] * (1 - p) + out->mass[k - 1] * p;
    }
    out->mass[0] *= 1 - p;
    out->mean_chance += p / members;
  }
}

static double exponential(db_stream *stream) { return db_gamma(stream, 1); }

/* Draws exponential weights, and gives the change that they make to the mean residual.
 * A target group of small spread is mostly below a mean that came out too high, as when
 * the reference group missed a long lower tail. So there the guard joins the mean, at
 * the lowest residual. */
static double reweight(const db_sign *sign, db_stream *stream, double guard,
                       db_sign_replicate *out) {
  double total = 0, weighted = 0, plain = 0, lowest = INFINITY;
  for (int32_t i = 0; i < sign->n; i++) {
    out->weight[i] = exponential(stream);
    total += out->weight[i];
    weighted += out->weight[i] * sign->residual[i];
    plain += sign->residual[i];
    lowest = fmin(lowest, sign->residual[i]);
  }
  if (sign->ratio < 1) {
    total += guard;
    weighted += guard * lowest;
  }
  return weighted / total - plain / sign->n;
}

/* Sets `change` to the true coefficients minus the full fit's, had the reference
 * group's errors been drawn afresh from its residuals. Any residual can fall on
 * any record, so a level with few records gets its full error. The errors are
 * centred on `-level`, which ties the line's height to the weights. */
static void redraw_line(const db_sign *sign, db_stream *stream, double level,
                        db_sign_replicate *out) {
  const size_t n = (size_t)sign->n, terms = (size_t)sign->terms;
  const double unshrink = sqrt((double)n / (double)(n - terms));
  double *mean_x = out->mean_x, mean_error = 0;
  memset(mean_x, 0, sizeof(double) * terms);
  memset(out->change, 0, sizeof(double) * terms);
  for (size_t i = 0; i < n; i++) {
    const double error = unshrink * sign->residual[db_below(stream, (uint32_t)n)];
    mean_error += error / sign->n;
    for (size_t j = 0; j < terms; j++) {
      mean_x[j] += sign->x[j + i * terms] / sign->n;
      out->change[j] -= sign->x[j + i * terms] * error / sign->n;
    }
  }
  for (size_t j = 0; j < terms; j++) {
    out->change[j] += mean_x[j] * (mean_error + level);
  }
}

static void draw_predictive(const db_sign *sign, db_stream *stream, db_sign_replicate *out) {
  const double guard = sign->guarded ? exponential(stream) : 0;
  const double level = reweight(sign, stream, guard, out);
  redraw_line(sign, stream, level, out);
  out->deficient = false;
  member_chances(sign, guard, out);
  poisson_binomial(sign->members, out);
}

static void resample(uint32_t n, db_stream *stream, double *count) {
  memset(count, 0, sizeof(double) * n);
  for (uint32_t left = n; left > 0; left--) {
    count[db_below(stream, n)]++;
  }
}

void db_draw_sign(const db_sign *sign, db_stream stream, db_sign_replicate *out) {
  const uint32_t n = (uint32_t)sign->n;
  memset(out->mass, 0, sizeof(double) * (sign->members + 1));
  if (sign->method == DB_SIGN_PREDICTIVE) {
    draw_predictive(sign, &stream, out);
    return;
  }
  resample(n, &stream, out->weight);
  refit(sign, out);
  int32_t below = 0;
  if (sign->method == DB_SIGN_PLAIN) {
    for (int32_t j = 0; j < sign->members; j++) {
      below += is_below(sign, db_below(&stream, n), out->change);
    }
    out->mass[below] = 1;
    out->mean_chance = (double)below / sign->members;
  } else if (sign->method == DB_SIGN_POOLED) {
    for (uint32_t i = 0; i < n; i++) {
      below += is_below(sign, i, out->change);
    }
    out->mean_chance = (double)below / n;
    binomial(sign->members, out->mean_chance, out->mass);
  } else {
    member_chances(sign, 0, out);
    poisson_binomial(sign->members, out);
  }
}
