/* Partly known race, in floats: the pass that serves the search of ../known/reports.h, and the sums
 * of the memberships that it leads to. */
#ifndef DB_LANES_FUSED_REPORTS_H
#define DB_LANES_FUSED_REPORTS_H

#include "fused-moments.h"

/* Coefficients lie so far apart for one term and the next, and for one group and the next. */
typedef struct {
  const floats *first;
  size_t by_term, by_group;
} coefficients;

/* Adds to out[groups] each group's coefficients times some columns of one record. */
INLINE void add_terms(coefficients of, const float *x, int32_t terms, const int32_t groups,
                      floats *out) {
  for (int32_t a = 0; a < terms; a++, of.first += of.by_term, x += DB_CHUNK) {
    UNROLL
    for (size_t k = 0; k < (size_t)groups; k++) {
      out[k] += of.first[k * of.by_group] * *x;
    }
  }
}

/* For the first `count` records. */
INLINE void set_odds(const floats *parameter, const floats *p, int32_t count, report_work *work,
                     const int32_t groups) {
  const size_t crossed = (size_t)work->terms->crossed;
  const coefficients of_p = {parameter + work->layout.reporting, (size_t)groups, 1};
  const floats *plain = of_p.first + crossed * groups;
  for (int32_t j = 0; j < count; j++) {
    floats slope[DB_MAX_GROUPS], log_odds = parameter[DB_ADDED_LOG_ODDS];
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      slope[k] = (floats){0};
    }
    add_terms(of_p, work->x + j, work->terms->crossed, groups, slope);
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      log_odds += slope[k] * p[work->at[j] * groups + k];
    }
    work->odds[j] = log_odds;
  }
  for (size_t a = 0; a < (size_t)db_plain_columns(work->terms); a++) {
    const float *x = work->x + (crossed + a) * DB_CHUNK;
    const floats coefficient = plain[a];
    _Pragma("GCC unroll 4") for (int32_t j = 0; j < count; j++) {
      work->odds[j] += coefficient * x[j];
    }
  }
  for (int32_t j = 0; j < count; j++) {
    work->odds[j] = float_exp(smaller(work->odds[j], same_floats(30)));
  }
}

/* Sets the first `count` rows to the posteriors. */
INLINE void set_posteriors(const floats *parameter, const floats *logs, int32_t count,
                           report_work *work, const int32_t groups) {
  const size_t terms = (size_t)work->terms->posterior;
  const floats *own = parameter + work->layout.posterior;
  floats *q = work->rows;
  for (int32_t j = 0; j < count; j++, q += groups) {
    floats log_odds[DB_MAX_GROUPS];
    UNROLL
    for (size_t k = 0; k < (size_t)groups; k++) {
      const floats log_p = logs[(size_t)work->at[j] * groups + k];
      log_odds[k] = own[k * terms] * log_p + (log_p + own[k * terms + 1]);
    }
    add_terms((coefficients){own + 2, 1, terms}, work->x + DB_CHUNK + j, work->terms->posterior - 2,
              groups, log_odds);
    floats least = -log_odds[0];
    UNROLL
    for (int32_t k = 1; k < groups; k++) {
      least = smaller(least, -log_odds[k]);
    }
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      q[k] = log_odds[k] + least;
    }
  }
  for (int32_t at = 0; at < count * groups; at++) {
    work->rows[at] = float_exp(work->rows[at]);
  }
  q = work->rows;
  for (int32_t j = 0; j < count; j++, q += groups) {
    floats mass = q[0];
    UNROLL
    for (int32_t k = 1; k < groups; k++) {
      mass += q[k];
    }
    const floats inverse = 1 / mass;
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      q[k] *= inverse;
    }
  }
}

/* The sums of the first `count` rows times x go, times `scale`, to those `by_group` apart. */
typedef struct {
  const float *x;
  int32_t count;
  double scale;
  doubles *out;
  size_t by_group;
} totals;

INLINE void add_totals_of(const db_fused *plan, const floats *rows, totals of,
                          const int32_t groups) {
  (void)plan;
  floats sum[DB_MAX_GROUPS];
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    sum[k] = (floats){0};
  }
  for (int32_t j = 0; j < of.count; j++, rows += groups) {
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      sum[k] += rows[k] * of.x[j];
    }
  }
  UNROLL
  for (size_t k = 0; k < (size_t)groups; k++) {
    add_floats(sum[k], of.scale, of.out + 2 * k * of.by_group);
  }
}

BY_GROUPS(add_totals, (const db_fused *plan, const floats *rows, totals of), rows, of)

