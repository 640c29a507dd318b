#include "cell-sums.h"

#include "weighted.h"

db_within_sums db_make_within_sums(const db_cell_layout *layout, const db_arena *arena) {
  return (db_within_sums){db_make_moments(&layout->by_cell, arena),
                          db_make_moments(layout->records, arena)};
}

void db_set_within_sums(const db_cell_layout *layout, const db_sample *sample, db_within_sums out) {
  const db_records *records = layout->records, *by_cell = &layout->by_cell;
  const size_t groups = (size_t)records->groups;
  db_set_moments(&(db_needs){.by_cell = by_cell, .gram = DB_WHOLE_GRAM}, sample, out.cell);
  memset(out.within.sums, 0, sizeof(double) * db_weighted_sums(records));
  memset(out.within.gram, 0, sizeof(double) * db_cells(records) * groups);
  for (size_t cell = 0; cell < (size_t)by_cell->subgroups; cell++) {
    const size_t first = (size_t)(layout->subgroup[cell] - 1) * groups;
    const double *mass = out.cell.sums + cell * groups, total = db_over_groups(mass, groups);
    const double *gram = out.cell.gram + cell * groups * groups;
    for (size_t k = 0; total > 0 && k < groups; k++) {
      out.within.sums[first + k] += mass[k];
      for (size_t m = k; m < groups; m++) {
        out.within.gram[(first + k) * groups + m] +=
            gram[m + k * groups] - mass[k] * mass[m] / total;
      }
    }
    for (size_t column = 1; total > 0 && column <= (size_t)records->columns; column++) {
      const double *sums = mass + column * db_cells(by_cell);
      const double mean = db_over_groups(sums, groups) / total;
      for (size_t k = 0; k < groups; k++) {
        out.within.sums[column * db_cells(records) + first + k] += sums[k] - mass[k] * mean;
      }
    }
  }
}

void db_add_up_cells(const db_cell_layout *layout, db_moments cells, db_moments whole) {
  const db_records *records = layout->records, *by_cell = &layout->by_cell;
  const size_t groups = (size_t)records->groups;
  memset(whole.sums, 0, sizeof(double) * db_weighted_sums(records));
  memset(whole.gram, 0, sizeof(double) * db_cells(records) * groups);
  for (size_t own = 0; own < db_cells(by_cell); own++) {
    const size_t at = (size_t)(layout->subgroup[own / groups] - 1) * groups + own % groups;
    for (size_t column = 0; column <= (size_t)records->columns; column++) {
      whole.sums[column * db_cells(records) + at] += cells.sums[column * db_cells(by_cell) + own];
    }
    for (size_t m = 0; m < groups; m++) {
      whole.gram[at * groups + m] += cells.gram[own * groups + m];
    }
  }
}
