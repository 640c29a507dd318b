# Allowances for estimates of a numeric outcome that rest on few records or clusters.

# The reach that sampling alone calls for, given its standard error `se`.
#
# The variance is corrected for its bias, and Student's t for its noise. A sample
# that missed the outcome's long tail has both a low estimate and a low variance, so
# on that side the variance is taken at the limit, as in a score interval.
numeric_reach <- function(view, variance, se) {
  shape <- view_shape(view, variance)
  correlation <- cluster_correlation(view$statistics, variance)
  weights <- with_clustering(shape$weights, correlation[view$inputs[[1]]])
  slope <- view$slopes[[1]]
  modelled <- abs(slope) * shape$outcome$sd * sqrt(weights$square)
  corrected <- sqrt(weights$correction) *
    unshrunk(se, modelled, weights$square, shape$outcome$pseudo_records)
  growth <- variance$shapes$linear * slope * shape$outcome$skew * shape$outcome$sd * weights$tilt
  growth[is.na(growth)] <- 0
  function(z) {
    lean <- z^2 * pmax(cbind(-growth, growth), 0) / 2
    reach <- lean + sqrt((student_quantile(z, weights$df) * corrected)^2 + lean^2)
    reach[is.na(weights$df), ] <- (z * se)[is.na(weights$df)]
    reach[is.na(weights$square), ] <- Inf
    reach
  }
}

# A prior worth some records steadies the replicates, though it adds no knowledge.
# This undoes that, up to the standard error that least squares would have.
unshrunk <- function(se, least_squares, square, pseudo_records) {
  pmax(se, pmin(least_squares, se * (1 + pseudo_records * square)), na.rm = TRUE)
}

# Why a mean's interval may fall short even so, in the form of an estimator's `doubts`.
interval_doubts <- function(fit) {
  shapes <- fit$variance$shapes
  if (is.null(shapes)) {
    return(NULL)
  }
  weights <- with_clustering(shapes$means, cluster_correlation(fit$statistics, fit$variance))
  outcome <- shapes$outcome
  numeric <- !outcome$rate & !weights$lone
  skew <- outcome$skew * weights$tilt / sqrt(weights$square * weights$design_effect)
  # A small group's own skew falls well short of its population's.
  skewed <- abs(skew) > ifelse(outcome$own_skew, 0.2, 0.7)
  few <- numeric & (weights$df < 2.99 | is.na(weights$square))
  list(
    list(
      which = weights$lone, remedy = "Merge subgroups, or use finer clusters.",
      text = "These estimates rest on one record or cluster, so they have no standard error"
    ),
    list(
      which = few, remedy = "Report them with that caution, or pool more records.",
      text = "These estimates rest on too few records or clusters for a reliable interval"
    ),
    list(
      which = numeric & shapes$linear & outcome$sd == 0,
      text = "The outcome never varies among the records behind these estimates, beyond what any
              controls determine, so their intervals have no width",
      remedy = "If it marks an event, make it logical."
    ),
    list(
      which = numeric & !few & skewed,
      text = "These estimates and their gaps rest on too few records for so skewed or rare an
              outcome, and their intervals may fall short",
      remedy = "Take its logarithm, cut it into a rate such as `y > 0`, or pool more records."
    )
  )
}
