# What noise in an area table does to an estimate, judged by surveying plausible true tables again
# (R/table-resurvey.R). A regression on the probabilities has a denoised table, and needs none.

with_table_noise <- function(variance, fit, problem, threads) {
  if (fit$widen && !is.null(problem$source$resurvey) && !can(fit$estimator, "any race model")) {
    variance$table_errors <- resurvey_errors(problem, fit$seed, threads)
  }
  variance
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

has_table_bias <- function(fit) identical(widened_for(fit$variance), "table noise")

table_bias <- function(view, variance) {
  bias <- possible_bias(variance)$bias
  Reduce(`+`, Map(function(at, slope) slope * bias[at], view$inputs, view$slopes))
}
