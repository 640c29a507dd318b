# A large design's units are dealt at random into bundles, within strata, and the bundles are
# resampled in their place; see src/core/bootstrap/summed.h. With 4,096, that adds about 1% to the
# Monte Carlo error of a standard error, and with the fewest 2%.
bundle_counts <- c(least = 1024, most = 4096)

# The design that the summed job resamples; NULL if that job cannot serve the problem.
summed_design <- function(problem) {
  design <- problem$design
  is_large <- problem$records$n >= problem$records$large
  if (!is_large || isTRUE(design$held) || !is.null(design[["frequency"]])) {
    return(NULL)
  }
  most <- .Call(C_most_summed_units, problem)
  sizes <- design$stratum_units %||% design$n
  if (max(sum(sizes), length(design$unit_scale)) <= min(most, 2 * bundle_counts[["most"]])) {
    return(design)
  }
  count <- min(most - 2 * length(sizes), bundle_counts[["most"]])
  if (count >= bundle_counts[["least"]] && is.null(design$ways)) {
    bundled_design(design, sizes, pmin(sizes, 2L + floor(count * sizes / sum(sizes))), problem$seed)
  }
}

# Each stratum has `sizes` units, and gets `counts` bundles of nearly equal numbers of them.
bundled_design <- function(design, sizes, counts, seed) {
  counts <- as.integer(counts)
  stratum <- rep(seq_along(sizes), sizes)
  shuffled <- with_own_seed("estimator", seed %||% 0, 0, order(stratum, stats::runif(sum(sizes))))
  bundle <- integer(sum(sizes))
  bundle[shuffled] <- sequence(sizes) %% counts[stratum] + 1L + cumsum(c(0L, counts))[stratum]
  list(
    n = design$n, unit = if (is.null(design$unit)) bundle else bundle[design$unit],
    stratum_units = counts, stratum_draws = counts - 1L,
    unit_scale = rep(counts / (counts - 1), counts)
  )
}
