/* The sign test's bootstrap loop. */
#include "calls.h"
#include "core/survey/sign.h"

static db_sign_method sign_method(SEXP list) {
  if (field_is(list, "method", "plain")) {
    return DB_SIGN_PLAIN;
  }
  if (field_is(list, "method", "pooled")) {
    return DB_SIGN_POOLED;
  }
  return field_is(list, "method", "members") ? DB_SIGN_MEMBERS : DB_SIGN_PREDICTIVE;
}

/* list(mass, tail, chance, deficient): the count's distribution and, for each
 * replicate, the chance of `observed` or more and of one member being below. The
 * chance of exactly `observed` counts for `at_observed`: 1, or a half for mid-p. */
SEXP call_sign_distribution(SEXP list) {
  db_sign sign = {.method = sign_method(list),
                  .n = field_length(list, "residual"),
                  .members = field_integer(list, "members", 1, INT32_MAX - 1),
                  .terms = field_integer(list, "terms", 1, 10000),
                  .ratio = field_number(list, "ratio"),
                  .shift = field_number(list, "shift"),
                  .tie = field_number(list, "tie"),
                  .guarded = field_integer(list, "guarded", 0, 1)};
  check_intact(sign.n > sign.terms, "residual");
  sign.residual = field_doubles(list, "residual", (size_t)sign.n);
  sign.x = field_doubles(list, "x", (size_t)sign.terms * sign.n);
  sign.target_x = field_doubles(list, "target_x", (size_t)sign.terms * sign.members);
  const int32_t replicates = field_integer(list, "replicates", 1, INT32_MAX);
  const int32_t observed = field_integer(list, "observed", 0, sign.members);
  const double at_observed = field_number(list, "at_observed");
  const uint64_t seed = field_seed(list);

  const char *names[] = {"mass", "tail", "chance", "deficient", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *mass = new_doubles(out, 0, (size_t)sign.members + 1);
  double *tail = new_doubles(out, 1, (size_t)replicates);
  double *chance = new_doubles(out, 2, (size_t)replicates);
  int32_t *deficient = new_integers(out, 3, 1);
  db_sign_replicate replicate = db_make_sign_replicate(&sign, &r_arena);
  for (int32_t b = 0; b < replicates; b++) {
    db_poll();
    db_draw_sign(&sign, db_make_stream(seed, DB_FOR_SIGNS, (uint32_t)b), &replicate);
    for (int32_t k = 0; k <= sign.members; k++) {
      mass[k] += replicate.mass[k] / replicates;
    }
    tail[b] = at_observed * replicate.mass[observed];
    for (int32_t k = observed + 1; k <= sign.members; k++) {
      tail[b] += replicate.mass[k];
    }
    chance[b] = replicate.mean_chance;
    *deficient += replicate.deficient;
  }
  UNPROTECT(1);
  return out;
}
