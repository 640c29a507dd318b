#' Threshold and least-squares estimators
#'
#' Settings for the `estimator` of [disparity()]; `"threshold"` and `"ols"` stand
#' for the defaults. `vignette("estimators")` says when to use which.
#'
#' `estimator_threshold()` gives each record its most probable group (the first,
#' in a tie) and takes plain means.
#'
#' `estimator_ols()` regresses the outcome on all the probabilities, without an
#' intercept, within each cell. It then averages each group's coefficient over
#' the cells, by that group's probability mass in them. It is unbiased under
#' BIRDiE's assumption, but is noisy in small cells and can leave the outcome's
#' range. By Theorem 4.1 of McCartan et al., a cell's probabilities must have
#' full rank among the groups with mass there. A cell that fails this takes the
#' coefficients of its whole subgroup, with a warning; if that fails too, the
#' estimates are `NA`.
#'
#' @param threshold Number from 0 to 1. A record whose best probability is lower
#'   joins no group.
#' @param cells Character vector or one-sided formula naming the columns that
#'   define cells, usually the geography of the race model. Subgroups are always
#'   cells too.
#' @return An estimator for [disparity()].
#' @references McCartan, C., Fisher, R., Goldin, J., Ho, D. E. and Imai, K.
#'   Estimating racial disparities when race is not observed. Supplementary
#'   material.
#' @seealso [estimator_birdie()], [variance_inflation()], [ols_bias()]
#' @examples
#' race <- race_bisg("surname", "zip")
#' coef(disparity(rate ~ 1, simulated_loans, race, estimator_threshold(0.5), replicates = 0))
#' coef(disparity(rate ~ 1, simulated_loans, race, estimator_ols("product"), replicates = 0))
#' @export
estimator_threshold <- function(threshold = 0) {
  if (!is_number(threshold) || threshold < 0 || threshold > 1) {
    abort("{.arg threshold} must be a number from 0 to 1, not {describe(threshold)}.")
  }
  label <- if (threshold > 0) paste("threshold at", threshold) else "threshold"
  new_estimator("estimator_threshold", label, bounded = TRUE, threshold = threshold)
}

#' @rdname estimator_threshold
#' @export
estimator_ols <- function(cells = NULL) {
  cells <- column_names(cells)
  new_estimator("estimator_ols", within_label("ols", cells), bounded = FALSE, cells = cells)
}

#' @rawNamespace S3method(bind_estimator, estimator_threshold, bind_threshold)
bind_threshold <- function(estimator, problem, data) {
  with_estimate(list(kind = "threshold", threshold = estimator$threshold), problem)
}

#' @rawNamespace S3method(bind_estimator, estimator_linear, bind_linear)
bind_linear <- function(estimator, problem, data) with_estimate(list(kind = "linear"), problem)

#' @rawNamespace S3method(bind_estimator, estimator_ols, bind_ols)
bind_ols <- function(estimator, problem, data) {
  records <- problem$records
  cells <- cell_index(c(subgroup_columns(records), cell_columns(data, estimator$cells)), records$n)
  bound <- with_estimate(problem = problem, list(
    kind = "ols", cell = cells$index, subgroup = subgroup_of(records, cells$first)
  ))
  if (bound$events[["rank"]] > 0) {
    bound$notes <- paste(
      "In", big(bound$events[["rank"]]), "of", counted(length(cells$first), "cell"),
      "the probabilities lack full rank (Theorem 4.1), and the whole subgroup's fit was used."
    )
    warn(bound$notes, "Use larger {.arg cells}, or {.fn estimator_birdie}.")
  }
  bound
}

#' The weighted and linear estimates as a bracket
#'
#' Runs [disparity()] with the weighted estimator and with the linear one, on the
#' same resamples. The linear estimate of a group's mean is the least-squares line
#' of the outcome on that group's probability, at 1. With two groups its gap is the
#' slope.
#'
#' Let `A` mark membership of a group, and let its probability `p` be calibrated.
#' The weighted mean's error has the opposite sign to E\[Cov(y, A | p)\], and the
#' linear mean's has the sign of E\[Cov(y, p | A)\] (Elzayn et al., 2023, as cited by
#' Lu et al.). So the two **bound the group's mean if those covariances have the
#' same sign**: if being in the group, and having the names and places typical of
#' it, move the outcome the same way. They bound a gap if that holds for both
#' groups, in opposite directions, as it must with two groups. These conditions
#' cannot be checked without some known races.
#'
#' @inheritParams disparity
#' @param what String: `"gaps"` or `"means"`.
#' @param ... Other arguments of [disparity()].
#' @return A data frame with the rows of `as.data.frame(fit, what)`, the
#'   `weighted` and `linear` estimates, and a dual-bootstrap interval for the whole
#'   bracket, from the lesser `conf.low` to the greater `conf.high`.
#' @inherit dualbootstrap-package references
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' disparity_bracket(approved ~ 1, simulated_loans, race, replicates = 200, seed = 1)
#' @export
disparity_bracket <- function(formula, data, race, what = "gaps", seed = NULL, ...) {
  check_choice(what, c("means", "gaps"))
  seed <- resolve_seed(seed)
  run <- function(estimator) {
    as.data.frame(
      disparity(formula, data, race, estimator = estimator, seed = seed, ...), what = what
    )
  }
  weighted <- run("weighted")
  linear <- suppressMessages(run("linear"), classes = "dualbootstrap_message")
  cbind(
    weighted[setdiff(names(weighted), result_columns[-(1:2)])],
    weighted = weighted$estimate, linear = linear$estimate,
    conf.low = pmin(weighted$conf.low, linear$conf.low),
    conf.high = pmax(weighted$conf.high, linear$conf.high)
  )
}
