#include "multinomial.h"

#include <math.h>

#include "../base/cholesky.h"
#include "fit.h"

enum { MOST_STEPS = 80, NO_TERM = -1 };

/* The unknowns are each level's intercepts, and then each level's slopes. */
typedef struct db_multinomial_work {
  db_fit *fit;
  db_multinomial_fit *out;
  const int32_t *code;
  size_t groups, controls, levels, size;
  int32_t term[DB_MAX_GROUPS]; /* the group whose intercepts each takes in this stage */
  size_t held;                 /* the level whose slopes stay; `levels` if all do */
  double *gradient, *step, *last, *least, *hessian;
  /* DB_STRIP for each level, or for each pair of them. */
  double *eta, *chance, *residual, *curvature;
} work;

db_multinomial_fit db_make_multinomial_fit(const db_regression *regression, int32_t levels,
                                           const db_arena *arena) {
  const size_t groups = (size_t)regression->groups, controls = (size_t)regression->controls;
  const size_t count = (size_t)levels, size = count * (groups + controls);
  work *in = DB_NEW(arena, 1, work);
  *in = (work){.groups = groups,
               .controls = controls,
               .gradient = DB_NEW_ALIGNED(arena, size, double),
               .step = DB_NEW_ALIGNED(arena, size, double),
               .last = DB_NEW_ALIGNED(arena, size, double),
               .least = DB_NEW_ALIGNED(arena, size, double),
               .hessian = DB_NEW_ALIGNED(arena, size * size, double),
               .eta = DB_NEW_ALIGNED(arena, count * DB_STRIP, double),
               .chance = DB_NEW_ALIGNED(arena, count * DB_STRIP, double),
               .residual = DB_NEW_ALIGNED(arena, count * DB_STRIP, double),
               .curvature = DB_NEW_ALIGNED(arena, count * (count + 1) / 2 * DB_STRIP, double)};
  double *unknowns = DB_NEW_ALIGNED(arena, size, double);
  return (db_multinomial_fit){.mean = DB_NEW_ALIGNED(arena, count * groups, double),
                              .intercept = unknowns,
                              .slope = unknowns + count * groups,
                              .margin = DB_NEW_ALIGNED(arena, count * groups, double),
                              .effect = DB_NEW_ALIGNED(arena, count * controls, double),
                              .apart = DB_NEW_ALIGNED(arena, groups * controls, double),
                              .has_slope = DB_NEW_ALIGNED(arena, controls, bool),
                              .work = in};
}

static const db_vectors *vectors_of(const work *in) { return in->fit->regression->walk.vectors; }

static size_t slope_at(const work *in, size_t control, size_t level) {
  return in->groups * in->levels + control + level * in->controls;
}

static void predict(work *in, const db_strip *strip) {
  memset(in->eta, 0, sizeof(double) * in->levels * DB_STRIP);
  for (size_t at = 0; at < in->controls * in->levels; at++) {
    vectors_of(in)->add_scaled(strip->x + at % in->controls * strip->count, in->out->slope[at],
                               strip->count, in->eta + at / in->controls * DB_STRIP);
  }
}

static void set_chances(work *in, int32_t count, size_t group) {
  for (size_t l = 0; l < in->levels; l++) {
    const double intercept = fmax(in->out->intercept[group + l * in->groups], -1e6);
    for (size_t at = l * DB_STRIP; at < l * DB_STRIP + (size_t)count; at++) {
      in->chance[at] = in->eta[at] + intercept;
    }
  }
  vectors_of(in)->softmax(in->chance, count, (int32_t)in->levels);
}

/* Sets out[count] to the records' weights in a term, and returns whether any group has it. */
static bool weigh_term(const work *in, const db_strip *strip, size_t term, double *out) {
  bool any = false;
  memset(out, 0, sizeof(double) * strip->count);
  for (size_t k = 0; k < (size_t)in->fit->cases->records->groups; k++) {
    if (in->term[in->fit->regression->target[k] - 1] == (int32_t)term) {
      vectors_of(in)->add_product(strip->membership + k * strip->count, strip->weight, strip->count,
                                  out);
      any = true;
    }
  }
  for (int32_t i = 0; any && i < strip->count; i++) {
    const size_t level = (size_t)in->code[strip->record[i]] - 1;
    out[i] *= isfinite(in->out->intercept[term + level * in->groups]);
  }
  return any;
}

