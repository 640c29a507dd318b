/* The binomial and Poisson draws are Hormann's (1993) transformed rejection
 * methods, BTRS and PTRS, with his constants. */
#include "variates.h"

#include <math.h>

double db_log_factorial(double k) {
  if (k < 16) {
    double product = 1;
    for (int32_t i = 2; i <= (int32_t)k; i++) {
      product *= i;
    }
    return log(product);
  }
  const double r = 1 / (k * k);
  const double stirling = (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r / 1680))) / k;
  return (k + 0.5) * log(k) - k + 0.9189385332046727418 + stirling;
}

static int64_t binomial_by_inversion(db_stream *stream, int64_t n, double p) {
  const double odds = p / (1 - p), none = exp((double)n * log1p(-p));
  for (;;) {
    double u = db_uniform(stream), mass = none;
    for (int64_t k = 0; k <= n && mass > 0; k++) {
      if (u <= mass) {
        return k;
      }
      u -= mass;
      mass *= odds * (double)(n - k) / (double)(k + 1);
    }
  }
}

static int64_t binomial_by_rejection(db_stream *stream, double n, double p) {
  const double sd = sqrt(n * p * (1 - p));
  const double b = 1.15 + 2.53 * sd, a = -0.0873 + 0.0248 * b + 0.01 * p;
  for (;;) {
    const double u = db_uniform(stream) - 0.5, v = db_uniform(stream);
    const double edge = 0.5 - fabs(u);
    const double k = floor((2 * a / edge + b) * u + n * p + 0.5);
    if (k < 0 || k > n) {
      continue;
    }
    if (edge >= 0.07 && v <= 0.92 - 4.2 / b) {
      return (int64_t)k;
    }
    const double mode = floor((n + 1) * p);
    const double hat = (2.83 + 5.1 / b) * sd / (a / (edge * edge) + b);
    if (log(v * hat) <= db_log_factorial(mode) + db_log_factorial(n - mode) - db_log_factorial(k) -
                            db_log_factorial(n - k) + (k - mode) * log(p / (1 - p))) {
      return (int64_t)k;
    }
  }
}

int64_t db_binomial(db_stream *stream, int64_t trials, double probability) {
  const double p = fmin(probability, 1 - probability);
  int64_t rarer = 0;
  if (trials > 0 && p > 0) {
    rarer = (double)trials * p < 10 ? binomial_by_inversion(stream, trials, p)
                                    : binomial_by_rejection(stream, (double)trials, p);
  }
  return probability > 0.5 ? trials - rarer : rarer;
}

db_poisson db_make_poisson(double mean) {
  const double b = 0.931 + 2.53 * sqrt(mean);
  return (db_poisson){.mean = mean,
                      .log_mean = log(mean),
                      .a = -0.059 + 0.02483 * b,
                      .b = b,
                      .squeeze = 0.9277 - 3.6224 / (b - 2),
                      .hat = 1.1239 + 1.1328 / (b - 3.4)};
}

int64_t db_draw_poisson(db_stream *stream, const db_poisson *poisson) {
  const double a = poisson->a, b = poisson->b;
  for (;;) {
    const double u = db_uniform(stream) - 0.5, v = db_uniform(stream);
    const double edge = 0.5 - fabs(u);
    const double x = (2 * a / edge + b) * u + poisson->mean + 0.43;
    if (edge >= 0.07 && v <= poisson->squeeze) {
      return (int64_t)x;
    }
    if (x < 0 || (edge < 0.013 && v > edge)) {
      continue;
    }
    const double k = floor(x);
    if (log(v * poisson->hat / (a / (edge * edge) + b)) <=
        k * poisson->log_mean - poisson->mean - db_log_factorial(k)) {
      return (int64_t)k;
    }
  }
}

/* Leva's (1992) ratio of uniforms, whose quadratic bounds rarely need the log. */
double db_normal(db_stream *stream) {
  for (;;) {
    const double u = db_uniform(stream), v = 1.7156 * (db_uniform(stream) - 0.5);
    const double x = u - 0.449871, y = fabs(v) + 0.386595;
    const double q = x * x + y * (0.19600 * y - 0.25472 * x);
    if (q < 0.27597 || (q <= 0.27846 && v * v <= -4 * u * u * log(u))) {
      return v / u;
    }
  }
}

/* Marsaglia and Tsang (2000). */
double db_gamma(db_stream *stream, double shape) {
  const double boost = shape < 1 ? exp(log(db_uniform(stream)) / shape) : 1;
  const double d = shape + (shape < 1) - 1.0 / 3, c = 1 / sqrt(9 * d);
  for (;;) {
    const double z = db_normal(stream), root = 1 + c * z;
    if (root <= 0) {
      continue;
    }
    const double v = root * root * root, u = db_uniform(stream);
    if (u < 1 - 0.0331 * (z * z) * (z * z) || log(u) < z * z / 2 + d * (1 - v + log(v))) {
      return boost * d * v;
    }
  }
}
