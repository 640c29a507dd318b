/* A search of ../base/search.h in each lane, for the single and for the dual. */
#ifndef DB_LANES_FUSED_SEARCH_H
#define DB_LANES_FUSED_SEARCH_H

#include <math.h>

#include "../base/poll.h"
#include "../base/sums.h"
#include "types.h"

typedef struct {
  ints over;
  bool open; /* does some lane need another step? */
  void *workspace[LANES];
} lane_part;

/* Each pair is the single's, then the dual's. */
typedef struct {
  const db_search *search; /* NULL if there is none, and then it is never open */
  /* Part by part. Value j of one half of the lanes is at [2 * j + half]. */
  doubles *sums[2], *parameter[2];
  floats *rounded[2]; /* the parameters again */
  lane_part *part[2];
  bool open[2], failed[LANES][2];
  int32_t steps;
  uint32_t replicate; /* the first lane's */
  double *of_lane;    /* one part's parameters in one lane, then its turn's sums */
} lane_search;

SELDOM void make_search(const db_search *search, const db_arena *arena, lane_search *out) {
  out->search = search;
  if (!search) {
    return;
  }
  out->of_lane = DB_NEW_ALIGNED(arena, search->parameters + 2 * search->sums, double);
  for (int32_t dual = 0; dual < 2; dual++) {
    out->sums[dual] = DB_NEW_ALIGNED(arena, 2 * search->parts * search->sums, doubles);
    out->parameter[dual] = DB_NEW_ALIGNED(arena, 2 * search->parts * search->parameters, doubles);
    out->rounded[dual] = DB_NEW_ALIGNED(arena, search->parts * search->parameters, floats);
    out->part[dual] = DB_NEW_ALIGNED(arena, search->parts, lane_part);
    for (size_t at = 0; search->workspace && at < search->parts * LANES; at++) {
      out->part[dual][at / LANES].workspace[at % LANES] =
          search->workspace(search->model, at / LANES, arena);
    }
  }
}

static void set_parameters(const double *values, size_t part, int32_t lane, int32_t dual,
                           lane_search *all) {
  const size_t count = all->search->parameters;
  for (size_t j = 0, at = part * count * LANES + (size_t)lane; j < count; j++, at += LANES) {
    ((double *)all->parameter[dual])[at] = values[j];
    ((float *)all->rounded[dual])[at] = (float)values[j];
  }
}

/* Only the first `lanes` replicates are wanted, and their duals only if the race model `varies`. */
SELDOM void start_search(uint32_t replicate, int32_t lanes, bool varies, lane_search *all) {
  const db_search *search = all->search;
  all->steps = 0;
  all->replicate = replicate;
  memset(all->failed, 0, sizeof all->failed);
  for (int32_t dual = 0; search && dual < 2; dual++) {
    all->open[dual] = search->most_steps > 0 && (!dual || varies);
    for (size_t part = 0; part < search->parts; part++) {
      all->part[dual][part].open = all->open[dual];
      for (int32_t lane = 0; lane < LANES; lane++) {
        all->part[dual][part].over[lane] = lane >= lanes;
        set_parameters(search->start + part * search->parameters, part, lane, dual, all);
      }
    }
  }
}

/* Returns whether it is over. One that fails, or runs out of steps, keeps its last parameters. */
static bool step_lane(size_t part, int32_t lane, int32_t dual, lane_search *all) {
  const db_search *search = all->search;
  double *parameter = all->of_lane, *sums = parameter + search->parameters;
  db_poll();
  db_copy_sums((const double *)all->sums[dual] + lane, LANES, part * search->sums, search->sums,
               sums);
  db_copy_sums((const double *)all->parameter[dual] + lane, LANES, part * search->parameters,
               search->parameters, parameter);
  const db_turn turn = {part, all->replicate + (uint32_t)lane, all->steps,
                        all->part[dual][part].workspace[lane], sums};
  const bool over = search->step(search->model, turn, parameter);
  const bool failed = over ? isnan(parameter[0]) : all->steps + 1 == search->most_steps;
  all->failed[lane][dual] |= failed;
  if (!isnan(parameter[0])) {
    set_parameters(parameter, part, lane, dual, all);
  }
  return over || failed;
}

static bool is_open(const lane_search *all) { return all->open[0] || all->open[1]; }

static bool is_part_open(const lane_search *all, size_t part, bool dual) {
  return all->open[dual] && all->part[dual][part].open;
}

/* After a pass. A search that is over is left alone, so that it does not depend on its neighbours.
 */
SELDOM void advance_search(lane_search *all) {
  for (int32_t dual = 0; dual < 2; dual++) {
    if (!all->open[dual]) {
      continue;
    }
    const db_search *search = all->search;
    all->open[dual] = false;
    for (size_t part = 0; part < search->parts; part++) {
      lane_part *own = all->part[dual] + part;
      const size_t used = own->open ? 2 * search->sums : 0;
      own->open = false;
      for (int32_t lane = 0; lane < LANES; lane++) {
        own->over[lane] = own->over[lane] || step_lane(part, lane, dual, all);
        own->open |= !own->over[lane];
      }
      all->open[dual] |= own->open;
      memset(all->sums[dual] + part * used, 0, sizeof(doubles) * used);
    }
  }
  all->steps++;
}

#endif