/* The sums of one term's intercepts at two levels, with one another and with the slopes. */
static void add_pair(work *in, const db_strip *strip, size_t term, size_t l, size_t m,
                     const double *curvature) {
  const size_t first = term + l * in->groups, second = term + m * in->groups;
  in->hessian[first + second * in->size] += vectors_of(in)->total(curvature, strip->count);
  for (size_t a = 0; in->held < in->levels && a < in->controls; a++) {
    const double sum = vectors_of(in)->dot(curvature, strip->x + a * strip->count, strip->count);
    in->hessian[slope_at(in, a, l) + second * in->size] += sum;
    in->hessian[slope_at(in, a, m) + first * in->size] += l == m ? 0 : sum;
  }
}

static void add_term(work *in, const db_strip *strip, size_t term, const double *member) {
  const int32_t count = strip->count;
  double expected[DB_STRIP], own[DB_STRIP], *pair = in->curvature;
  set_chances(in, count, term);
  for (size_t l = 0; l < in->levels; l++) {
    vectors_of(in)->multiply(member, in->chance + l * DB_STRIP, count, expected);
    for (int32_t i = 0; i < count; i++) {
      own[i] = member[i] * ((size_t)in->code[strip->record[i]] == l + 1) - expected[i];
    }
    in->gradient[term + l * in->groups] += vectors_of(in)->total(own, count);
    vectors_of(in)->add_scaled(own, 1, count, in->residual + l * DB_STRIP);
    for (size_t m = 0; m <= l; m++, pair += DB_STRIP) {
      for (int32_t i = 0; i < count; i++) {
        own[i] = expected[i] * ((l == m) - in->chance[i + m * DB_STRIP]);
      }
      add_pair(in, strip, term, l, m, own);
      vectors_of(in)->add_scaled(own, 1, count, pair);
    }
  }
}

static void add_slopes(work *in, const db_strip *strip) {
  const db_vectors *vectors = vectors_of(in);
  const int32_t count = strip->count;
  double weighted[DB_STRIP];
  for (size_t at = 0; at < in->controls * in->levels; at++) {
    const size_t a = at % in->controls, l = at / in->controls, row = slope_at(in, a, l);
    const double *x = strip->x + a * count;
    in->gradient[row] += vectors->dot(in->residual + l * DB_STRIP, x, count);
    for (size_t m = 0; l != in->held && m <= l; m++) {
      vectors->multiply(in->curvature + (l * (l + 1) / 2 + m) * DB_STRIP, x, count, weighted);
      for (size_t b = 0; m != in->held && b < (m < l ? in->controls : a + 1); b++) {
        in->hessian[row + slope_at(in, b, m) * in->size] +=
            vectors->dot(weighted, strip->x + b * count, count);
      }
    }
  }
}

static void differentiate(work *in) {
  double member[DB_STRIP];
  memset(in->gradient, 0, sizeof(double) * in->size);
  memset(in->hessian, 0, sizeof(double) * in->size * in->size);
  DB_EACH_STRIP(strip, &in->fit->strips) {
    predict(in, strip);
    memset(in->residual, 0, sizeof(double) * in->levels * DB_STRIP);
    memset(in->curvature, 0, sizeof(double) * in->levels * (in->levels + 1) / 2 * DB_STRIP);
    for (size_t term = 0; term < in->groups; term++) {
      if (weigh_term(in, strip, term, member)) {
        add_term(in, strip, term, member);
      }
    }
    if (in->held < in->levels) {
      add_slopes(in, strip);
    }
  }
}

static size_t commonest_level(const work *in, size_t group) {
  const double *mean = in->out->mean + group;
  size_t best = 0;
  for (size_t l = 1; l < in->levels; l++) {
    best = mean[l * in->groups] > mean[best * in->groups] ? l : best;
  }
  return best;
}

static bool is_free(const work *in, size_t at) {
  const size_t intercepts = in->groups * in->levels;
  if (at >= intercepts) {
    return in->held < in->levels && (at - intercepts) / in->controls != in->held;
  }
  const size_t group = at % in->groups;
  return in->term[group] == (int32_t)group && isfinite(in->out->intercept[at]) &&
         at / in->groups != commonest_level(in, group);
}

