#include "tangent.h"

#include "../base/ascent.h"
#include "../base/cholesky.h"

/* On the link's scale: the greatest standard errors of an intercept, and of what a slope adds to
 * the records that inform it. */
#define MOST_INTERCEPT_ERROR 0.35
#define MOST_SLOPE_ERROR 0.15

/* Of a group's information, over itself. */
#define MOST_INFORMATION_ERROR 0.3

/* The part of the time that may be set aside. */
#define MOST_ASIDE 0.002

/* The bend is taken over a unit about the intercept. */
enum { BELOW, AT, ABOVE, POINTS };

/* Sums that the tangent does not keep. Each `square` is of single records' weighted scores. */
typedef struct {
  double term_information[DB_MAX_GROUPS], information[DB_MAX_GROUPS][POINTS];
  double group_square[DB_MAX_GROUPS], information_square[DB_MAX_GROUPS], square;
  double bin_weight[DB_BINS];
  double member[DB_MAX_GROUPS]; /* by time */
  double *cube, *whole;         /* slopes: by the information, of |x|^3 and x^2 */
  double highest;               /* of eta */
} totals;

size_t db_tangent_size(const db_regression *regression) {
  return db_lay_out_tangent(regression).size;
}

bool db_can_step(const double *tangent) { return tangent[0] == 1; }

static int32_t term_of(const db_fit *fit, int32_t group) {
  return fit->role[group] == DB_OWN_TERM ? group : fit->solution.largest;
}

/* Where a group's equation is taken. */
static double finite_intercept(const db_fit *fit, int32_t group) {
  const double *intercept = fit->solution.intercept;
  return intercept[isinf(intercept[group]) ? fit->solution.largest : group];
}

static double single_squares(const db_fit *fit, const db_strip *strip, const double *weight,
                             const double *score) {
  double total = 0;
  for (int32_t i = 0; i < strip->count; i++) {
    const double own = weight[i] * score[i];
    total += own * own / db_frequency(fit->cases->records, strip->record[i]);
  }
  return total;
}

double db_add_columns(const db_fit *fit, const db_strip *strip, const double *weight, size_t stride,
                      double *out) {
  const db_regression *regression = fit->regression;
  const db_vectors *vectors = regression->walk.vectors;
  for (size_t a = 0; a < (size_t)regression->controls; a++) {
    out[a * stride] += vectors->dot(weight, strip->x + a * strip->count, strip->count);
  }
  for (int32_t f = 0; f < regression->factors; f++) {
    for (int32_t i = 0; i < strip->count; i++) {
      out[db_slope_of(regression, f, strip->record[i]) * stride] += weight[i];
    }
  }
  return vectors->total(weight, strip->count);
}

static void add_group(const db_fit *fit, const db_strip *strip, int32_t group, totals *sums,
                      double *tangent) {
  const db_vectors *vectors = fit->regression->walk.vectors;
  const db_tangent_layout at = db_lay_out_tangent(fit->regression);
  const db_scored *now = &fit->now;
  const size_t first = (size_t)group * db_slope_count(fit->regression);
  double member[DB_ROWS], score[DB_ROWS], information[DB_ROWS];
  if (fit->role[group] == DB_OWN_TERM) {
    vectors->multiply(now->member + group * DB_ROWS, now->weight, strip->count, member);
    vectors->multiply(member, now->own_information + group * DB_ROWS, strip->count, member);
    sums->term_information[group] +=
        db_add_columns(fit, strip, member, 1, tangent + at.term_mean + first);
  }
  db_weigh_members(fit, strip, group, now->time, member);
  sums->member[group] += db_add_columns(fit, strip, member, 1, fit->scores + first);
  db_weigh_members(fit, strip, group, now->weight, member);
  for (int32_t point = BELOW; !isnan(fit->solution.intercept[group]) && point < POINTS; point++) {
    const double intercept = finite_intercept(fit, group) + 0.5 * (point - AT);
    db_differentiate(now->predictors, intercept, now->y, score, information);
    sums->information[group][point] += vectors->dot(information, member, strip->count);
    if (point == AT) {
      sums->group_square[group] += single_squares(fit, strip, member, score);
      sums->information_square[group] += single_squares(fit, strip, member, information);
      vectors->multiply(information, member, strip->count, information);
      db_add_columns(fit, strip, information, 1, tangent + at.own_mean + first);
    }
  }
}

