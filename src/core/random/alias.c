#include "alias.h"

void db_build_alias(double *weight, int32_t n, int32_t *work, db_alias *table) {
  double total = 0;
  for (int32_t i = 0; i < n; i++) {
    total += weight[i];
  }
  /* Light slots stack up from the front of `work`, heavy ones from the back. */
  int32_t light = 0, heavy = n;
  for (int32_t i = 0; i < n; i++) {
    weight[i] *= n / total;
    table[i] = (db_alias){0, (uint32_t)i};
    work[weight[i] < 1 ? light++ : --heavy] = i;
  }
  while (light > 0 && heavy < n) {
    const int32_t slot = work[--light], donor = work[heavy];
    table[slot] = (db_alias){(uint32_t)(weight[slot] * DB_TWO_32), (uint32_t)donor};
    weight[donor] -= 1 - weight[slot];
    if (weight[donor] < 1) {
      heavy++;
      work[light++] = donor;
    }
  }
}
