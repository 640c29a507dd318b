#include "factors.h"

#include <math.h>

#include "../base/poll.h"
#include <stddef.h>

/* Rows are counted from the second, since the first is constant and would leave
 * the factors' mean off 1; it is used only where it completes an exact design. */
static double sign(const db_survey_units *sample, int32_t row, size_t replicate) {
  return sample->hadamard[(row + 1) % sample->replicates + replicate * sample->replicates];
}

static bool coprime(int32_t a, int32_t b) {
  while (b > 0) {
    const int32_t rest = a % b;
    a = b;
    b = rest;
  }
  return a == 1;
}

void db_sdr_factors(const db_survey_units *sample, double *out) {
  const int32_t rows = sample->replicates - (sample->n != sample->replicates);
  int32_t row = 0, step = 1, done = 0;
  for (int32_t h = 0; h < sample->strata; h++) {
    const int32_t start = row;
    for (int32_t i = 0; i < sample->size[h]; i++, done++) {
      /* Each pass over the rows takes a new step, so that pairs of rows recur as
       * late as they can. */
      for (bool due = done > 0 && done % rows == 0; due; due = !coprime(step, rows)) {
        step = step + 1 < rows ? step + 1 : 1;
      }
      db_poll_at(done);
      const int32_t next = (row + step) % rows;
      const int32_t other = i + 1 < sample->size[h] || (i > 0 && row == start) ? next : start;
      for (size_t r = 0; r < (size_t)sample->replicates; r++) {
        out[sample->order[done] + r * sample->n] =
            1 + (sign(sample, row, r) - sign(sample, other, r)) / sqrt(8);
      }
      row = next;
    }
  }
}

void db_brr_factors(const db_survey_units *sample, db_stream *stream, double *out) {
  const int32_t rows = sample->replicates - (sample->strata != sample->replicates);
  for (int32_t h = 0, done = 0; h < sample->strata; h++) {
    double half = 1;
    for (int32_t i = 0; i < sample->size[h]; i++, done++) {
      db_poll_at(done);
      half = i % 2 ? -half : stream && db_below(stream, 2) ? -1 : 1;
      for (size_t r = 0; r < (size_t)sample->replicates; r++) {
        out[sample->order[done] + r * sample->n] = 1 + half * sign(sample, h % rows, r);
      }
    }
  }
}

/* The factors of a stratum's deleted and kept units, when `deleted` of its
 * `size` are in a replicate's group. */
static void jackknife_pair(int32_t size, int32_t deleted, int32_t groups, double factor[2]) {
  factor[0] = factor[1] = 1;
  if (size >= groups) {
    factor[0] = 0;
    factor[1] = (double)size / (size - deleted);
  } else if (deleted > 0 && size > 1) {
    /* Kott's (2001) extension, for a stratum that cannot fill every group. */
    const double z = sqrt(groups / ((groups - 1.0) * size * (size - 1.0)));
    factor[0] = 1 - (size - 1) * z;
    factor[1] = 1 + z;
  }
}

void db_jackknife_factors(const db_survey_units *sample, db_stream *stream, double *out) {
  const int32_t groups = sample->replicates;
  for (int32_t h = 0, done = 0; h < sample->strata; done += sample->size[h++]) {
    const int32_t size = sample->size[h];
    int32_t *unit = sample->order + done;
    for (int32_t i = size - 1; i > 0; i--) {
      const uint32_t j = db_below(stream, (uint32_t)i + 1);
      const int32_t moved = unit[i];
      unit[i] = unit[j];
      unit[j] = moved;
    }
    for (int32_t r = 0; r < groups; r++) {
      /* Dealing goes on from where the last stratum stopped. */
      const int32_t turn = (r - done % groups + groups) % groups;
      db_poll();
      double factor[2];
      jackknife_pair(size, size / groups + (turn < size % groups), groups, factor);
      for (int32_t i = 0; i < size; i++) {
        out[unit[i] + (size_t)r * sample->n] = factor[i % groups != turn];
      }
    }
  }
}
