#' The weighted and linear estimates as a bracket
#'
#' Runs [disparity()] with the weighted estimator and with the linear one, on the same resamples. A
#' group's linear estimate is the least-squares line of the outcome on its probability, at 1.
#'
#' Let `A` mark membership of a group, and let its probability `p` be calibrated. The weighted
#' mean's error has the opposite sign to E\[Cov(y, A | p)\], and the linear mean's has the sign of
#' E\[Cov(y, p | A)\] (Elzayn et al., 2023, *Measuring and Mitigating Racial Disparities in Tax
#' Audits*). So the two **bound the group's mean if those covariances have the same sign**: if being
#' in the group, and having its typical names and places, move the outcome the same way. They bound
#' a gap if that holds for both groups in opposite directions, as it must with two groups. That
#' cannot be checked without some known races, and fails when race and place pull apart. So the
#' bracket also takes in the default estimate, which allows for that.
#'
#' @inheritParams disparity
#' @param what String: `"gaps"` or `"means"`.
#' @param ... Other arguments of [disparity()], by name, except `estimator` and `controls`. A
#'   `checkpoint` holds the weighted run; the others add `.linear` and `.within` to its name.
#' @return A data frame with the rows of `as.data.frame(fit, what)`: the `weighted` and `linear`
#'   estimates; the least `conf.low` and greatest `conf.high` of the dual intervals; and the
#'   `within` estimate, which for a trained model without surnames is the weighted one.
#' @inherit dualbootstrap-package references
#' @examples
#' race <- race_bisg("surname", "zip")
#' disparity_bracket(approved ~ 1, simulated_loans, race, replicates = 200, seed = 1)
#' @export
disparity_bracket <- function(formula, data, race, what = "gaps", seed = NULL, ..., subset = NULL) {
  check_choice(what, c("means", "gaps"))
  settings <- list(...)
  names(settings) <- full_argument_names(names(settings))
  modelled <- intersect(model_arguments, names(settings))
  if (length(modelled) > 0) {
    abort("The bracket does not hold with {.arg {modelled}}. Use {.fn estimator_within}.")
  }
  if ("estimator" %in% names(settings)) {
    abort(
      "The bracket is always of the weighted and linear estimators, and takes no {.arg estimator}.",
      "Leave it out, or use {.fn disparity}."
    )
  }
  data <- fetched(data, formula, race, settings, substitute(subset))
  frame <- sys.nframe()
  chosen <- chosen_subset(substitute(subset), records_of(data), parent.frame(), formula, frame)
  rows <- subset_rows(chosen, records_of(data))
  file <- settings$checkpoint
  seed <- resolve_seed(seed %||% open_checkpoint(file)$saved$seed)
  run <- function(estimator, checkpoint) {
    own <- list(estimator = estimator, seed = seed, subset = rows, checkpoint = checkpoint)
    settings[names(own)] <- own
    fit <- do.call(disparity, c(list(formula, data, race), settings))
    interval_frame(comparison_view(fit, what), fit)
  }
  noting({
    weighted <- run("weighted", file)
    linear <- run("linear", if (!is.null(file)) paste0(file, ".linear"))
    estimator <- if (inherits(race, "race_fixed")) "within"
    within <- run(estimator, if (!is.null(file)) paste0(file, ".within"))
  })
  joined_columns(weighted[setdiff(names(weighted), result_columns[-(1:2)])], list(
    weighted = weighted$estimate, linear = linear$estimate,
    conf.low = pmin(weighted$conf.low, linear$conf.low, within$conf.low),
    conf.high = pmax(weighted$conf.high, linear$conf.high, within$conf.high),
    within = within$estimate
  ))
}
