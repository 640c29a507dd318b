#include "audit.h"

#include <math.h>

#include "../estimator/sorting.h"
#include "layout.h"

/* Sums of weight times membership, for one group or base in one subgroup. */
typedef struct {
  double cell[DB_ANSWERS][DB_ANSWERS]; /* by truth and decision */
  /* By truth, of the records with a score: those at the present rank, and those below it. */
  double tied[DB_ANSWERS], below[DB_ANSWERS];
  double wins; /* the pairs in which a positive outranks a negative; a tie is half of one */
} tally;

typedef struct {
  db_members_work *members;
  double *membership, member[2 * DB_MAX_GROUPS + 1];
  void *estimator; /* for a sample of sums, with its `means` */
  double *means;
  tally *tally; /* each group's, each base's, and last everyone's */
} workspace;

static size_t bases(const db_audit *audit) {
  return audit->reference < 0 ? (size_t)audit->groups : 0;
}

static size_t tallies(const db_audit *audit) { return (size_t)audit->groups + bases(audit) + 1; }

static size_t places_of(const db_audit *audit) {
  const size_t metrics = (size_t)audit->decisions * (size_t)audit->rates + audit->has_score;
  return metrics * (size_t)audit->members->records->subgroups;
}

static void *make_workspace(const void *model, const db_arena *arena) {
  const db_audit *audit = model;
  const db_records *records = audit->members->records;
  workspace *work = DB_NEW_ALIGNED(arena, 1, workspace);
  work->members = db_make_members_work(audit->members, arena);
  if (audit->of_cells) {
    const db_estimator *estimator = &audit->of_cells->estimator;
    work->estimator = estimator->workspace(estimator->model, arena);
    work->means = DB_NEW_ALIGNED(arena, db_mean_count(audit->of_cells->records), double);
  }
  work->membership = DB_NEW_ALIGNED(arena, (size_t)records->n * records->groups, double);
  work->tally = DB_NEW_ALIGNED(arena, tallies(audit), tally);
  return work;
}

/* Adds a `weight` in one cell, with the memberships that lie `stride` apart. */
static void add_members(const db_audit *audit, const double *membership, size_t stride,
                        int32_t cell, double weight, bool has_score, workspace *work) {
  const db_records *records = audit->members->records;
  const size_t groups = (size_t)audit->groups, count = tallies(audit);
  double *member = work->member, all = 0;
  memset(member, 0, sizeof(double) * groups);
  for (size_t k = 0; k < (size_t)records->groups; k++) {
    const double own = membership[k * stride];
    member[audit->target[k] - 1] += isnan(own) ? 0 : own;
    all += isnan(own) ? 0 : own;
  }
  for (size_t r = 0; r < bases(audit); r++) {
    member[groups + r] = audit->reference == DB_ALL_GROUPS ? all : all - member[r];
  }
  member[count - 1] = 1;
  const int32_t truth = (cell - 1) / DB_ANSWERS;
  const int32_t decision = (cell - 1) % DB_ANSWERS;
  const double scored = has_score ? weight : 0;
  for (size_t t = 0; t < count; t++) {
    work->tally[t].cell[truth][decision] += weight * member[t];
    work->tally[t].tied[truth] += scored * member[t];
  }
}

static void close_rank(tally *all, size_t count) {
  for (tally *own = all; own < all + count; own++) {
    own->wins += own->tied[DB_YES] * (own->below[DB_NO] + own->tied[DB_NO] / 2);
    for (size_t truth = 0; truth < DB_UNRECORDED; truth++) {
      own->below[truth] += own->tied[truth];
      own->tied[truth] = 0;
    }
  }
}

/* Gives the metric, and sets the weight of the records that it is about: for the AUC, the
 * positives or the negatives, whichever are fewer. */
static double metric_of(const tally *own, db_metric metric, double *size) {
  const double *positive = own->cell[DB_YES], *negative = own->cell[DB_NO];
  const double *unknown = own->cell[DB_UNRECORDED];
  double hits = 0, misses = 0;
  switch (metric) {
  case DB_SELECTION:
    hits = positive[DB_YES] + negative[DB_YES] + unknown[DB_YES];
    misses = positive[DB_NO] + negative[DB_NO] + unknown[DB_NO];
    break;
  case DB_TRUE_POSITIVE:
    hits = positive[DB_YES];
    misses = positive[DB_NO];
    break;
  case DB_FALSE_POSITIVE:
    hits = negative[DB_YES];
    misses = negative[DB_NO];
    break;
  case DB_PRECISION:
    hits = positive[DB_YES];
    misses = negative[DB_YES];
    break;
  case DB_ACCURACY:
    hits = positive[DB_YES] + negative[DB_NO];
    misses = positive[DB_NO] + negative[DB_YES];
    break;
  default:
    *size = fmin(own->below[DB_YES], own->below[DB_NO]);
    return own->below[DB_YES] > 0 && own->below[DB_NO] > 0
               ? own->wins / (own->below[DB_YES] * own->below[DB_NO])
               : NAN;
  }
  *size = hits + misses;
  return *size > 0 ? hits / *size : NAN;
}

