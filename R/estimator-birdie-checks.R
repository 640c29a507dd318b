# When a BIRDiE estimate says more about the prior or the sampler than the records.

# For each group in each subgroup, the prior's share of the weight in the cells that
# its members are in. Beyond 30 records, its strength only guards against overfitting.
prior_share <- function(fit, model, records) {
  if (is.null(model$centring)) {
    return(numeric(records$groups * records$subgroups))
  }
  strength <- min(30, model$centring$strength)
  sizes <- cell_sizes(fit, model, records$groups)
  share <- strength / (sizes + strength)
  # Under `given`, a cell's levels lie in different subgroups.
  cell <- rep(seq_len(model$cells), each = model$levels)
  mass <- if (model$family == "normal") sizes else matrix(fit$sums, records$groups)
  used <- model$subgroup > 0
  by_subgroup <- function(x) rowsum(t(x)[used, , drop = FALSE], model$subgroup[used])
  c(t(by_subgroup(mass * share[, cell, drop = FALSE]) / by_subgroup(mass)))
}

# Groups x cells: the expected number of records.
cell_sizes <- function(fit, model, groups) {
  sums <- array(fit$sums, c(groups, length(fit$sums) / groups / model$cells, model$cells))
  if (model$family == "normal") matrix(sums[, 1, ], groups) else colSums(aperm(sums, c(2, 1, 3)))
}

# How many independent draws each column is worth: the autocorrelations are added up
# in pairs while those are positive (Geyer, 1992).
effective_draws <- function(draws) {
  apply(draws, 2, function(x) {
    x <- x[!is.na(x)] - mean(x, na.rm = TRUE)
    if (length(x) < 2 || all(x == 0)) {
      return(NA_real_)
    }
    power <- Mod(stats::fft(c(x, numeric(stats::nextn(2 * length(x)) - length(x)))))^2
    covariance <- Re(stats::fft(power, inverse = TRUE))[seq_len(length(x) %/% 2 * 2)]
    pairs <- colSums(matrix(covariance / covariance[[1]], 2))
    length(x) / max(1, 2 * sum(pairs[cumsum(pairs <= 0) == 0]) - 1)
  })
}

# The `warnings` of a bound estimator, from each outcome's result.
birdie_warnings <- function(results, estimator) {
  # Areas are expected to be small, and intervals allow for that.
  most <- if (isTRUE(estimator$in_areas)) 1 else 0.5
  each <- function(f) unlist(lapply(results, function(x) rep_len(f(x), length(x$means))))
  has_few <- function(result) if (estimator$random) effective_draws(result$draws) < 40 else FALSE
  list(
    list(
      id = "small_cells", which = each(function(result) result$prior_share > most),
      text = "The cells are so small that the prior dominates these estimates",
      remedy = "They rest on each group's effect being the same in all cells. Larger `cells`, or
                the mixed model, would let it vary."
    ),
    list(
      id = "few_draws", which = each(has_few),
      text = "The Gibbs sampler has under 40 effective draws of these estimates",
      remedy = "They will change with the seed. Raise `draws`, or use `algorithm = \"em\"`."
    )
  )
}