/* Four running sums hide the latency of addition. */
KERNEL floats total_by(const floats *value, const float *x, int32_t count) {
  floats sum[4] = {{0}};
  int32_t j = 0;
  for (; j + 4 <= count; j += 4) {
    UNROLL
    for (int32_t a = 0; a < 4; a++) {
      sum[a] += value[j + a] * x[j + a];
    }
  }
  for (; j < count; j++) {
    sum[0] += value[j] * x[j];
  }
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Overwrites the odds. */
INLINE void add_reporting_scores(const db_fused *plan, const floats *p, report_work *work,
                                 const int32_t groups, doubles *out) {
  const size_t crossed = (size_t)work->terms->crossed;
  floats *residual = work->odds;
  for (int32_t j = 0; j < work->count; j++) {
    const floats excess = j < work->known ? work->odds[j] : same_floats(-1);
    residual[j] = -work->weight[j] * excess / (1 + work->odds[j]);
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      work->rows[j * groups + k] = residual[j] * p[work->at[j] * groups + k];
    }
  }
  const double unit = work->terms->unit;
  for (size_t a = 0; a < crossed; a++, out += 2 * (size_t)groups) {
    add_totals(plan, work->rows, (totals){work->x + a * DB_CHUNK, work->count, unit, out, 1});
  }
  for (size_t a = 0; a < (size_t)db_plain_columns(work->terms); a++) {
    add_floats(total_by(residual, work->x + (crossed + a) * DB_CHUNK, work->count), unit,
               out + 2 * a);
  }
}

/* Overwrites the posteriors. */
INLINE void add_posterior_scores(const db_fused *plan, const int32_t *group, const floats *logs,
                                 report_work *work, const int32_t groups, doubles *out) {
  const size_t terms = (size_t)work->terms->posterior;
  totals of = {work->ones, work->known, work->terms->unit, out, terms};
  floats *residual = work->rows;
  for (int32_t j = 0; j < work->known; j++, residual += groups) {
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      residual[k] *= -work->weight[j];
    }
    residual[group[work->at[j]] - 1] += work->weight[j];
  }
  for (size_t a = 1; a < terms; a++) {
    of.x = a == 1 ? work->ones : work->x + (a - 1) * DB_CHUNK;
    of.out = out + 2 * a;
    add_totals(plan, work->rows, of);
  }
  for (int32_t j = 0; j < work->known; j++) {
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      work->rows[j * groups + k] *= logs[work->at[j] * groups + k];
    }
  }
  add_totals(plan, work->rows, (totals){work->ones, work->known, of.scale, out, terms});
}

/* Turns the posteriors into memberships, and adds their sums to the subgroup's `out`. */
INLINE void add_member_masses(const int32_t *group, const floats *factor, const db_sum_layout *at,
                              report_work *work, const int32_t groups, doubles *out) {
  floats *member = work->rows, square[DB_MAX_GROUPS];
  for (int32_t j = 0; j < work->known; j++, member += groups) {
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      member[k] *= -work->odds[j];
    }
    member[group[work->at[j]] - 1] += 1 + work->odds[j];
  }
  UNROLL
  for (int32_t k = 0; k < groups; k++) {
    square[k] = (floats){0};
  }
  member = work->rows;
  for (int32_t j = 0; j < work->count; j++, member += groups) {
    UNROLL
    for (int32_t k = 0; k < groups; k++) {
      const floats own = member[k];
      member[k] = own * factor[k] * work->weight[j];
      square[k] += own * member[k];
    }
  }
  UNROLL
  for (size_t k = 0; k < (size_t)groups; k++) {
    add_floats(square[k], work->terms->unit, out + 2 * (at->gram + k * (groups + 1)));
  }
}

KERNEL void add_member_columns(const db_fused *plan, const lane_draws *chunk, int32_t b,
                               report_work *work, doubles *out) {
  const db_records *records = plan->statistic->needs[b].records;
  totals of = {work->ones, work->count, work->terms->unit, out, 1};
  add_totals(plan, work->rows, of);
  of.x = work->column;
  for (int32_t j = 0; j < records->outcomes; j++) {
    const db_outcome *packed = plan->packed.block[b].outcome + j;
    const double scale = packed->value ? records->outcome[j].scale[chunk->subgroup] : 1;
    const double inverse = 1 / scale;
    of.scale = scale * work->terms->unit;
    for (int32_t level = 0; level < packed->columns; level++) {
      for (int32_t at = 0; at < work->count; at++) {
        const int32_t i = chunk->first + work->at[at];
        work->column[at] =
            (float)(packed->value ? inverse * packed->value[i] : packed->code[i] == level + 1);
      }
      of.out += 2 * (size_t)records->groups;
      add_totals(plan, work->rows, of);
    }
  }
}

