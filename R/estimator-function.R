#' Any statistic, as if race were known
#'
#' Gives intervals to whatever you can compute in R from the records, their [memberships()] and
#' their weights, with any race model and design but the sandwich. Write `f` as you would with a 0/1
#' column for each group. Its results get the estimator's allowance for misfit. **Memberships may be
#' negative**; those of `"weighted"` are not, but they understate gaps.
#'
#' @section The function:
#' `f(data, probabilities, weights)` is called on each subgroup's rows: for the estimate, twice in
#' each replicate, and for each column of [replicate_weights()]. A surveyed area table adds up to
#' 256 calls, unless `widen = FALSE`, and misfit some three for each group.
#'
#' * `data` is a fresh copy of the records, in their own order.
#' * `probabilities` is the matrix of that call's memberships, with the groups as column names,
#'   after any `shares` and `combine`.
#' * `weights` is each record's sampling weight times how often it was drawn, which may be zero, or
#'   a fraction with clusters or strata. A statistic that ignores it is refused.
#'
#' It gives a numeric vector with distinct names, the same in every replicate, and `NA` for what is
#' undefined. An infinite value, or a subgroup without weight, counts as `NA`. The names fill the
#' column `group`, and those that are groups' also have gaps, ratios and odds ratios.
#'
#' **List its outcomes on the formula's left side**, which labels the result, sizes the allowance
#' for misfit, and says which rows `missing = "omit"` leaves out. For [estimator_known()], list
#' there whatever decides who reports race, the chief outcome first.
#'
#' @section Running it:
#' An error stops the run and names the replicate. Warnings are counted, and the first is shown. R's
#' generator is seeded from the fit's `seed`. The fit keeps `f` and the variables of any function
#' that `f` was defined in, but not those of the workspace.
#'
#' For several cores, set a `future` plan as in [add_replicates()]. Workers get the workspace
#' objects and packages that `f` names, but not options, your own S3 methods, or objects that only a
#' formula or a list's function names. A worker that cannot repeat the estimate stops the run.
#'
#' @section Intervals:
#' A declared `kind` gives the score limits of [disparity-intervals], so a rate with no events has
#' an upper limit, and such an amount takes its scale from the other groups'. A value that is named
#' after a group is then taken to rest on the same part of it as for the other groups, and any other
#' on everyone. **That can be far too many**, as for a false-positive rate in a group with few
#' negatives, so it gets a warning: pick those records with `subset`.
#'
#' Intervals measure how the statistic varies, and not whether it estimates what you want. Jackknife
#' replicate weights do not suit medians and other statistics that move in steps.
#'
#' @param f Function of a data frame, a numeric matrix and a numeric vector.
#' @param estimator String or estimator whose memberships `f` gets; `NULL` is the usual default.
#' @param kind String: `"rate"` if every value lies from 0 to 1, `"non-negative"`, or `"any"`.
#' @return An estimator for [disparity()].
#' @examples
#' # Each group's median. Memberships can be negative, so their running sum is no distribution
#' # function until its values are put in order, each keeping its stretch of the outcome.
#' medians <- estimator_function(function(data, probabilities, weights) {
#'   sorted <- order(data$rate)
#'   steps <- diff(data$rate[sorted])
#'   apply(probabilities[sorted, , drop = FALSE] * weights[sorted], 2, function(w) {
#'     is_below <- head(cumsum(w), -1) < sum(w) / 2
#'     if (isTRUE(sum(w) > 0)) min(data$rate) + sum(steps[is_below]) else NA
#'   })
#' })
#' race <- race_bisg("surname", "zip")
#' disparity(rate ~ 1, simulated_loans[1:2000, ], race, medians, replicates = 100, seed = 1)
#' @export
estimator_function <- function(f, estimator = NULL, kind = "any") {
  arguments <- if (is.function(f)) names(formals(args(f)))
  if (length(arguments) < 3 && !"..." %in% arguments) {
    abort("{.arg f} must be a function of three arguments: data, probabilities and weights.")
  }
  kind <- check_choice(kind, statistic_kinds)
  with_statistic(estimator, new_statistic(
    "statistic_function", "Statistic", TRUE, label = "a function of memberships", f = f, kind = kind
  ))
}
