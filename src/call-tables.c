/* Covariances of replicate tables. */
#include <math.h>

#include "calls.h"
#include "core/tables/covariance.h"

/* From share[groups x areas] and replicates[areas x groups x draws], a factor
 * of each area's share covariance: the scaled deviations themselves if `joint`,
 * and otherwise a square one. */
SEXP call_share_factors(SEXP list) {
  const int32_t groups = field_integer(list, "groups", 1, DB_MAX_GROUPS);
  const int32_t draws = field_integer(list, "draws", 1, INT16_MAX);
  const size_t areas = (size_t)field_length(list, "share") / groups;
  const bool joint = field_flag(list, "joint");
  const double *share = field_doubles(list, "share", areas * groups);
  const double *replicates = field_doubles(list, "replicates", areas * groups * draws);
  const size_t size = (size_t)groups * (joint ? draws : groups);
  double *deviation = DB_NEW(&r_arena, groups * draws, double);
  double *covariance = DB_NEW(&r_arena, groups * groups, double);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)(size * areas)));
  for (size_t area = 0; area < areas; area++) {
    double *factor = REAL(out) + area * size;
    db_share_deviations(share + area * groups, replicates + area, areas, groups, draws, deviation);
    for (size_t i = 0; joint && i < size; i++) {
      factor[i] = deviation[i] * sqrt(4.0 / draws);
    }
    if (!joint) {
      db_sdr_covariance(deviation, groups, draws, covariance);
      db_pivoted_factor(covariance, groups, factor);
    }
  }
  UNPROTECT(1);
  return out;
}
