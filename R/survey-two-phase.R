#' Weights for a two-phase sample
#'
#' The reweighted expansion estimator of White and Opsomer. Within each
#' second-phase stratum, the sampled units' weights are scaled to the first
#' phase's total, and the same is done in each of the first phase's
#' replicates, so that those carry the variance of both phases.
#'
#' If the second phase is a sorted systematic sample, the replicates overstate the
#' variance of the sort variables many times over. Name those in `post_strata`.
#'
#' @section Collapsing:
#' Within a stratum, post-strata are taken in sorted order, and each is merged with
#' the next until it has `min_size` sampled units; a remainder joins the last
#' complete one. So list the most important variable first. A stratum without
#' sampled units is an error. If a replicate gives all of a cell's sampled units
#' zero weight, the cell's total in it is shared out as in the full sample, with a
#' warning.
#'
#' @param data Data frame: the whole first-phase sample.
#' @param sampled String naming a logical or 0/1 column: who is in the second phase.
#' @param strata,post_strata Character vectors of columns, or one-sided formulas, that define
#'   the second-phase strata, and what to post-stratify on within them.
#' @param factors Numeric matrix of first-phase replicate factors, from
#'   [replicate_factors()], or of whole replicate weights. They are told apart and
#'   checked as in [replicate_weights()].
#' @param weights String or one-sided formula: the first-phase weights; by default 1.
#' @param probability String naming the column of second-phase probabilities, needed
#'   for the sampled units only. By default each stratum's sampling fraction.
#' @param min_size Whole number: the fewest sampled units in a post-stratum.
#' @param scale Number that multiplies the sum of squares of the replicates. By default
#'   it is recognised from exact factors, or else taken from their attribute.
#' @return [replicate_weights()] for the records `data[x$rows, ]`, with the further
#'   elements `rows`, `cell` (each one's, after collapsing) and `double_expansion`,
#'   each weight over its probability of selection, for comparison.
#' @inherit replicate_factors references
#' @examples
#' # A simulated first phase, of which every fifth unit in sorted order is kept.
#' frame <- data.frame(field = rep(1:2, 500), sex = rbinom(1000, 1, 0.5), y = rnorm(1000))
#' frame$kept[order(frame$field, frame$sex)] <- seq_len(1000) %% 5 == 0
#' factors <- replicate_factors(1000, "sdr")
#' x <- two_phase_weights(frame, "kept", "field", factors, post_strata = "sex")
#' x
#' weighted.mean(frame$y[x$rows], x$weights)
#' @export
two_phase_weights <- function(data, sampled, strata, factors, weights = NULL, probability = NULL,
                              post_strata = NULL, min_size = 5, scale = attr(factors, "scale")) {
  n <- nrow(check_data(data))
  inside <- plain_vector(data_column(data, check_string(sampled), "sampled"))
  if (!all(inside %in% 0:1)) {
    abort_data("{.arg sampled} must be TRUE or FALSE, but is not in {first_row(!inside %in% 0:1)}.")
  }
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
  fraction <- sizes / tabulate(stratum)
  chance <- second_phase_chances(data, probability, rows) %||% fraction[stratum[rows]]
  cell <- stratum
  if (!is.null(post_strata)) {
    split <- named_columns(data, post_strata, "post_strata")
    cell <- collapse_cells(stratum, split, rows, check_whole(min_size, 1))
  }
  out <- reweighted(weight, factors, cell, rows, chance)
  if (out$emptied > 0) {
    warn("emptied_cell",
      "In {out$emptied} replicate{?s}, a cell's sampled units all had zero weight.",
      "Raise {.arg min_size} or merge small {.arg strata}."
    )
  }
  x <- new_replicate_weights(out$weights, out$replicates, rep(scale, ncol(factors)))
  x[c("rows", "cell", "double_expansion")] <- list(rows, cell[rows], weight[rows] / chance)
  x$first_phase <- n
  x
}

second_phase_chances <- function(data, probability, rows) {
  if (is.null(probability)) {
    return(NULL)
  }
  chance <- plain_vector(data_column(data, check_string(probability), "probability"))
  valid <- is.numeric(chance) & !is.na(chance) & chance > 0 & chance <= 1
  bad <- seq_along(chance) %in% rows & !valid
  if (any(bad)) {
    abort_data("{.arg probability} must be above 0 and at most 1, but is not in {first_row(bad)}.")
  }
  as.double(chance[rows])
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

# list(weights, replicates, emptied): equations 2 and 4 of White and Opsomer. Where the factors
# leave a cell's sampled units without weight, its total is shared out as in the full sample;
# `emptied` counts such replicates.
reweighted <- function(weight, factors, cell, rows, chance) {
  own <- cell[rows]
  expanded <- weight[rows] / chance
  shares <- expanded / rowsum(expanded, own)[own]
  totals <- unname(rowsum(weight * factors, cell))
  drawn <- expanded * factors[rows, , drop = FALSE]
  sampled <- unname(rowsum(drawn, own))
  replicates <- drawn * (totals / sampled)[own, , drop = FALSE]
  for (r in which(colSums(sampled <= 0) > 0)) {
    is_empty <- sampled[own, r] <= 0
    replicates[is_empty, r] <- (shares * totals[own, r])[is_empty]
  }
  list(
    weights = shares * rowsum(weight, cell)[own], replicates = unname(replicates),
    emptied = sum(colSums(sampled <= 0 & totals != 0) > 0)
  )
}
