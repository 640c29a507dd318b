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
    variance$recalibrated <- recalibration(variance$shapes, fit, problem)
  } else {
    errors <- resurvey_errors(problem, fit$seed, threads)
    variance$table_errors <- with_columns(errors, nrow(fit$statistics))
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
  problem$estimator$stage <- "with a resurveyed area table (see `widen`), number"
  run <- if (batch_size(problem) == 1) spread_replicates else run_replicates
  draws <- run(problem, seed, 2L, 2L * plan$pairs, threads, function(done) NULL, ...)$dual
  draws[c(FALSE, TRUE), , drop = FALSE] - draws[c(TRUE, FALSE), , drop = FALSE]
}

# For each statistic: its `bias`, and how many times as large the standard errors of
# the `means` and `gaps` are with the expected counts.
recalibration <- function(shapes, fit, problem) {
  estimate <- function(problem) {
    point_estimate(problem$estimator, problem)$estimate[seq_len(nrow(fit$statistics))]
  }
  observed <- estimate(problem)
  problem <- with_source(problem, problem$source$recalibrate(problem$source))
  expected <- estimate_shapes(fit, problem)
  spread <- function(part) sqrt(expected[[part]]$square / shapes[[part]]$square)
  data.frame(bias = observed - estimate(problem), means = spread("means"), gaps = spread("gaps"))
}

# For a view's estimates: the `bias` and `variance` due to the table, from `draws`
# resurveys, and the `spread` of an estimate without that bias, over that of this one.
table_noise <- function(view, variance) {
  known <- function(x, otherwise = 0) replace(x, !is.finite(x), otherwise)
  changes <- function(x) {
    scaled <- function(at, slope) x[, at, drop = FALSE] * rep(slope, each = nrow(x))
    Reduce(`+`, Map(scaled, view$inputs, view$slopes))
  }
  noise <- list(bias = 0, variance = 0, draws = 0, spread = 1)
  if (!is.null(variance$table_errors)) {
    errors <- changes(variance$table_errors)
    noise$bias <- known(colMeans(errors, na.rm = TRUE))
    noise$variance <- known(column_sds(errors)^2)
    noise$draws <- nrow(errors)
  } else if (!is.null(variance$recalibrated)) {
    found <- variance$recalibrated
    spread <- if (view$against_reference) found$gaps else found$means
    noise$bias <- known(c(changes(t(found$bias))))
    noise$spread <- known(spread[view$inputs[[1]]], 1)
  }
  noise
}

# Extends a reach to take in the interval of the estimate without the bias.
with_table_bias <- function(reach, noise) {
  bias <- rep_len(noise$bias, nrow(reach))
  pmax(reach, noise$spread * reach + cbind(bias, -bias))
}
