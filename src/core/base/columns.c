#include "columns.h"

#include <math.h>

#include "poll.h"

double db_finite_covariance(const double *x, const double *y, size_t count) {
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