static void add_slopes(const db_fit *fit, const db_strip *strip, totals *sums, double *tangent) {
  const db_vectors *vectors = fit->regression->walk.vectors;
  const db_tangent_layout at = db_lay_out_tangent(fit->regression);
  const db_scored *now = &fit->now;
  const size_t controls = (size_t)fit->regression->controls,
               slopes = db_slope_count(fit->regression);
  const int32_t count = strip->count;
  double information[DB_ROWS], weighted[DB_ROWS], counted[DB_ROWS];
  int32_t bin[DB_ROWS];
  vectors->multiply(now->weight, now->information, count, information);
  sums->square += single_squares(fit, strip, now->weight, now->score);
  for (int32_t i = 0; i < count; i++) {
    bin[i] = db_bin_of(now->eta[i]);
    counted[i] = now->time[i] * strip->row[i];
    sums->bin_weight[bin[i]] += counted[i];
    sums->highest = now->eta[i] > sums->highest ? now->eta[i] : sums->highest;
  }
  for (size_t a = 0; a < controls; a++) {
    const double *x = strip->x + a * count;
    double *by_bin = tangent + at.bin_mean + a * DB_BINS, cube = 0;
    vectors->multiply(information, x, count, weighted);
    db_add_columns(fit, strip, weighted, 1, tangent + at.factor + a * slopes);
    for (int32_t i = 0; i < count; i++) {
      by_bin[bin[i]] += counted[i] * x[i];
      cube += weighted[i] * x[i] * fabs(x[i]);
    }
    sums->cube[a] += cube;
  }
  for (int32_t f = 0; f < fit->regression->factors; f++) {
    for (int32_t i = 0; i < count; i++) {
      const size_t a = db_slope_of(fit->regression, f, strip->record[i]);
      tangent[at.owner + a - controls] = f;
      tangent[at.bin_mean + (size_t)bin[i] + a * DB_BINS] += counted[i];
      for (int32_t other = 0; other < fit->regression->factors; other++) {
        tangent[at.factor + db_slope_of(fit->regression, other, strip->record[i]) + a * slopes] +=
            information[i];
      }
    }
  }
  db_time_aside(fit, strip, -1, counted);
  tangent[at.time_aside] += vectors->dot(counted, strip->row, count);
  vectors->multiply(counted, strip->row, count, counted);
  tangent[at.events_aside] += vectors->dot(counted, now->y, count);
}

/* A step follows the link's curve however far it goes, unless that is a probit. */
static bool is_precise(const db_fit *fit, const totals *sums, int32_t group) {
  const double information = sums->information[group][AT];
  const bool is_near = sqrt(sums->group_square[group]) < MOST_INTERCEPT_ERROR * information;
  return fit->role[group] != DB_LEFT_OUT && (is_near || fit->regression->family != DB_PROBIT) &&
         sqrt(sums->information_square[group]) < MOST_INFORMATION_ERROR * information;
}

/* Turns the groups' sums into means, and profiles the terms out of the slopes' information. Returns
 * whether the intercepts are precise. */
static bool finish_groups(const db_fit *fit, const totals *sums, double *tangent) {
  const db_tangent_layout at = db_lay_out_tangent(fit->regression);
  const size_t slopes = db_slope_count(fit->regression);
  bool precise = true;
  for (int32_t r = 0; r < fit->regression->groups; r++) {
    const double *information = sums->information[r];
    const bool present = fit->question->groups.mass[r] > 0 && !isnan(fit->question->groups.mean[r]);
    double *term_mean = tangent + at.term_mean + r * slopes;
    for (size_t a = 0; present && a < slopes; a++) {
      double *own_mean = tangent + at.own_mean + a + r * slopes;
      *own_mean = *own_mean / information[AT] - fit->scores[a + r * slopes] / sums->member[r];
      term_mean[a] /= fit->role[r] == DB_OWN_TERM ? sums->term_information[r] : 1;
    }
    db_add_outer(term_mean, slopes, -sums->term_information[r], tangent + at.factor);
    const double first = fit->coefficient[0] + db_group_coefficients(fit)[term_of(fit, r)];
    tangent[at.first_intercept + r] = present ? first : NAN;
    tangent[at.intercept + r] = present ? finite_intercept(fit, r) : NAN;
    tangent[at.bend + r] = log(information[ABOVE] / information[BELOW]);
    precise &= !present || (isfinite(tangent[at.bend + r]) && is_precise(fit, sums, r));
  }
  for (int32_t r = 0; r < fit->regression->groups; r++) {
    const double *term_mean = tangent + at.term_mean + term_of(fit, r) * slopes;
    memmove(tangent + at.term_mean + r * slopes, term_mean, sizeof(double) * slopes);
  }
  return precise;
}

