#' Weights for a two-phase sample
#'
#' White and Opsomer's reweighted expansion estimator. Within each second-phase stratum, the sampled
#' units' weights are scaled to the first phase's total. So are the first phase's replicates, which
#' then carry the variance of both phases. A stratum without sampled units is an error. If a
#' replicate gives them all zero weight, its total is shared as in the full sample, with a warning.
#'
#' If the second phase is a sorted systematic sample, the replicates overstate the variance of the
#' sort variables many times over. Name those in `post_strata`, the most important first: within a
#' stratum, each post-stratum is merged with the next in sorted order until it has `min_size`
#' sampled units, and a remainder joins the last complete one.
#'
#' @param data Data frame: the whole first-phase sample.
#' @param sampled String naming a logical or 0/1 column: who is in the second phase.
#' @param strata,post_strata Character vectors of columns, or one-sided formulas, that define them.
#' @param factors Numeric matrix: the first phase's [replicate_factors()] or whole replicate
#'   weights, which are checked as in [replicate_weights()].
#' @param weights String or one-sided formula: the first-phase weights; by default 1.
#' @param probability String naming the column of second-phase probabilities, needed
#'   for the sampled units only. By default each stratum's sampling fraction.
#' @param min_size Whole number: the fewest sampled units in a post-stratum.
#' @param scale Number that multiplies the sum of squares of the replicates. By default
#'   it is recognised from exact factors, or else taken from their attribute.
#' @return [replicate_weights()] for the records `data[x$rows, ]`, with each one's `cell` after
#'   merging and, for comparison, its `double_expansion`: its weight over its probability.
#' @inherit replicate_factors references
#' @examples
#' # A simulated first phase, of which every fifth unit in sorted order is kept.
#' frame <- data.frame(field = rep(1:2, 500), sex = rbinom(1000, 1, 0.5), y = rnorm(1000))
#' frame$kept[order(frame$field, frame$sex)] <- seq_len(1000) %% 5 == 0
#' factors <- replicate_factors(1000, "sdr")
#' x <- two_phase_weights(frame, "kept", "field", factors, post_strata = "sex")
#' weighted.mean(frame$y[x$rows], x$weights)
#' @export
two_phase_weights <- function(data, sampled, strata, factors, weights = NULL, probability = NULL,
                              post_strata = NULL, min_size = 5, scale = attr(factors, "scale")) {
  n <- nrow(check_data(data))
  inside <- plain_vector(data_column(data, check_string(sampled), "sampled"))
  check_each_row(inside %in% 0:1, "{.arg sampled} must be TRUE or FALSE")
  rows <- which(inside == 1)
  check_replicate_matrix(factors, n, "`factors`")
  weight <- record_weights(weights, data) %||% rep(1, n)
  if (min(weight) == 0) {
    abort_data("{.arg weights} is zero in {first_row(weight == 0)}. Remove such rows.")
  }
  reading <- read_replicates(factors, weight, presumed = TRUE)
  check_reading(reading, "factors")
  if (!reading$factors) factors <- factors / weight
  presumed_scale <- missing(scale)
  type <- if (presumed_scale) recognised_type(reading$ratios)
  if (!is.null(type)) scale <- replicate_scale(type, ncol(factors))
  if (!is_number(scale) || scale <= 0) {
    abort("{.arg scale} must be a positive number, such as 4 / 80.")
  }
  if (presumed_scale) check_replicate_scale(reading$ratios, rep(scale, ncol(factors)))
  stratum <- cell_index(if (!is.null(strata)) named_columns(data, strata, "strata"), n)$index
  sizes <- tabulate(stratum[rows], max(stratum))
  if (any(sizes == 0)) {
    abort_data(
      "Nobody is sampled in the stratum of {first_row(sizes[stratum] == 0)}.",
      "Merge it with a similar one in {.arg strata}."
    )
  }
  chance <- (sizes / tabulate(stratum))[stratum]
  if (!is.null(probability)) {
    chance <- plain_vector(data_column(data, check_string(probability), "probability"))
    valid <- is.numeric(chance) & !is.na(chance) & chance > 0 & chance <= 1
    check_each_row(valid | inside == 0, "{.arg probability} must be above 0 and at most 1")
  }
  cell <- stratum
  if (!is.null(post_strata)) {
    split <- named_columns(data, post_strata, "post_strata")
    cell <- collapse_cells(stratum, split, rows, check_whole(min_size, 1))
  }
  expanded <- weight[rows] / as.double(chance[rows])
  x <- reweighted(weight, factors, cell, rows, expanded, scale)
  x[c("rows", "cell", "double_expansion", "first_phase")] <- list(rows, cell[rows], expanded, n)
  x
}

collapse_cells <- function(stratum, split, rows, min_size) {
  cells <- cell_index(c(list(stratum), split), length(stratum))
  sizes <- tabulate(cells$index[rows], length(cells$first))
  owner <- stratum[cells$first]
  left <- stats::ave(sizes, owner, FUN = function(x) rev(cumsum(rev(x))))
  opens <- !duplicated(owner)
  held <- 0
  for (i in seq_along(sizes)) {
    opens[[i]] <- opens[[i]] || (held >= min_size && left[[i]] >= min_size)
    held <- sizes[[i]] + if (opens[[i]]) 0 else held
  }
  cumsum(opens)[cells$index]
}

# Equations 2 and 4 of White and Opsomer.
reweighted <- function(weight, factors, cell, rows, expanded, scale) {
  own <- cell[rows]
  shares <- expanded / rowsum(expanded, own)[own]
  totals <- unname(rowsum(weight * factors, cell))
  drawn <- expanded * factors[rows, , drop = FALSE]
  sampled <- unname(rowsum(drawn, own))
  replicates <- drawn * (totals / sampled)[own, , drop = FALSE]
  for (r in which(colSums(sampled <= 0) > 0)) {
    is_empty <- sampled[own, r] <= 0
    replicates[is_empty, r] <- (shares * totals[own, r])[is_empty]
  }
  emptied <- sum(colSums(sampled <= 0 & totals != 0) > 0)
  if (emptied > 0) {
    warn("emptied_cell",
      "In {emptied} replicate{?s}, a cell's sampled units all had zero weight.",
      "Raise {.arg min_size} or merge small {.arg strata}."
    )
  }
  weights <- shares * rowsum(weight, cell)[own]
  new_replicate_weights(weights, unname(replicates), rep(scale, ncol(factors)))
}