/* Newton's. Signed memberships can leave an intercept without curvature; it then goes uphill. */
static void find_step(work *in) {
  const int32_t size = (int32_t)in->size;
  for (size_t at = 0; at < in->size; at++) {
    in->least[at] = is_free(in, at) ? 1e-10 * fabs(in->hessian[at * (in->size + 1)]) : INFINITY;
  }
  memcpy(in->step, in->gradient, sizeof(double) * in->size);
  db_eliminate(in->hessian, size, size, in->least);
  db_cholesky_solve(in->hessian, size, in->step);
  for (size_t at = 0; at < in->groups * in->levels; at++) {
    if (is_free(in, at) && db_is_dropped(in->hessian, size, (int32_t)at)) {
      in->step[at] = copysign(1, in->gradient[at]);
    }
  }
}

/* A step is at most twice as long as the last, or half as long if that went too far. A separated
 * outcome has no maximum, so the end is when a step would gain next to nothing for the `mass`. */
static bool maximise(work *in, double mass) {
  const db_vectors *vectors = vectors_of(in);
  const int32_t size = (int32_t)in->size;
  const double least_gain = fmax(in->fit->tolerance * in->fit->tolerance / 100, 1e-13) * mass;
  double taken = 1;
  memset(in->last, 0, sizeof(double) * in->size);
  for (int32_t steps = 0; steps < MOST_STEPS; steps++) {
    differentiate(in);
    find_step(in);
    double length = 1e-300;
    for (size_t at = 0; at < in->size; at++) {
      length = fmax(length, fabs(in->step[at]));
    }
    const bool went_past = vectors->dot(in->gradient, in->last, size) < 0;
    taken = fmin(length, went_past ? taken / 2 : 2 * taken);
    vectors->add_scaled(in->step, taken / length, (int32_t)(in->groups * in->levels),
                        in->out->intercept);
    vectors->add_scaled(in->step + slope_at(in, 0, 0), taken / length,
                        (int32_t)(in->controls * in->levels), in->out->slope);
    memcpy(in->last, in->step, sizeof(double) * in->size);
    if (!(vectors->dot(in->gradient, in->step, size) > least_gain)) {
      return true;
    }
  }
  return false;
}

/* From the start that they have, or else from the means of the groups that have the term. */
static void start_intercepts(const work *in, const double *mass, size_t term) {
  for (size_t at = term; at < in->groups * in->levels; at += in->groups) {
    double events = 0, total = 0, *intercept = in->out->intercept + at;
    for (size_t r = 0; r < in->groups; r++) {
      events += in->term[r] == (int32_t)term ? mass[r] * in->out->mean[at - term + r] : 0;
      total += in->term[r] == (int32_t)term ? mass[r] : 0;
    }
    *intercept = !(events > 1e-12 * total) ? -INFINITY
                 : isfinite(*intercept)    ? *intercept
                                           : log(events / total);
  }
}

static bool has_means(const work *in, const db_group_summary *groups, size_t group) {
  return groups->mass[group] > 0 && !isnan(in->out->mean[group]);
}

/* Returns whether the largest group has taken in others. */
static bool assign_terms(work *in, const db_group_summary *groups, size_t largest) {
  bool merges = false;
  for (size_t r = 0; r < in->groups; r++) {
    bool is_sound = !db_disturbs_slopes(in->fit, groups, r);
    for (size_t l = 0; groups->noise[r] > 0 && l < in->levels; l++) {
      is_sound &= in->out->mean[r + l * in->groups] >= 0;
    }
    in->term[r] = !has_means(in, groups, r) ? NO_TERM : (int32_t)(is_sound ? r : largest);
    merges |= r != largest && in->term[r] == (int32_t)largest;
  }
  return merges;
}

static void fit_stages(work *in, const db_group_summary *groups, size_t largest) {
  db_multinomial_fit *out = in->out;
  const bool merges = assign_terms(in, groups, largest);
  int32_t first_term[DB_MAX_GROUPS];
  memcpy(first_term, in->term, sizeof first_term);
  for (size_t r = 0; r < in->groups; r++) {
    start_intercepts(in, groups->mass, r);
  }
  in->held = commonest_level(in, largest);
  out->converged = maximise(in, groups->mass[largest]);
  for (size_t a = 0; a < in->controls; a++) {
    out->has_slope[a] = false;
    for (size_t l = 0; l < in->levels; l++) {
      out->has_slope[a] |=
          !db_is_dropped(in->hessian, (int32_t)in->size, (int32_t)slope_at(in, a, l));
    }
  }
  in->held = in->levels;
  for (size_t r = 0; r < in->groups; r++) {
    bool solved = out->converged && first_term[r] != NO_TERM;
    if (solved && merges && first_term[r] == (int32_t)largest) {
      for (size_t other = 0; other < in->groups; other++) {
        in->term[other] = other == r ? (int32_t)r : NO_TERM;
      }
      start_intercepts(in, groups->mass, r);
      solved = maximise(in, groups->mass[r]);
    }
    for (size_t l = 0; !solved && l < in->levels; l++) {
      out->intercept[r + l * in->groups] = NAN;
    }
  }
}

