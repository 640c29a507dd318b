# What noise in an area table does to an estimate, measured by surveying
# plausible true tables again (see R/table-resurvey.R).

# A row for each resurvey: the statistics from the new survey minus those from
# the table that it surveyed. The records and names are held fixed.
resurvey_errors <- function(problem, seed, threads, ...) {
  if (is.null(problem$source$resurvey)) {
    return(NULL)
  }
  plan <- problem$source$resurvey(problem$source)
  problem$source <- plan$source
  problem$design <- list(held = TRUE)
  draws <- run_replicates(problem, seed, 2L, 2L * plan$pairs, threads, ...)$dual
  draws[c(FALSE, TRUE), , drop = FALSE] - draws[c(TRUE, FALSE), , drop = FALSE]
}

# list(bias, variance, draws) for the estimates of a view; zero where unknown.
table_noise <- function(view, variance) {
  errors <- Reduce(`+`, Map(function(at, slope) {
    variance$table_errors[, at, drop = FALSE] * rep(slope, each = nrow(variance$table_errors))
  }, view$inputs, view$slopes))
  known <- function(x) replace(x, is.na(x), 0)
  list(
    bias = known(colMeans(errors, na.rm = TRUE)), variance = known(column_sds(errors)^2),
    draws = nrow(errors)
  )
}

# Stretches centered limits about the estimate until they allow for the sampling
# of records plus the table's noise, then adds the bias on the side it calls for.
widen_limits <- function(limits, view, variance) {
  noise <- table_noise(view, variance)
  dual <- standard_errors(view, variance, "dual")
  needed <- sqrt(standard_errors(view, variance, "single")^2 + noise$variance)
  stretch <- pmax(1, ifelse(dual > 0, needed / dual, 1), na.rm = TRUE)
  view$estimate + stretch * (limits - view$estimate) -
    cbind(pmax(noise$bias, 0), pmin(noise$bias, 0))
}
