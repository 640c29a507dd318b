# The variance of weighted sums of a fit's statistics. A `map` has a row for each term: it adds its
# `weight` times statistic `from` to sum number `to`. Every sum has some term.

summed_terms <- function(x, map) c(rowsum(x, map$to, reorder = TRUE))

# `old` and `new` are the statistics and the sums in the full sample. A replicate that lacks a term
# takes the full sample's. With `keep`, the sums come after the statistics, and not in their place.
# The basis is left to the caller.
combined_variance <- function(variance, map, old, new, keep = FALSE) {
  combine <- function(x, centre = 0, origin = 0) {
    terms <- list(
      from = map$from, to = map$to, weight = as.double(map$weight), size = length(new),
      centre = rep_len(as.double(centre), length(old))
    )
    sums <- .Call(C_combine_columns, x, terms) + rep(origin, each = nrow(x))
    if (keep) cbind(x, sums) else sums
  }
  for (type in c("dual", "single")) {
    if (!is.null(variance$replicates)) {
      variance$replicates[[type]] <- combine(variance$replicates[[type]], old, new)
    }
    covariance <- variance$covariance[[type]]
    if (!is.null(covariance)) variance$covariance[[type]] <- combine(t(combine(covariance)))
  }
  for (name in c("deviations", "table_errors", "shifts")) {
    if (!is.null(variance[[name]])) variance[[name]] <- combine(variance[[name]])
  }
  noise <- variance$alternative
  if (!is.null(noise)) {
    spread <- summed_terms(map$weight^2 * finite_or(noise$means[map$from], 1), map)
    variance$alternative <- data.frame(
      bias = c(combine(t(noise$bias))),
      means = c(if (keep) noise$means, spread / summed_terms(map$weight^2, map))
    )
  }
  variance
}
