#' How much each record counts toward each group
#'
#' An estimator turns each record's probabilities into *memberships*. They stand in for the 0/1
#' indicators of known race **in sums**: with weights `w`, `colSums(m * w * y) / colSums(m * w)` is
#' that estimator's mean of any `y`, under its assumptions. [estimator_function()] gives such a
#' statistic its intervals. **They are not regressors:** their noise flattens a coefficient. For a
#' model of your own, use [impute_race()].
#'
#' | `estimator` | Memberships |
#' |---|---|
#' | `"weighted"` | The probabilities |
#' | `"threshold"` | 1 for the most probable group |
#' | `"within"`, `"ols"` | The probabilities, stretched by a regression to undo their blurring |
#' | `"linear"` | Likewise, one group at a time, so a row need not sum to 1 |
#' | [estimator_known()] | The probabilities, corrected by the races that are known |
#' | `"birdie"` | None, since it is not linear in the outcome |
#'
#' About half of the within estimator's are negative, so [glm()] refuses them as weights, and a
#' curve built on them need not be monotone. They depend on the other records of the subgroup, so
#' make them for the records that you will sum over.
#'
#' @inheritParams disparity
#' @param estimator String or estimator, as in [disparity()].
#' @param formula Formula, as in [disparity()], or one side alone. Each subgroup gets memberships of
#'   its own. [estimator_known()] needs the outcome; with several, they are for the first.
#' @param ... `weights`, `frequency`, `combine`, `shares`, `missing` or `sorting`, as for a fit.
#' @return A numeric matrix with a column for each group, and a row for each record in `subset`.
#'   An omitted record's row is `NA`, as is the column of a group that names do not identify.
#' @examples
#' m <- memberships(race_bisg("surname", "zip"), simulated_loans)
#' colSums(m * simulated_loans$approved) / colSums(m)
#' @export
memberships <- function(race, data, estimator = NULL, formula = NULL, ..., subset = NULL) {
  estimator <- as_estimator(estimator)
  check_memberships(list(estimator = estimator), "`memberships()`")
  formula <- membership_formula(formula, estimator)
  options <- list(...)
  if (length(options) > 0 && !has_names(options)) abort("Name each argument in {.arg ...}.")
  taken <- c("weights", "frequency", "combine", "shares", "missing", "sorting")
  idle <- setdiff(names(options), taken)
  if (length(idle) > 0) {
    abort(
      "{.arg {idle}} {?has/have} no bearing on memberships, which take {.arg {taken}}.",
      "For adjusted means or for intervals, use {.fn disparity}."
    )
  }
  # The arguments that it lacks are at the defaults of disparity().
  given <- list2env(as.list(formals(disparity)))
  list2env(c(options, mget(c("formula", "race", "estimator"))), given)
  settings <- checked_settings(given, data)
  inform_about_order(data)
  data <- records_of(fetched(data, settings, substitute(subset)))
  frame <- sys.nframe()
  chosen <- chosen_subset(substitute(subset), data, parent.frame(), formula, frame)
  problem <- told_once(full_sample_estimates(with_groups(settings, data, chosen), data))
  out <- without_nan(fitted_memberships(problem))
  out[problem$blocks[[1]]$observed == 0, ] <- NA
  one_for_each_row(out, problem)
}

# From a row for each record, where rows were repeated by their `frequency`.
one_for_each_row <- function(x, problem) {
  copies <- problem$copies
  if (is.null(copies)) x else x[replace(cumsum(copies), copies == 0, NA), , drop = FALSE]
}

# Records x reported groups.
fitted_memberships <- function(problem) {
  merged_columns(.Call(C_memberships, problem), problem$groups)
}

# An outcome that is always zero stands in for none.
membership_formula <- function(formula, estimator) {
  formula <- formula %||% ~1
  if (!inherits(formula, "formula")) abort("{.arg formula} must be like {.code ~ state}.")
  if (!is_one_sided(formula)) {
    return(check_formula(formula, "y ~ state"))
  }
  if (can(estimator, "outcomes apart") && is.null(estimator$probability)) {
    abort(
      "This {.arg estimator} needs the outcome, which may bear on whose race is known.",
      "Give it as in {.code formula = y ~ 1}."
    )
  }
  stats::as.formula(call("~", FALSE, formula[[2]]), environment(formula))
}
