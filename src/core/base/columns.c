#include "columns.h"

#include <math.h>

#include "poll.h"

/* Not finite unless every value is. Four sums of each hide the latency of addition. */
static double plain_covariance(const double *x, const double *y, size_t count) {
  double x_sum[4] = {0}, y_sum[4] = {0}, products[4] = {0};
  for (size_t i = 0; i < count; i += 4) {
    _Pragma("GCC unroll 4") for (size_t j = 0; j < 4; j++) {
      const size_t own = i + j < count ? i + j : 0;
      const double a = x[own] - x[0], b = y[own] - y[0];
      x_sum[j] += a;
      y_sum[j] += b;
      products[j] += a * b;
    }
  }
  for (size_t j = 1; j < 4; j++) {
    x_sum[0] += x_sum[j];
    y_sum[0] += y_sum[j];
    products[0] += products[j];
  }
  return (products[0] - x_sum[0] * y_sum[0] / (double)count) / ((double)count - 1);
}

double db_finite_covariance(const double *x, const double *y, size_t count) {
  const double plain = plain_covariance(x, y, count);
  if (isfinite(plain)) {
    return plain;
  }
  double known = 0, x_sum = 0, y_sum = 0, products = 0;
  size_t first = 0;
  while (first < count && !isfinite(x[first] + y[first])) {
    first++;
  }
  /* Sums about the first row lose no precision to a large mean, and are zero for a constant. */
  for (size_t i = first; i < count; i++) {
    if (isfinite(x[i] + y[i])) {
      const double a = x[i] - x[first], b = y[i] - y[first];
      known++;
      x_sum += a;
      y_sum += b;
      products += a * b;
    }
  }
  return known < 2 ? NAN : (products - x_sum * y_sum / known) / (known - 1);
}

void db_find_centres(const db_records *records, const double *value, const db_arena *arena,
                     double *centre, double *scale) {
  struct tally {
    double count, sum, low, high;
  } *tallies = DB_NEW(arena, records->subgroups, struct tally);
  for (int32_t i = 0; i < records->n; i++) {
    db_poll_at(i);
    if (!records->weight || records->weight[i] > 0) {
      struct tally *own = tallies + db_subgroup_of(records, i);
      own->low = own->count == 0 || value[i] < own->low ? value[i] : own->low;
      own->high = own->count == 0 || value[i] > own->high ? value[i] : own->high;
      own->sum += value[i];
      own->count++;
    }
  }
  for (int32_t s = 0; s < records->subgroups; s++) {
    const struct tally own = tallies[s];
    /* Rounding could leave the mean of equal values beside them. */
    centre[s] = own.count > 0 ? fmin(fmax(own.sum / own.count, own.low), own.high) : 0;
    scale[s] = own.low < own.high ? fmax(own.high - centre[s], centre[s] - own.low) : 1;
  }
}
