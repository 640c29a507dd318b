# A bias that intervals allow for: that of a noisy table, or the distance to the estimates under
# another assumption, which the records cannot rule out.

# The distance to a bound estimator's alternative is one more shift. But if that has a `cause`, in
# words, default intervals reach as far as its own. The variance then gets an `alternative`: each
# statistic's `bias` if that one is right, and how many times as large the errors of `means` are.
with_alternative <- function(variance, problem) {
  alternative <- problem$blocks[[1]]$estimator$alternative
  if (is.null(alternative)) {
    return(variance)
  }
  other <- alternative_problem(problem)
  bias <- problem$statistic$statistics$estimate - hushed(point_estimate(other))$estimate
  if (is.null(alternative$cause)) {
    return(replace(variance, "shifts", list(rbind(variance$shifts, finite_or(bias, 0)))))
  }
  other$means <- fit_means(other, weigh = TRUE)
  means <- sqrt(linear_weights(other)$square / linear_weights(problem)$square)
  replace(variance, c("alternative", "cause"), list(data.frame(bias, means), alternative$cause))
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