/* With the largest group's chances set. */
static void add_effects(const work *in, const db_strip *strip, const double *weight,
                        double *scores) {
  double expected[DB_STRIP];
  for (size_t l = 0; l < in->levels; l++) {
    const double *chance = in->chance + l * DB_STRIP, *slope = in->out->slope;
    vectors_of(in)->multiply(weight, chance, strip->count, expected);
    for (size_t m = 0; m < in->levels; m++) {
      const double both = vectors_of(in)->dot(expected, in->chance + m * DB_STRIP, strip->count);
      for (size_t a = 0; a < in->controls; a++) {
        in->out->effect[a + l * in->controls] +=
            both * (slope[a + l * in->controls] - slope[a + m * in->controls]);
      }
    }
    const db_records *records = in->fit->cases->records;
    for (int32_t i = 0; scores && i < strip->count; i++) {
      const int32_t record = strip->record[i];
      double *own = scores + 2 * ((size_t)record + l * records->n);
      own[0] = weight[i] * ((size_t)in->code[record] == l + 1) - expected[i];
      own[1] = weight[i] * expected[i] * (1 - chance[i]) / db_frequency(records, record);
    }
  }
}

static void describe(work *in, const double *mass, size_t largest, double *scores) {
  const db_vectors *vectors = vectors_of(in);
  db_multinomial_fit *out = in->out;
  double weight[DB_STRIP], member[DB_STRIP], total = 0;
  memset(out->margin, 0, sizeof(double) * in->groups * in->levels);
  memset(out->effect, 0, sizeof(double) * in->controls * in->levels);
  memset(out->apart, 0, sizeof(double) * in->controls * in->groups);
  DB_EACH_STRIP(strip, &in->fit->strips) {
    const int32_t count = strip->count;
    predict(in, strip);
    vectors->multiply(strip->weight, strip->row, count, weight);
    total += vectors->total(weight, count);
    for (size_t r = 0; r < in->groups; r++) {
      set_chances(in, count, r);
      for (size_t l = 0; l < in->levels; l++) {
        out->margin[r + l * in->groups] += vectors->dot(weight, in->chance + l * DB_STRIP, count);
      }
      db_weigh_members(in->fit, strip, (int32_t)r, strip->weight, member);
      for (size_t a = 0; mass[r] > 0 && a < in->controls; a++) {
        out->apart[a + r * in->controls] +=
            vectors->dot(member, strip->x + a * count, count) / mass[r];
      }
      if (r == largest) {
        add_effects(in, strip, weight, scores);
      }
    }
  }
  for (size_t at = 0; at < in->groups * in->levels; at++) {
    out->margin[at] =
        isfinite(out->intercept[at]) ? out->margin[at] / total : exp(out->intercept[at]);
  }
  for (size_t at = 0; at < in->controls * in->levels; at++) {
    out->effect[at] /= total;
  }
}

/* Between the controls' own units and those of the strips. */
static void rescale(const work *in, double power, size_t columns, double *x) {
  for (size_t at = 0; at < in->controls * columns; at++) {
    const db_outcome *control = in->fit->regression->control + at % in->controls;
    x[at] = isfinite(x[at]) ? x[at] * pow(control->scale[in->fit->cases->subgroup], power) : 0;
  }
}

void db_fit_multinomial(db_fit *fit, const db_question *question, db_multinomial_fit *out,
                        double *scores) {
  work *in = out->work;
  const db_group_summary *groups = &question->groups;
  in->fit = fit;
  in->out = out;
  in->code = question->outcome->code;
  in->levels = (size_t)question->outcome->columns;
  in->size = in->levels * (in->groups + in->controls);
  size_t largest = 0;
  for (size_t r = 0; r < in->groups; r++) {
    const bool is_larger =
        !has_means(in, groups, largest) || groups->mass[r] > groups->mass[largest];
    largest = has_means(in, groups, r) && is_larger ? r : largest;
  }
  rescale(in, 1, in->levels, out->slope);
  fit_stages(in, groups, largest);
  describe(in, groups->mass, largest, scores);
  rescale(in, -1, in->levels, out->slope);
  rescale(in, -1, in->levels, out->effect);
  rescale(in, 1, in->groups, out->apart);
}