/* Factors the slopes' information, and returns whether they are precise. Levels need only be so on
 * the whole, since a rare one moves little else. */
static bool finish_slopes(const db_fit *fit, const totals *sums, double *tangent) {
  const db_tangent_layout at = db_lay_out_tangent(fit->regression);
  const int32_t controls = fit->regression->controls;
  const int32_t slopes = (int32_t)db_slope_count(fit->regression);
  const db_vectors *vectors = fit->regression->walk.vectors;
  const db_control_status *status = fit->solution.status;
  double *factor = tangent + at.factor, *room = tangent + at.slope;
  for (int32_t a = 0; a < slopes; a++) {
    room[a] = a >= controls ? 1e-7 * sums->whole[a] : status[a] == DB_CONTROL_USED ? 0 : INFINITY;
  }
  db_eliminate(factor, slopes, slopes, room);
  const double information = vectors->total(sums->term_information, fit->regression->groups);
  const double dispersion = sums->square / information;
  bool precise = sqrt(dispersion * fit->levels.count / information) < MOST_SLOPE_ERROR;
  for (int32_t a = 0; a < controls; a++) {
    memset(room, 0, sizeof(double) * slopes);
    room[a] = 1;
    db_cholesky_solve(factor, slopes, room);
    const double error = sqrt(dispersion * room[a]) * sums->cube[a] / sums->whole[a];
    precise &= status[a] == DB_CONTROL_REDUNDANT ||
               (!db_is_dropped(factor, slopes, a) && error < MOST_SLOPE_ERROR);
  }
  memcpy(tangent + at.slope, fit->coefficient + 1, sizeof(double) * controls);
  for (int32_t l = 0; l < slopes - controls; l++) {
    tangent[at.slope + (size_t)(controls + l)] =
        l < fit->levels.count ? fit->levels.level[l].effect : 0;
  }
  return precise;
}

void db_find_tangent(db_fit *fit, double *tangent) {
  const db_regression *regression = fit->regression;
  const db_tangent_layout at = db_lay_out_tangent(regression);
  const size_t slopes = db_slope_count(regression);
  if (!fit->solution.informative) {
    return;
  }
  totals sums = {.cube = memset(fit->room, 0, sizeof(double) * slopes),
                 .whole = fit->room + slopes};
  memset(fit->scores, 0, sizeof(double) * slopes * regression->groups);
  DB_EACH_STRIP(strip, &fit->strips) {
    db_predict(fit, strip);
    db_score(fit, strip);
    for (int32_t r = 0; r < regression->groups; r++) {
      add_group(fit, strip, r, &sums, tangent);
    }
    add_slopes(fit, strip, &sums, tangent);
  }
  for (size_t a = 0; a < slopes; a++) {
    sums.whole[a] = tangent[at.factor + a * (slopes + 1)];
    for (size_t bin = 0; bin < DB_BINS; bin++) {
      const double weight = sums.bin_weight[bin];
      tangent[at.bin_mean + bin + a * DB_BINS] *= weight > 0 ? 1 / weight : 0;
    }
  }
  const double time =
      regression->walk.vectors->total(sums.bin_weight, DB_BINS) + tangent[at.time_aside];
  tangent[at.time_aside] /= time;
  tangent[at.events_aside] /= time;
  memcpy(tangent + at.aside, fit->solution.aside, sizeof(double) * (at.size - at.aside));
  const bool is_binned =
      db_is_binomial(regression->family) || db_bin_of(sums.highest) < DB_BINS - 1;
  const bool are_groups_precise = finish_groups(fit, &sums, tangent);
  tangent[at.usable] = finish_slopes(fit, &sums, tangent) && are_groups_precise && is_binned &&
                       tangent[at.time_aside] < MOST_ASIDE;
  tangent[at.largest] = fit->solution.largest;
}
