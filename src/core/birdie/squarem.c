#include "squarem.h"

#include <math.h>
#include <string.h>

#include "../base/poll.h"

/* out = x + 2 a r + a^2 v; returns false if that leaves the parameter space. */
static bool extrapolate(const db_em *em, const double *x, const double *once, const double *twice,
                        double a, double *out) {
  bool inside = true;
  for (size_t i = 0; i < em->size; i++) {
    const double r = once[i] - x[i], v = twice[i] - once[i] - r;
    out[i] = x[i] + a * (2 * r + a * v);
    inside &= !em->positive || out[i] > 0 || (out[i] == 0 && x[i] == 0);
  }
  return inside;
}

bool db_squarem(const db_em *em, const db_em_control *control, double *x, double *work) {
  double *once = work, *twice = once + em->size, *jump = twice + em->size, longest = 4;
  for (int32_t steps = 1;; steps += 3) {
    db_poll();
    const double before = em->step(em->context, x, once, true);
    bool settled = true;
    for (size_t i = 0; i < em->size; i++) {
      settled &= fabs(once[i] - x[i]) < control->tolerance;
    }
    if (settled || steps >= control->most_steps) {
      return settled;
    }
    em->step(em->context, once, twice, false);
    double r2 = 0, v2 = 0;
    for (size_t i = 0; i < em->size; i++) {
      const double r = once[i] - x[i], v = twice[i] - once[i] - r;
      r2 += r * r;
      v2 += v * v;
    }
    double a = v2 > 0 ? fmin(fmax(sqrt(r2 / v2), 1), longest) : longest;
    bool inside = extrapolate(em, x, once, twice, a, jump);
    for (int32_t i = 0; i < 20 && !inside; i++) {
      a = (a + 1) / 2;
      inside = extrapolate(em, x, once, twice, a, jump);
    }
    /* The slack is the objective's rounding error. */
    if (inside && em->step(em->context, jump, x, true) >= before - 1e-13 * fabs(before)) {
      longest *= a == longest ? 4 : 1;
    } else {
      memcpy(x, twice, sizeof(double) * em->size);
      longest = fmax(2, a / 4);
    }
  }
}