INLINE const floats *parameters_at(const lane_search *reports, const lane_draws *chunk, bool dual) {
  return reports->rounded[dual] + (size_t)chunk->subgroup * reports->search->parameters;
}

/* Does the pass need the unknown records? */
KERNEL bool fits_reporting(const lane_search *reports, const lane_draws *chunk, bool dual) {
  const lane_part *part = reports->part[dual] + chunk->subgroup;
  const floats found = parameters_at(reports, chunk, dual)[DB_REPORTING_FOUND];
  return is_part_open(reports, (size_t)chunk->subgroup, dual) &&
         any((found == 0) & (part->over == 0));
}

/* Adds the listed records to block b's search if it is `searching`, and otherwise to its sums. */
INLINE void add_listed_of(const db_fused *plan, const lane_draws *chunk, int32_t b, bool dual,
                          bool searching, const sum_work *sums, report_work *work,
                          const int32_t groups) {
  const block_sums *block = sums->block + b;
  const floats *parameter = parameters_at(&block->reports, chunk, dual), *p = sums->float_p[dual];
  const int32_t *group = plan->packed.group + chunk->first;
  const bool by_race = plan->statistic->needs[b].reports->by_race;
  const bool has_scores = searching && fits_reporting(&block->reports, chunk, dual);
  const int32_t with_odds = searching && !by_race ? has_scores * work->count : work->known;
  set_odds(parameter, by_race ? work->logs[dual] : p, with_odds, work, groups);
  if (!by_race) {
    set_posteriors(parameter, work->logs[dual], searching ? work->known : work->count, work,
                   groups);
  } else if (!searching) {
    memset(work->rows, 0, sizeof(floats) * groups * work->count);
  }
  if (!searching) {
    doubles *out = block->sums[dual] + 2 * (size_t)chunk->subgroup * block->at.cell_size;
    add_member_masses(group, parameter + DB_GROUP_FACTORS, &block->at, work, groups, out);
    add_member_columns(plan, chunk, b, work, out);
    return;
  }
  doubles *out =
      block->reports.sums[dual] + 2 * (size_t)chunk->subgroup * block->reports.search->sums;
  for (int32_t j = 0; has_scores && j < work->count; j++) {
    add_floats(work->weight[j], work->terms->unit, out + 2 * (size_t)group[work->at[j]]);
  }
  if (by_race) {
    add_moments(p, has_scores ? p : work->logs[dual], has_scores, (size_t)groups, work,
                out + 2 * work->layout.reporting);
    return;
  }
  add_posterior_scores(plan, group, work->logs[dual], work, groups,
                       out + 2 * work->layout.posterior);
  if (has_scores) {
    add_reporting_scores(plan, p, work, groups, out + 2 * work->layout.reporting);
  }
}

BY_GROUPS(add_listed,
          (const db_fused *plan, const lane_draws *chunk, int32_t b, bool dual, bool searching,
           const sum_work *sums, report_work *work),
          chunk, b, dual, searching, sums, work)

/* For every block that has reports. Unless it is `searching`, the chunk is already open. */
KERNEL void add_reports(const db_fused *plan, lane_draws *chunk, bool searching, sum_work *sums,
                        report_work *work) {
  const db_needs *needs = plan->statistic->needs;
  bool loaded[2] = {false};
  for (int32_t b = 0; b < plan->statistic->need_count && needs[b].reports; b++) {
    const lane_search *reports = &sums->block[b].reports;
    const bool fits = fits_reporting(reports, chunk, false) || fits_reporting(reports, chunk, true);
    const bool known_only = searching ? !fits : needs[b].reports->by_race;
    bool listed = false;
    for (int32_t dual = 0; dual <= plan->varies; dual++) {
      if (searching && !is_part_open(reports, (size_t)chunk->subgroup, dual)) {
        continue;
      }
      if (searching && !loaded[0] && !loaded[1]) {
        open_chunk(plan, chunk, &sums->posterior);
      }
      if (!loaded[dual]) {
        load_floats(plan, chunk, dual, sums);
        load_logs(plan, chunk, searching, sums->float_p[dual], work->logs[dual]);
      }
      if (!listed) {
        list_records(plan, chunk, b, known_only, work);
        load_columns(needs[b].reports, plan->packed.block + b, chunk->first, work);
      }
      listed = loaded[dual] = true;
      if (work->count > 0) {
        add_listed(plan, chunk, b, dual, searching, sums, work);
      }
    }
  }
}

#endif