static void store(const db_audit *audit, int32_t decision, size_t subgroup, const tally *all,
                  double *out) {
  const size_t groups = (size_t)audit->groups;
  const size_t subgroups = (size_t)audit->members->records->subgroups;
  const size_t places = places_of(audit);
  const int32_t metrics = audit->rates + (audit->has_score && decision == audit->decisions - 1);
  double *rest = out + groups * places, *count = rest + bases(audit) * places;
  double *everyone = count + groups * places, size = 0;
  for (db_metric metric = 0; metric < (db_metric)metrics; metric++) {
    const size_t place = subgroup + (metric + (size_t)decision * audit->rates) * subgroups;
    for (size_t r = 0; r < groups; r++) {
      out[r + place * groups] = metric_of(all + r, metric, &size);
      count[r + place * groups] = fmax(size, 0);
    }
    for (size_t r = 0; r < bases(audit); r++) {
      rest[r + place * groups] = metric_of(all + groups + r, metric, &size);
    }
    metric_of(all + tallies(audit) - 1, metric, everyone + place);
  }
}

static void audit_decision(const db_audit *audit, int32_t decision, const double *weight,
                           workspace *work, double *out) {
  const db_members *members = audit->members;
  const int32_t *cell = audit->cell + (size_t)decision * members->records->n;
  for (int32_t subgroup = 0, at = 0; subgroup < members->records->subgroups; subgroup++) {
    memset(work->tally, 0, sizeof(tally) * tallies(audit));
    for (int32_t rank = 0; at < members->walk.end[subgroup]; at++) {
      const size_t record = (size_t)audit->order[at] - 1;
      const double own = weight ? weight[record] : 1;
      if (own == 0) {
        continue;
      }
      if (audit->rank[record] != rank) {
        close_rank(work->tally, tallies(audit));
        rank = audit->rank[record];
      }
      add_members(audit, work->membership + record, (size_t)members->records->n, cell[record], own,
                  rank > 0, work);
    }
    close_rank(work->tally, tallies(audit));
    store(audit, decision, (size_t)subgroup, work->tally, out);
  }
}

/* Each decision is an outcome whose levels are the cells, so a cell's members follow from means. */
static void audit_sums(const db_audit *audit, const db_sample *sample, workspace *work, double *out,
                       double *events) {
  const db_records *records = audit->of_cells->records;
  const db_estimator *estimator = &audit->of_cells->estimator;
  const db_sum_layout *at = sample->sums->at;
  const size_t groups = (size_t)records->groups, levels = (size_t)DB_ANSWERS * DB_ANSWERS;
  estimator->estimate(estimator->model, work->estimator, sample, work->means, events);
  const double *mass = estimator->mass(estimator->model, work->estimator);
  for (size_t own = 0; own < (size_t)records->subgroups * (size_t)audit->decisions; own++) {
    const size_t subgroup = own % (size_t)records->subgroups,
                 decision = own / (size_t)records->subgroups;
    const size_t totals = at->all + subgroup * at->product_size + at->product_sums;
    memset(work->tally, 0, sizeof(tally) * tallies(audit));
    for (size_t cell = 0, column = decision * levels; cell < levels; cell++, column++) {
      const double weight = sample->sums->unvaried[(totals + column) * sample->sums->stride];
      double member[DB_MAX_GROUPS] = {0};
      for (size_t k = 0, first = subgroup * groups; weight > 0 && k < groups; k++) {
        member[k] = work->means[first + k + column * db_cells(records)] * mass[first + k] / weight;
      }
      if (weight > 0) {
        add_members(audit, member, 1, (int32_t)cell + 1, weight, false, work);
      }
    }
    store(audit, (int32_t)decision, subgroup, work->tally, out);
  }
}

static void compute(const void *model, void *memory, const db_sample *sample, double *out,
                    double *events) {
  const db_audit *audit = model;
  workspace *work = memory;
  if (sample->sums) {
    audit_sums(audit, sample, work, out, events);
    return;
  }
  const double *weight =
      db_set_memberships(audit->members, work->members, sample, work->membership, events);
  for (int32_t decision = 0; decision < audit->decisions; decision++) {
    audit_decision(audit, decision, weight, work, out);
  }
}

static const db_needs *needs_of(const db_members *members, const db_arena *arena) {
  db_needs *needs = DB_NEW(arena, 1, db_needs);
  *needs = members->estimator.needs;
  needs->records = members->records;
  needs->sorting = db_sorting_search(members->estimator.corrector, arena);
  const bool is_corrected = !members->estimator.corrector || needs->sorting;
  return needs->by_cell && !needs->classifies && is_corrected ? needs : NULL;
}

db_statistic db_audit_statistic(const db_audit *audit, const db_arena *arena) {
  return (db_statistic){.model = audit,
                        .size = (tallies(audit) + (size_t)audit->groups) * places_of(audit),
                        .workspace = make_workspace,
                        .compute = compute,
                        .needs = audit->of_cells ? needs_of(audit->of_cells, arena) : NULL,
                        .need_count = 1,
                        .streams = audit->members->estimator.streams};
}
