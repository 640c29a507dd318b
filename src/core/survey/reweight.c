#include "reweight.h"

#include <string.h>

int32_t db_reweight(const db_two_phase *design, const double *factor, double *scratch,
                    double *out) {
  double *first = scratch, *second = first + design->cells, *full = second + design->cells;
  memset(scratch, 0, sizeof(double) * 3 * design->cells);
  for (int32_t i = 0; i < design->n; i++) {
    first[design->cell[i] - 1] += design->weight[i] * (factor ? factor[i] : 1);
  }
  for (int32_t j = 0; j < design->sampled; j++) {
    const int32_t i = design->row[j] - 1;
    out[j] = design->weight[i] / design->probability[j];
    full[design->cell[i] - 1] += out[j];
    second[design->cell[i] - 1] += out[j] * (factor ? factor[i] : 1);
  }
  for (int32_t j = 0; j < design->sampled; j++) {
    const int32_t i = design->row[j] - 1, g = design->cell[i] - 1;
    out[j] *= first[g] * (second[g] > 0 ? (factor ? factor[i] : 1) / second[g] : 1 / full[g]);
  }
  int32_t emptied = 0;
  for (int32_t g = 0; g < design->cells; g++) {
    emptied += !(second[g] > 0) && first[g] != 0;
  }
  return emptied;
}
