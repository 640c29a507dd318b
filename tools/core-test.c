/* Runs the C core without R, on synthetic records. Each estimator's fused replicates must agree
 * with its general ones on every kind of lanes. Prints those of the portable lanes, so that two
 * machines can be compared. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "../src/core/base/poll.h"
#include "../src/core/base/sort.h"
#include "../src/core/bootstrap/general.h"
#include "../src/core/estimator/linear.h"
#include "../src/core/estimator/weighted.h"
#include "../src/core/estimator/within.h"
#include "../src/core/lanes/lanes.h"
#include "../src/core/statistic/means.h"

enum { RECORDS = 5000, GROUPS = 6, NAMES = 40, AREAS = 30, REPLICATES = 20 };

void db_poll(void) {}

static void *allocate(void *owner, size_t bytes) {
  (void)owner;
  void *memory = malloc(bytes);
  if (!memory) {
    exit(2);
  }
  return memory;
}

static const db_arena arena = {allocate, NULL};

static int32_t *random_indices(db_stream *stream, uint32_t count) {
  int32_t *out = DB_NEW(&arena, RECORDS, int32_t);
  for (int32_t i = 0; i < RECORDS; i++) {
    out[i] = 1 + (int32_t)db_below(stream, count);
  }
  return out;
}

/* From `least` to 1,000 times that, and mostly small. */
static double *random_values(db_stream *stream, int32_t count, double least) {
  double *out = DB_NEW(&arena, count, double);
  for (int32_t i = 0; i < count; i++) {
    const double root = 1 + db_below(stream, 10);
    out[i] = least * root * root * root;
  }
  return out;
}

static db_bisg random_model(db_stream *stream) {
  db_bisg bisg = {.n = RECORDS, .factors = 1, .names = 1, .node = random_indices(stream, AREAS)};
  bisg.priors = (db_priors){.groups = GROUPS, .nodes = AREAS};
  bisg.priors.share = random_values(stream, GROUPS * AREAS, 1e-3);
  bisg.priors.sd = random_values(stream, GROUPS * AREAS, 1e-5);
  bisg.priors.parent = DB_NEW(&arena, AREAS, int32_t);
  bisg.factor[0] = (db_names){.groups = GROUPS, .rows = NAMES + 1};
  bisg.factor[0].count = random_values(stream, GROUPS * (NAMES + 1), 1);
  bisg.factor[0].key = random_indices(stream, NAMES);
  db_prepare_names(bisg.factor, true, DB_FOR_SURNAMES, &arena);
  return bisg;
}

static db_statistic means_by(const db_records *records, db_estimator own, db_walk walk) {
  static const int32_t target[GROUPS] = {1, 2, 3, 4, 5, 6};
  db_means *plan = DB_NEW(&arena, 1, db_means);
  *plan = (db_means){.block = DB_NEW(&arena, 1, db_block),
                     .blocks = 1,
                     .groups = GROUPS,
                     .target = target,
                     .walk = walk};
  *plan->block = (db_block){.records = *records, .estimator = own};
  db_prepare_means(plan, &arena);
  return db_means_statistic(plan);
}

static db_replicates room_for(const db_statistic *statistic) {
  const size_t size = REPLICATES * statistic->size;
  return (db_replicates){.seed = 1,
                         .first = 1,
                         .rows = REPLICATES,
                         .dual = DB_NEW(&arena, size, double),
                         .single = DB_NEW(&arena, size, double),
                         .events = DB_NEW(&arena, REPLICATES * DB_EVENTS, double)};
}

static void run(db_job job) {
  void *workspace = job.workspace(job.plan, &arena);
  for (int32_t row = 0; row < REPLICATES; row += job.width) {
    for (int32_t step = 0; !job.step(job.plan, workspace, row, step); step++) {
    }
  }
}

/* The number of means on which the two jobs disagree. */
static int32_t disagreements(db_general general, const db_lanes *lanes) {
  general.out = room_for(&general.statistic);
  const db_fused fused = {.records = general.records,
                          .statistic = &general.statistic,
                          .design = general.design,
                          .bisg = general.race.tables,
                          .varies = true,
                          .out = room_for(&general.statistic),
                          .packed = db_pack(&general.statistic, general.records, general.design,
                                            &general.race, &arena)};
  run(db_general_job(&general));
  run(lanes->fused_job(&fused));
  int32_t count = 0;
  for (int32_t at = 0; at < REPLICATES * GROUPS; at++) {
    count += !(fabs(fused.out.dual[at] - general.out.dual[at]) < 1e-5);
    count += !(fabs(fused.out.single[at] - general.out.single[at]) < 1e-5);
    if (lanes == &db_lanes_portable) {
      printf("%.9f %.9f\n", fused.out.dual[at], fused.out.single[at]);
    }
  }
  return count;
}

int main(void) {
  db_stream stream = db_make_stream(1, DB_FOR_FACTORS, 0);
  const db_bisg bisg = random_model(&stream);
  const double centre = 0.3, scale = 0.7;
  const db_outcome outcome = {
      random_values(&stream, RECORDS, 1e-3), NULL, 1, &centre, &scale, NULL};
  const db_records records = {RECORDS, GROUPS, 1, 1, 1, NULL, NULL, &outcome, NULL, 0};
  const db_design design = {
      .n = RECORDS, .units = RECORDS, .order = db_sort_by(bisg.node, AREAS, RECORDS, NULL, &arena)};
  const db_walk walk = db_make_walk(&records, &db_lanes_portable.vectors, &arena);
  const db_needs weighted = {.by_cell = &records},
                 threshold = {.by_cell = &records, .classifies = true};
  const int32_t subgroup = 1;
  const db_cell_layout band = {&records, records, &subgroup};
  const db_within within = {&band, NULL, NULL, walk};
  const db_estimator estimators[] = {
      db_weighted_estimator(&weighted), db_linear_estimator(&records),
      db_weighted_estimator(&threshold), db_within_estimator(&within)};
  db_general general = {.records = &records, .design = &design, .race = db_bisg_race(&bisg)};
  double *fitted = DB_NEW(&arena, RECORDS * GROUPS, double);
  general.race.fitted(&bisg, db_all_of(RECORDS), fitted);
  general.fitted = fitted;
  const db_lanes *lanes[3];
  int32_t faults = 0;
  for (int32_t kind = db_available_lanes(lanes); kind-- > 0;) {
    for (size_t e = 0; e < sizeof estimators / sizeof *estimators; e++) {
      general.statistic = means_by(&records, estimators[e], walk);
      faults += disagreements(general, lanes[kind]);
    }
  }
  return faults > 0;
}
