# A bias that default intervals reach far enough to take in: that of a noisy table, or the distance
# to the estimates under another assumption, which the records cannot rule out.

# If the bound estimator has an alternative, the variance gets that one's `cause`, in words, and an
# `alternative`: each statistic's `bias` if that one is right, and how many times as large the
# errors of `means` are with it.
with_alternative <- function(variance, problem) {
  cause <- problem$blocks[[1]]$estimator$alternative$cause
  if (is.null(cause)) {
    return(variance)
  }
  other <- alternative_problem(problem)
  other$means <- fit_means(other, weigh = TRUE)
  variance$alternative <- data.frame(
    bias = problem$statistic$statistics$estimate - hushed(point_estimate(other))$estimate,
    means = sqrt(linear_weights(other)$square / linear_weights(problem)$square)
  )
  replace(variance, "cause", cause)
}

alternative_problem <- function(problem) {
  problem$blocks <- lapply(problem$blocks, function(block) {
    replace(block, "estimator", list(block$estimator$alternative))
  })
  problem
}

# In words; NULL if intervals are not widened.
widened_for <- function(variance) {
  if (!is.null(possible_bias(variance))) variance[["cause"]] %||% "table noise"
}

# For each statistic: that `bias`, any `variance` due to the table, and the `spread` of an estimate
# without the bias, over that of this one. NULL if there is none.
possible_bias <- function(variance) {
  errors <- variance$table_errors
  found <- if (!is.null(errors)) {
    list(bias = colMeans(errors, na.rm = TRUE), variance = column_sds(errors)^2, spread = 1)
  } else if (!is.null(variance$alternative)) {
    list(bias = variance$alternative$bias, variance = 0, spread = variance$alternative$means)
  }
  if (!is.null(found)) as.data.frame(Map(finite_or, found, c(0, 0, 1)))
}
