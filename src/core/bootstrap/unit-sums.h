/* What summed.h keeps of the records, and where each number lies. */
#ifndef DB_BOOTSTRAP_UNIT_SUMS_H
#define DB_BOOTSTRAP_UNIT_SUMS_H

#include "../regression/scoring.h"
#include "summed.h"

/* One block's part of a unit's sums: those of ../base/sums.h from `first`, and then those of each
 * of its `fits`, which are subgroups within columns. A fit has groups x `terms`, and the bins. The
 * terms are the scores, and then a pair for 1, each control and each level: itself, and that times
 * the first score. Last come `second`: groups x 2 x 2 groups x columns x cells, of the second
 * scores and the information times each of p and q. */
typedef struct {
  db_sum_layout at;
  size_t first, first_fit, fits, terms, fit_size, second, end;
  size_t maps; /* 2 groups x groups x cells; see db_statistic */
} db_block_layout;

static inline db_block_layout db_lay_out_block(const db_needs *needs, size_t first) {
  const size_t groups = (size_t)needs->records->groups;
  db_block_layout own = {.at = db_lay_out_sums(needs), .first = first};
  own.first_fit = first + own.at.size;
  if (needs->scoring) {
    own.fits = (size_t)needs->records->subgroups * (size_t)needs->scoring->columns;
    own.terms =
        DB_SCORE_KINDS + 2 * (size_t)(1 + needs->scoring->controls + needs->scoring->levels);
    own.fit_size = groups * own.terms + DB_BINS;
    own.maps = 2 * groups * groups * (size_t)needs->by_cell->subgroups;
  }
  own.second = own.first_fit + own.fits * own.fit_size;
  own.end = own.second + 2 * own.maps * (needs->scoring ? (size_t)needs->scoring->columns : 0);
  return own;
}

typedef struct {
  db_block_layout layout;
  double *map; /* the full sample's */
  /* groups x terms x 2 groups x columns x cells: the sums of each of p and q times the terms. */
  double *by_part;
  int32_t *subgroup; /* each cell's, from 0 */
} db_summed_block;

struct db_unit_sums {
  db_summed_block *block;
  size_t size, live; /* of all the blocks' sums, and of those that are not zero in every unit */
  size_t *place;     /* of each of the latter among the former */
  double *values;    /* live x units */
};

#endif
