# What BISG offers against the noise in its area table; see R/table-resurvey.R.

# list(source, pairs): a source whose replicates come in pairs, a plausible true
# table and then a new survey of it, and how many pairs are worth drawing.
resurveyed_bisg <- function(source) {
  priors <- source$priors
  kept <- priors[c("groups", "parent", "share", "zero_counts")]
  source$priors <- c(kept, priors$resurvey, factor_columns = 0L)
  source$factors <- lapply(source$factors, replace, "resample", FALSE)
  # Drawing a very large table would cost more than all the replicates.
  list(source = source, pairs = if (length(priors$parent) > 50000) 16L else 64L)
}

# The source with each surveyed area's expected true shares, which make its probabilities calibrated
# given the survey. Its draws are then of what the survey leaves unknown of them.
denoised_bisg <- function(source) {
  priors <- source$priors
  surveyed <- which(colSums(priors$resurvey$shape) > 0)
  model <- lapply(priors$resurvey, function(x) x[, surveyed, drop = FALSE])
  published <- priors$share[, surveyed, drop = FALSE]
  is_drawn <- priors$share > 0 | zero_readings[[priors$zero_counts + 1]] != "fixed"
  # A count that keeps a part of its survey's weight has that part of the survey's variance left.
  left <- array(1, dim(priors$share))
  left[, surveyed] <- sqrt(model$scale)
  priors$share[, surveyed] <- expected_shares(model, published)
  if (!is.null(priors$sd)) priors$sd <- priors$sd * is_drawn * left
  if (!is.null(priors$factor)) {
    priors$factor <- priors$factor * c(left[rep(seq_len(nrow(left)), priors$factor_columns), ])
  }
  source[c("resurvey", "zero_share")] <- NULL
  replace(source, c("priors", "denoised"), list(priors, TRUE))
}

# The share of each group's weight, in each subgroup, that comes from cells
# estimated at zero when those stand at the mean of their draws.
zero_count_share <- function(problem) {
  reading <- zero_readings[[problem$source$priors$zero_counts + 1]]
  fill <- c(normal = stats::dnorm(0), uniform = sqrt(3), fixed = 0)[[reading]]
  records <- problem$records
  source <- problem$source[!names(problem$source) %in% c("raked_by", "sorted_by")]
  is_zero <- source$priors$share == 0
  source$priors$share <- source$priors$share + is_zero * fill * source$priors$sd
  cells <- place_cells(records, source$node)
  subgroup <- cells$subgroup
  records[c("subgroup", "subgroups", "outcomes")] <- list(cells$index, length(subgroup), list())
  mass <- matrix(weighted_sums(records, source)$mass, records$groups)
  totals <- function(x) t(rowsum(t(x), subgroup))
  shares <- matrix(NA_real_, records$groups, problem$records$subgroups)
  shares[, sort(unique(subgroup))] <- totals(mass * is_zero[, cells$place]) / totals(mass)
  without_nan(c(shares))
}
