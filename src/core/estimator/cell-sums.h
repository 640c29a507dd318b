/* The regression of the outcome on the probabilities, with an intercept for each cell. */
#ifndef DB_ESTIMATOR_CELL_SUMS_H
#define DB_ESTIMATOR_CELL_SUMS_H

#include "moments.h"

/* Its normal equations, about each cell's means. */
typedef struct {
  db_moments cell;
  db_moments within; /* by subgroup; its sums of w p are not about anything */
} db_within_sums;

db_within_sums db_make_within_sums(const db_cell_layout *layout, const db_arena *arena);

void db_set_within_sums(const db_cell_layout *layout, const db_sample *sample, db_within_sums out);

/* Sets each subgroup's moments to the total of its cells'. */
void db_add_up_cells(const db_cell_layout *layout, db_moments cells, db_moments whole);

#endif
