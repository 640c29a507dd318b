# What noise in an area table does to the weighted estimator, measured by
# surveying plausible true tables again (see R/table-resurvey.R).

# A row for each resurvey: the estimates from the new survey minus those from
# the table that it surveyed. The records and names are held fixed.
resurvey_errors <- function(problem, seed, threads, ...) {
  priors <- problem$source$priors
  if (is.null(priors$resurvey)) {
    return(NULL)
  }
  # Drawing a very large table would cost more than all the replicates.
  pairs <- if (length(priors$parent) > 50000) 16L else 64L
  problem$source$priors <- c(
    priors[c("groups", "parent", "share", "zero_counts")], priors$resurvey,
    factor_columns = 0L
  )
  problem$source$resample_names <- FALSE
  problem$design <- list(held = TRUE)
  draws <- run_replicates(problem, seed, 2L, 2L * pairs, threads, ...)$dual
  draws[c(FALSE, TRUE), , drop = FALSE] - draws[c(TRUE, FALSE), , drop = FALSE]
}

# list(bias, variance, draws) for the estimates of a view; zero where unknown.
table_noise <- function(view) {
  errors <- view$table_errors
  known <- function(x) replace(x, is.na(x), 0)
  list(
    bias = known(colMeans(errors, na.rm = TRUE)),
    variance = known(apply(errors, 2, stats::var, na.rm = TRUE)), draws = nrow(errors)
  )
}

# Stretches centered limits about the estimate until they allow for the sampling
# of records plus the table's noise, then adds the bias on the side it calls for.
widen_limits <- function(limits, view, fit) {
  noise <- table_noise(view)
  dual <- standard_errors(view, fit, "dual")
  needed <- sqrt(standard_errors(view, fit, "single")^2 + noise$variance)
  stretch <- pmax(1, ifelse(dual > 0, needed / dual, 1), na.rm = TRUE)
  view$estimate + stretch * (limits - view$estimate) -
    cbind(pmax(noise$bias, 0), pmin(noise$bias, 0))
}

# The share of each group's weight, in each subgroup, that comes from cells
# estimated at zero when those stand at the mean of their draws.
zero_count_share <- function(problem) {
  priors <- problem$source$priors
  if (is.null(priors$sd)) {
    return(rep(0, length(problem$weighted$mass)))
  }
  fill <- c(normal = stats::dnorm(0), uniform = sqrt(3), fixed = 0)[[priors$zero_counts + 1]]
  sums <- .Call(C_zero_weight, problem, list(fill = fill))
  without_nan(sums$zero / sums$all)
}
