# What noise in an area table does to an estimate (see R/table-resurvey.R). More
# records shrink none of it.
#
# An estimator that averages the outcome is judged by surveying plausible true
# tables again. A regression on the probabilities is flattened by their noise, and
# is judged by repeating it with the table's expected true counts.

with_table_noise <- function(variance, fit, problem, threads) {
  if (!fit$widen || is.null(problem$source$resurvey) || can(fit$estimator, "any race model")) {
    return(variance)
  }
  if (can(fit$estimator, "regression")) {
    variance$recalibrated <- recalibration(problem)
  } else {
    variance$table_errors <- resurvey_errors(problem, fit$seed, threads)
  }
  variance
}

allows_for_table <- function(variance) {
  !is.null(variance$table_errors) || !is.null(variance$recalibrated)
}

# A row for each resurvey: the statistics from the new survey minus those from
# the table that it surveyed. The records and names are held fixed.
resurvey_errors <- function(problem, seed, threads, ...) {
  plan <- problem$source$resurvey(problem$source)
  problem$source <- plan$source
  problem$design <- list(held = TRUE)
  problem$statistic$stage <- "with a resurveyed area table (see `widen`), number"
  run <- if (batch_size(problem) == 1) spread_replicates else run_replicates
  draws <- run(problem, seed, 2L, 2L * plan$pairs, threads, function(done) NULL, ...)$dual
  draws[c(FALSE, TRUE), , drop = FALSE] - draws[c(TRUE, FALSE), , drop = FALSE]
}

# For each statistic: its `bias`, and how many times as large the errors of `means` are with the
# expected counts.
recalibration <- function(problem) {
  expected <- problem
  expected$source <- problem$source$recalibrate(problem$source)
  expected$means <- fit_means(expected, weigh = TRUE)
  data.frame(
    bias = point_estimate(problem)$estimate - point_estimate(expected)$estimate,
    means = sqrt(linear_weights(expected)$square / linear_weights(problem)$square)
  )
}

# For each statistic: the `bias` and `variance` due to the table, and the `spread` of an estimate
# without that bias, over that of this one.
table_noise <- function(variance) {
  errors <- variance$table_errors
  noise <- if (is.null(errors)) {
    list(bias = variance$recalibrated$bias, variance = 0, spread = variance$recalibrated$means)
  } else {
    list(bias = colMeans(errors, na.rm = TRUE), variance = column_sds(errors)^2, spread = 1)
  }
  as.data.frame(Map(finite_or, noise, c(0, 0, 1)))
}

table_bias <- function(view, variance) {
  bias <- table_noise(variance)$bias
  Reduce(`+`, Map(function(at, slope) slope * bias[at], view$inputs, view$slopes))
}
