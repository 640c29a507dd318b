#' Any statistic, as if race were known
#'
#' Gives dual- and single-bootstrap intervals to whatever you can compute in R from the records,
#' their [memberships()] and their weights. It works with every race model and design of
#' [disparity()], except the sandwich.
#'
#' Write `f` as you would with a 0/1 column for each group. It gets the memberships of the default
#' estimator of [disparity()], and its results get the same allowance for misfit. **Memberships may
#' be negative**, which [glm()] refuses as weights. `estimator = "weighted"` gives it the
#' probabilities, which blur the groups together and so understate gaps.
#'
#' @section What `f` gets:
#' `f(data, probabilities, weights)` is called for the estimate; in each replicate,
#' with the fitted probabilities and with redrawn ones; and for each column of
#' [replicate_weights()]. A surveyed area table adds up to 256 calls, unless
#' `widen = FALSE`, and misfit some three for each group.
#'
#' * `data` is a fresh copy of the records, in their own order.
#' * `probabilities` is the matrix of the `estimator`'s memberships, with a row for each record and
#'   the groups as column names, after any `shares` and `combine`. Each call gets them anew.
#' * `weights` carries the resample: the number of times that each record was
#'   drawn, which may be zero, times its sampling weight. With clusters or strata
#'   it is not a whole number. A statistic that ignores it is refused.
#'
#' With subgroups in the formula, `f` is called on each subgroup's rows, and a
#' subgroup without weight gets `NA`. `f` picks its own columns, but **list its outcomes on the
#' formula's left side**, which labels the result and sizes the allowance for misfit. For
#' [estimator_known()], list there whatever decides who reports race, the chief outcome first. With
#' `missing = "omit"`, it does not get the rows that lack any of those outcomes.
#'
#' @section What `f` gives:
#' A numeric vector with distinct names, the same in every replicate. Use `NA` for
#' a statistic that is undefined; an infinite one counts as `NA`. The names fill
#' the result's column `group`. Those that are groups' names also have
#' `what = "gaps"`, `"ratios"` and `"odds_ratios"`. Compute anything else in `f`.
#'
#' @section Running it:
#' An error in `f` stops the run and names the replicate. Warnings are counted,
#' and the first is shown. `f` runs under a seed derived from that of
#' `disparity()`, so it may use R's generator. The fit keeps `f` and the
#' variables of any function that `f` was defined in, but not those of the workspace.
#'
#' `f` runs on one thread; for more cores, set a `future` plan as in
#' [add_replicates()]. Workers get the workspace objects and packages that `f`
#' names. They do not get options, your own S3 methods, or objects that only a
#' formula or a list's function names. A worker that cannot repeat the estimate
#' stops the run.
#'
#' @section Intervals:
#' Declare the statistic's `kind`, and it gets the score limits of [disparity-intervals]: a rate
#' with no events still has an upper limit. But its replicates cannot show how many records it rests
#' on. If it is named after a group, that is taken to be the same part of the group as for the other
#' groups; otherwise, everyone. **That can be far too many**, as for a false-positive rate in a
#' group with few negatives, so it gets a warning: pick those records with `subset`. An amount with
#' no events takes its scale from the other groups'. An interval of no width also gets a warning.
#'
#' The intervals measure how the statistic varies, and not whether it estimates what you want.
#' Jackknife replicate weights do not suit medians and other statistics that move in steps.
#'
#' @param f Function of a data frame, a numeric matrix and a numeric vector, which
#'   returns a named numeric vector.
#' @param estimator `NULL`, a string or an estimator: whose memberships `f` gets. Any but BIRDiE.
#' @param kind String: `"rate"` if every value lies from 0 to 1, `"non-negative"`, or `"any"`.
#' @return An estimator for [disparity()].
#' @examples
#' race <- race_bisg("surname", "zip")
#' loans <- simulated_loans[1:2000, ]
#'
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
#' disparity(rate ~ 1, loans, race, medians, replicates = 100, seed = 1)
#'
#' # Each group's approval rate among the dearer loans.
#' among_dear <- function(data, probabilities, weights) {
#'   counted <- probabilities * weights * (data$rate > 6.5)
#'   colSums(counted * data$approved) / colSums(counted)
#' }
#' disparity(
#'   approved ~ 1, simulated_loans, race, estimator_function(among_dear, kind = "rate"),
#'   replicates = 100, seed = 1, combine = list(other = c("api", "aian", "multiracial"))
#' )
#' @export
estimator_function <- function(f, estimator = NULL, kind = "any") {
  if (!is.function(f)) {
    abort("{.arg f} must be a function of data, probabilities and weights, not {describe(f)}.")
  }
  arguments <- names(formals(args(f)))
  if (length(arguments) < 3 && !"..." %in% arguments) {
    abort("{.arg f} must take three arguments: data, probabilities and weights.")
  }
  kind <- check_choice(kind, statistic_kinds)
  with_statistic(estimator, new_statistic(
    "statistic_function", "Statistic", TRUE, label = "a function of memberships", f = f, kind = kind
  ))
}
