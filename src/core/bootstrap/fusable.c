#include "fusable.h"

#include "../known/reports.h"
#include "../regression/scoring.h"

#include <math.h>

/* Floats make a pass for every two columns, and doubles one for a whole factor. */
enum { MOST_FLOAT_LEVELS = 5 };

/* A product of smaller weights could underflow in floats. */
#define LEAST_FLOAT_WEIGHT 1e-20

/* The sums of one replicate that a thread may hold 32 times over, in 512 MB. */
#define MOST_SUMS ((size_t)1 << 21)

static bool has_float_weights(const db_records *records) {
  double least = INFINITY, most = 0;
  for (int32_t i = 0; records->weight && i < records->n; i++) {
    least = records->weight[i] > 0 && records->weight[i] < least ? records->weight[i] : least;
    most = records->weight[i] > most ? records->weight[i] : most;
  }
  return least > LEAST_FLOAT_WEIGHT * most;
}

bool db_suits_floats(const db_statistic *statistic) {
  const db_records *records = statistic->finisher ? statistic->finisher->records : NULL;
  return records && has_float_weights(records) &&
         records->columns - records->outcomes < MOST_FLOAT_LEVELS;
}

const db_sorting *db_first_sorting(const db_statistic *summed) {
  const db_sorting *sorting = NULL;
  for (int32_t b = 0; !sorting && b < summed->need_count; b++) {
    sorting = summed->needs[b].sorting;
  }
  return sorting;
}

static bool suits_doubles(const db_statistic *summed, const db_records *everyone) {
  if (!summed->needs) {
    return false;
  }
  const db_sorting *first = db_first_sorting(summed);
  size_t sums = 0;
  bool suits = true;
  for (const db_needs *needs = summed->needs; needs < summed->needs + summed->need_count; needs++) {
    const size_t n = (size_t)needs->records->n, groups = (size_t)needs->records->groups;
    sums += db_lay_out_sums(needs).size;
    if (needs->scoring) {
      suits &= needs->scoring->factors == 0;
      const size_t fits = (size_t)needs->records->subgroups * (size_t)needs->scoring->columns;
      sums += fits * db_lay_out_scores(groups, (size_t)needs->scoring->controls).size;
    }
    if (needs->reports) {
      const db_search *search = &needs->reports->search;
      sums += search->parts * (search->parameters * 20 + search->sums * 2);
    }
    if (needs->sorting) {
      sums += db_cells(needs->records) * (groups + 8);
      suits &= memcmp(needs->sorting->area, first->area, sizeof(int32_t) * n) == 0;
    }
  }
  return suits && sums <= MOST_SUMS && (!first || has_float_weights(everyone));
}

bool db_can_fuse(const db_statistic *statistic, const db_records *everyone, const db_race *race) {
  const bool has_factors = race->places.factor != NULL, rakes = statistic->raking != NULL;
  return (race->tables || race->constant) && has_factors == rakes &&
         (suits_doubles(db_summed(statistic), everyone) || db_suits_floats(statistic));
}
