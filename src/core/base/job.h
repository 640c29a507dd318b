/* Work that the glue spreads over threads. A task makes `width` consecutive
 * replicates, in steps. The glue polls between those, and a long one calls db_poll(). */
#ifndef DB_BASE_JOB_H
#define DB_BASE_JOB_H

#include <stdbool.h>

#include "arena.h"

typedef struct {
  const void *plan;
  int32_t width;
  void *(*workspace)(const void *plan, const db_arena *arena);
  /* Does step 0, 1, ... of the task that begins at output row `row`, and
   * returns true after the last. Safe in a worker thread, unless `main_thread`. */
  bool (*step)(const void *plan, void *workspace, int32_t row, int32_t step);
  bool main_thread;
} db_job;

/* Row i of each column-major matrix is replicate first + i. */
typedef struct {
  uint64_t seed;
  uint32_t first;
  int32_t rows;
  double *dual, *single; /* rows x statistics */
  double *events;        /* rows x DB_EVENTS */
} db_replicates;

static inline void db_store_row(const double *values, size_t columns, int32_t row, int32_t rows,
                                double *matrix) {
  for (size_t j = 0; j < columns; j++) {
    matrix[row + j * rows] = values[j];
  }
}

#endif
