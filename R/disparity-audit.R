#' Audit a classifier's rates by group
#'
#' Estimates how often a model selects each group, how often it is right about them, and how well
#' its score ranks them, with gaps and ratios.
#'
#' | `outcome` | In each group | Needs |
#' |---|---|---|
#' | `"selection"` | The share with a positive decision | |
#' | `"true_positive"` | That share, among the truly positive | `truth` |
#' | `"false_positive"` | That share, among the truly negative | `truth` |
#' | `"precision"` | The share that is truly positive, among those selected | `truth` |
#' | `"accuracy"` | The share whose decision is the truth | `truth` |
#' | `"auc"` | The chance that a positive outscores a negative; a tie is half | `truth`, `score` |
#'
#' Each subgroup's [memberships()] are made before its records are split by truth or decision. So it
#' does no harm that race bears on who is truly positive, as it would with `subset`. A metric's
#' score limits ([disparity-intervals]), `"counts"`, `"shares"` and `min_count` go by the records
#' that it is among; for the AUC, the positives or the negatives, whichever are fewer. With
#' `missing = "omit"`, each metric uses the records that have what it needs.
#'
#' The printout marks each ratio whose interval lies `under` 0.8, or `straddles` it. That
#' four-fifths rule of thumb is for a decision that people want: negate one that harms.
#'
#' To look for a less discriminatory alternative, audit `cbind(old, new) ~ 1`, whose metrics are
#' `"old: selection"` and so on. Compare them by `plot()`, or by [disparity_contrast()].
#'
#' @section Limits:
#' **Some rules do not allow imputed race.** A bias audit under New York City's Local Law 144 must
#' not use it. And if the model sees the name, the estimator's assumption fails: use known races, by
#' [estimator_known()]. `vignette("audit")` sets an audit of real people beside the truth.
#'
#' @param formula Formula: `decision ~ 1`, or `decision ~ subgroups`. The decision is `TRUE` and
#'   `FALSE`, 1 and 0, yes and no, or a comparison as in `score >= 5 ~ 1`.
#' @inheritParams disparity
#' @param truth String naming a column like the decision, or a one-sided formula such as
#'   `~ days_late > 90`: what the decision tries to predict.
#' @param score String or one-sided formula: a number or ordered factor that is higher for records
#'   that are more likely to be truly positive.
#' @param estimator String or estimator, as in [disparity()]; any but BIRDiE.
#' @param ... Other arguments of [disparity()], by name, except those of a regression.
#' @return A `disparity` fit: see [disparity-methods].
#' @examples
#' disparity_audit(
#'   rate < 6.5 ~ 1, simulated_loans, race_bisg("surname", "zip"), truth = "approved",
#'   replicates = 100, seed = 1, combine = list(other = c("api", "aian", "multiracial"))
#' )
#' @export
disparity_audit <- function(formula, data, race, truth = NULL, score = NULL, estimator = NULL,
                            ...) {
  check_formula(formula, "decision ~ 1")
  truth <- check_column(truth, "~ days_late > 90", "truth")
  score <- check_column(score, "~ -rate", "score")
  if (is.null(truth) && !is.null(score)) {
    abort("{.arg score} is for the AUC, which needs {.arg truth}. Give that too.")
  }
  given <- ...names() %||% character(...length())
  if (any(given %in% c("", NA))) abort("Name each argument in {.arg ...}.")
  modelled <- intersect(full_argument_names(given), model_arguments)
  if (length(modelled) > 0) {
    abort(
      "An audit is of plain rates, and takes no {.arg {modelled}}.",
      "Make such variables subgroups and use {.fn disparity_standardize}, or model the decision
       with {.fn disparity}."
    )
  }
  estimator <- with_statistic(estimator, statistic_audit(truth, score), "An audit")
  fit <- disparity(formula, data, race, estimator, ...)
  with_expressions(fit, call_expressions(environment(), c("data", "race")))
}
