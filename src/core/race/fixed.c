#include "fixed.h"

void db_copy_rows(const double *matrix, int32_t n, int32_t groups, db_some some, double *out) {
  for (int32_t k = 0; k < groups; k++, matrix += n, out += some.count) {
    for (int32_t i = 0; some.listed && i < some.count; i++) {
      out[i] = matrix[some.listed[i]];
    }
    if (!some.listed) {
      memcpy(out, matrix + some.first, sizeof(double) * some.count);
    }
  }
}

static void fitted(const void *model, db_some some, double *out) {
  const db_fixed *fixed = model;
  db_copy_rows(fixed->fitted, fixed->n, fixed->groups, some, out);
}

static void draw(const void *model, void *workspace, uint64_t seed, uint32_t replicate, double *out,
                 double *events) {
  (void)workspace, (void)seed, (void)replicate, (void)events;
  const db_fixed *fixed = model;
  db_copy_rows(fixed->drawn, fixed->n, fixed->groups, db_all_of(fixed->n), out);
}

db_race db_fixed_race(const db_fixed *fixed) {
  return (db_race){.n = fixed->n,
                   .groups = fixed->groups,
                   .model = fixed,
                   .fitted = fitted,
                   .draw = fixed->drawn ? draw : NULL,
                   .constant = fixed->drawn ? NULL : fixed->fitted};
}
