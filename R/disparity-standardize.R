#' Direct standardisation over subgroups
#'
#' Averages each group's means over some subgroup variables, such as age band and sex, with the same
#' weights for every group and every remaining subgroup. The weights count as exact.
#'
#' A band in which nobody has an outcome, as with `missing = "omit"` if nobody is eligible, is left
#' out for that outcome, with a message. If only one group or remaining subgroup has nobody in a
#' band, its mean is `NA`, with a warning: leaving the band out for it alone would compare unlike
#' mixes. Merge bands or groups, or give that band a weight of zero.
#'
#' Ratios and odds ratios are those of the standardised means. Counts are added over the bands.
#' `"standardized_gaps"` are over the bands' average standard deviation. Totals and coefficients are
#' not kept. [update()], [add_replicates()] and [disparity_sensitivity()] standardise again.
#'
#' @param fit A fit from [disparity()] or [disparity_audit()], with subgroups.
#' @param over Character vector or one-sided formula: some of the fit's subgroup variables.
#' @param standard Data frame with those variables and each band's `weight`, such as a population's
#'   count. By default it is the mix of all the records that have the outcome, or of their exposure.
#' @return A `disparity` fit without the variables `over`.
#' @examples
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(rate ~ product, simulated_loans, race, replicates = 50, seed = 1)
#' disparity_standardize(fit, "product")
#' @export
disparity_standardize <- function(fit, over, standard = NULL) {
  fit <- check_fit(fit)
  over <- check_over(over, fit)
  bands <- subgroup_levels(fit$subgroups[over])
  kept <- subgroup_levels(fit$subgroups[setdiff(names(fit$subgroups), over)])
  notes <- noting({
    weights <- band_weights(fit, bands, if (!is.null(standard)) standard_weights(standard, bands))
    map <- standard_map(fit$statistics, bands, kept, weights)
    warn_about_empty_bands(fit, map, bands, kept, weights)
  })
  new <- fit
  new$subgroups <- kept$table
  new$statistics <- standardized_statistics(fit$statistics, map, kept)
  new$support <- standardized_support(fit$support, map[map$part == "mean", ])
  estimates <- new$statistics$estimate
  new$variance <- combined_variance(fit$variance, map, fit$statistics$estimate, estimates)
  if (!is.null(fit$variance$basis)) new$variance$basis <- standardized_basis(fit, map)
  new$standardized <- list(fit = fit, over = over, standard = standard[c(over, "weight")])
  new$notes <- noting(check_results(new), vctrs::vec_rbind(notes, fit$notes), quiet = TRUE)
  check_fit(new)
}

unstandardized <- function(fit) {
  if (is.null(fit$standardized)) fit else unstandardized(check_fit(fit$standardized$fit))
}

# Does to `fit` what made `model` of its own unstandardized fit.
standardized_like <- function(fit, model) {
  how <- model$standardized
  if (is.null(how)) {
    return(fit)
  }
  disparity_standardize(standardized_like(fit, how$fit), how$over, how$standard)
}

standard_field <- function(fit) {
  how <- fit$standardized
  if (!is.null(how)) {
    to <- if (is.null(how$standard)) "the records' own mix" else "a given standard"
    c(standard_field(how$fit), "Standardized over" = paste0(toString(how$over), ", to ", to))
  }
}

# What is added over the bands, and what is no average of theirs.
added_parts <- c("count", "everyone", "time")
fitted_parts <- c("coefficient", "baseline", "arbitrary", "odds_scale")

# As in R/variance-combine.R, with each term's `part`. `weights` are outcomes x bands.
standard_map <- function(statistics, bands, kept, weights) {
  from <- which(!statistics$part %in% fitted_parts)
  own <- statistics[from, ]
  outcome <- match(own$outcome, rownames(weights))
  # A factor's counts go by its name, and its means by its levels.
  by_number <- match(statistics$outcome[match(own$number, statistics$number)], rownames(weights))
  weight <- weights[cbind(ifelse(is.na(outcome), by_number, outcome), bands$index[own$subgroup])]
  keys <- lapply(own[c("part", "outcome", "subgroup", "group", "control")], vctrs::vec_group_id)
  keys$subgroup <- kept$index[own$subgroup]
  to <- combination_index(keys)
  map <- data.frame(from, to, weight, part = own$part)
  map$weight[own$part %in% added_parts] <- 1
  # A subgroup with none of the standard's bands keeps its rows, which are NA.
  has_terms <- summed_terms(weight, map)[to] > 0
  map$weight[!has_terms] <- NA
  map[weight > 0 | !has_terms, ]
}

standardized_statistics <- function(statistics, map, kept) {
  new <- statistics[map$from[match(seq_len(max(map$to)), map$to)], ]
  whole <- new$part %in% added_parts | summed_terms(map$weight, map) > 1 - 1e-9
  sums <- summed_terms(map$weight * statistics$estimate[map$from], map)
  new[c("estimate", "subgroup")] <- list(ifelse(whole, sums, NA_real_), kept$index[new$subgroup])
  do.call(new_statistics, `rownames<-`(new, NULL))
}

standardized_support <- function(support, map) {
  own <- support[map$from, ]
  data.frame(
    effective_size = 1 / summed_terms(map$weight^2 / own$effective_size, map),
    zero_share = summed_terms(map$weight * own$zero_share, map),
    count = summed_terms(own$count, map), events = summed_terms(own$events, map),
    nonzero = summed_terms(own[["nonzero"]] %||% (NA + own$count), map),
    known = summed_terms(own[["known"]] %||% (Inf + own$count), map),
    exact = all(own[["exact"]] %||% FALSE), weak = summed_terms(1 * own$weak, map) > 0
  )
}

# The basis of averages over separate records, in which each term has its `share`. Terms in the
# same clusters add no degrees of freedom.
standardized_basis <- function(fit, map) {
  basis <- fit$variance$basis
  statistics <- fit$statistics
  everyone <- statistics$estimate[part_rows(statistics, "everyone", seq_len(nrow(statistics)))]
  mix <- everyone[map$from] / summed_terms(everyone[map$from], map)[map$to]
  share <- ifelse(map$part %in% added_parts, mix, map$weight)
  clustered <- !is.null(fit$cluster) || has_replicate_weights(fit)
  own <- basis[map$from, ]
  variance <- share^2 * own$square
  average <- function(x, weight) summed_terms(x * weight, map) / summed_terms(weight, map)
  squares <- c("square", "gap_square", "total_square", "gap_total_square")
  shapes <- c("own", "skew", "zero", "negative", "own_skew", "unexplained", "stretch")
  out <- basis[map$from[match(seq_len(max(map$to)), map$to)], ]
  out[squares] <- lapply(own[squares], function(x) summed_terms(share^2 * x, map))
  out[shapes] <- lapply(own[shapes], average, variance)
  out$everyone <- 1 / summed_terms(share^2 / own$everyone, map)
  out$mean <- average(own$mean, share)
  out$sd <- sqrt(average(own$sd^2, variance))
  out$correction <- 1 / average(1 / own$correction, variance)
  out$df <- out$square^2 / summed_terms(variance^2 / own$df, map)
  if (clustered) out$df <- pmin(out$df, c(tapply(own$df, map$to, max)))
  out$lone <- summed_terms(1 * !own$lone, map) == 0
  `rownames<-`(out, NULL)
}
