/* Every routine that R calls. R code names them C_<name>. */
#ifndef CALLS_H
#define CALLS_H

#include "glue.h"

#define EACH_CALL(X0, X1, X2)                                                                      \
  X0(available_lanes)                                                                              \
  X2(bootstrap)                                                                                    \
  X1(centres)                                                                                      \
  X2(column_covariances)                                                                           \
  X2(combine_columns)                                                                              \
  X1(digest)                                                                                       \
  X1(distinct)                                                                                     \
  X2(drawn_probabilities)                                                                          \
  X2(fit_birdie)                                                                                   \
  X1(fit_known)                                                                                    \
  X2(fit_logit)                                                                                    \
  X2(fit_means)                                                                                    \
  X2(fit_make_up)                                                                                  \
  X2(fit_sorting)                                                                                  \
  X1(fit_tilt)                                                                                     \
  X1(fitted_columns)                                                                               \
  X1(fitted_probabilities)                                                                         \
  X1(logit_scores)                                                                                 \
  X2(mean_influences)                                                                              \
  X1(memberships)                                                                                  \
  X1(own_seed)                                                                                     \
  X1(most_summed_units)                                                                            \
  X2(pack_records)                                                                                 \
  X1(residuals)                                                                                    \
  X1(point_estimate)                                                                               \
  X1(probe_bits)                                                                                   \
  X1(probe_prior)                                                                                  \
  X1(probe_table)                                                                                  \
  X1(probe_variates)                                                                               \
  X2(rake)                                                                                         \
  X1(replicate_factors)                                                                            \
  X2(replicate_weights)                                                                            \
  X2(sample_birdie)                                                                                \
  X1(settle_records)                                                                               \
  X1(share_factors)                                                                                \
  X2(shifted_estimates)                                                                            \
  X1(sign_distribution)                                                                            \
  X2(weighted_means)

#define DECLARE_0(name) SEXP call_##name(void);
#define DECLARE_1(name) SEXP call_##name(SEXP);
#define DECLARE_2(name) SEXP call_##name(SEXP, SEXP);
EACH_CALL(DECLARE_0, DECLARE_1, DECLARE_2)

#endif
