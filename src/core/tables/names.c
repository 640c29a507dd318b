#include "names.h"

#include "../base/records.h"

/* Turns the counts in the first `rows` keys into likelihoods, and fills the
 * other keys. */
static void counts_to_likelihoods(const db_names *names, const double *total, double *likelihood) {
  const size_t groups = (size_t)names->groups;
  for (int32_t row = 0; row < names->rows; row++) {
    for (size_t k = 0; k < groups; k++) {
      likelihood[k] *= total[k] > 0 ? names->row_scale[row] / total[k] : 0;
    }
    likelihood += groups;
  }
  const double *listed = likelihood - names->rows * groups;
  for (size_t k = 0; k < groups; k++) {
    likelihood[k] = 1;
  }
  for (int32_t j = 0, first = 0; j < names->compounds; j++) {
    likelihood += groups;
    for (size_t k = 0; k < groups; k++) {
      double sum = 0;
      for (int32_t i = first; i < names->part_end[j]; i++) {
        sum += listed[(names->part[i] - 1) * groups + k];
      }
      likelihood[k] =
          sum / (names->part_end[j] - first) * (names->scale ? names->scale[j * groups + k] : 1);
    }
    first = names->part_end[j];
  }
}

void db_prepare_names(db_names *names, bool resample, db_purpose purpose, const db_arena *arena) {
  const size_t groups = (size_t)names->groups;
  double *scale = DB_NEW(arena, names->rows, double);
  double *likelihood = DB_NEW(arena, groups * db_name_keys(names), double);
  double total[DB_MAX_GROUPS] = {0}, people = 0;
  for (int32_t row = 0; row < names->rows; row++) {
    for (size_t k = 0; k < groups; k++) {
      const double count = names->count[row * groups + k];
      likelihood[row * groups + k] = count;
      total[k] += count;
      scale[row] += count;
    }
    people += scale[row];
  }
  for (int32_t row = 0; row < names->rows; row++) {
    scale[row] = scale[row] > 0 ? people / scale[row] : 0;
  }
  names->row_scale = scale;
  counts_to_likelihoods(names, total, likelihood);
  names->likelihood = likelihood;
  names->sampler = resample ? db_make_table_sampler(names->count, names->rows * names->groups,
                                                    names->groups, purpose, arena)
                            : NULL;
}

void db_draw_likelihoods(const db_names *names, uint64_t seed, uint32_t replicate, uint32_t *drawn,
                         double *likelihood) {
  uint32_t drawn_total[DB_MAX_GROUPS];
  double total[DB_MAX_GROUPS] = {0};
  db_draw_table(names->sampler, seed, replicate, drawn, drawn_total);
  for (int32_t k = 0; k < names->groups; k++) {
    total[k] = drawn_total[k];
  }
  for (int32_t c = 0; c < names->sampler->cells; c++) {
    likelihood[c] = drawn[c];
  }
  counts_to_likelihoods(names, total, likelihood);
}
