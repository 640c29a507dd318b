#include "fixed.h"

void db_copy_rows(const double *matrix, int32_t n, int32_t groups, int32_t first, int32_t count,
                  double *out) {
  for (size_t k = 0; k < (size_t)groups; k++) {
    memcpy(out + k * count, matrix + k * n + first, sizeof(double) * count);
  }
}

static void fitted(const void *model, int32_t first, int32_t count, double *out) {
  const db_fixed *fixed = model;
  db_copy_rows(fixed->fitted, fixed->n, fixed->groups, first, count, out);
}

static void draw(const void *model, void *workspace, uint64_t seed, uint32_t replicate, double *out,
                 double *events) {
  (void)workspace, (void)seed, (void)replicate, (void)events;
  const db_fixed *fixed = model;
  db_copy_rows(fixed->drawn, fixed->n, fixed->groups, 0, fixed->n, out);
}

db_race db_fixed_race(const db_fixed *fixed) {
  return (db_race){.n = fixed->n,
                   .groups = fixed->groups,
                   .model = fixed,
                   .fitted = fitted,
                   .draw = fixed->drawn ? draw : NULL,
                   .constant = fixed->drawn ? NULL : fixed->fitted};
}
