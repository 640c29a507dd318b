#' The within estimator
#'
#' Group means that stay right when race itself, or anything tied to it, affects the
#' outcome, and when place does too. `estimator = "within"` stands for the default.
#'
#' The weighted mean gives a record's outcome to each group by its probability, and so
#' blurs the groups together. If group `k` adds `b[k]` to the outcome, its mean is
#' `sum(w p[k] (y + b[k] - p'b)) / sum(w p[k])`. The within estimator finds `b` by
#' regressing the outcome on the probabilities `p` while controlling for each area's own
#' shares, so that it learns of race only from names within a place. It needs no
#' distribution for the outcome, and each subgroup gets its own `b`.
#'
#' @section What it assumes:
#' * **Names are unrelated to the outcome**, and to any `controls`, given race and place.
#' * **The probabilities are calibrated** for these records: of those with a probability of 0.3
#'   for a group, 30% are in it. If their make-up differs from that of their areas,
#'   as borrowers' or patients' often does, see [disparity-selection].
#' * A group's effect is about the same in every place.
#'
#' `vignette("within")` measures it where these hold, and `vignette("trust")` on real people.
#' [disparity_sensitivity()] says how far a result rests on them.
#'
#' @section What it costs:
#' Intervals are wider than the weighted estimator's, and an estimate can leave the
#' outcome's range. Names barely identify some groups, such as the multiracial one. Such a
#' group gets a wide interval, and a note in the printout if unknown race adds over 25
#' times the variance that known race would have. With `controls`, its noise is kept out of
#' the slopes that all groups share. A mean that the records do not determine is `NA`.
#'
#' Any `traits` of [race_bisg()] count as part of the place, and divide any `cells`.
#' Only that model has areas. With any other race model, name the places in `cells`;
#' without them place is not controlled for, and the estimate is that of `"ols"`.
#'
#' @param cells Character vector of columns, or a one-sided formula, that defines
#'   places. Each cell then gets an intercept, in place of the areas' shares.
#' @return An estimator for [disparity()].
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' disparity(approved ~ 1, simulated_loans, race, "within", replicates = 200, seed = 1)
#'
#' # With probabilities made elsewhere.
#' loans <- cbind(simulated_loans, predict(race, simulated_loans))
#' coef(disparity(approved ~ 1, loans, race_fixed(race$groups), estimator_within("zip"),
#'                replicates = 0), "gaps")
#' @export
estimator_within <- function(cells = NULL, names = NULL, misfit = TRUE) {
  cells <- check_categories(cells)
  if (!is.null(names)) check_columns(names)
  check_flag(misfit)
  label <- trimws(paste("within", toString(category_names(cells))))
  can <- c("memberships", "regression", "sorting")
  new_estimator("estimator_within", label, can, cells = cells, names = names, misfit = misfit,
    account = c(
    "Each group's mean is the within estimator's. It learns the groups' effects by regressing the
     outcome on the probabilities, with the make-up of each record's area held fixed, and so extends
     the least-squares estimator (McCartan et al., 2025).",
    "Among people of one race and place, the name has no bearing on the outcome or on any control.",
    "A group's effect is about the same in every place."
  ))
}

#' @rawNamespace S3method(bind_estimator, estimator_within, bind_within)
bind_within <- function(estimator, problem, data) {
  source <- problem$source
  cells <- c(cell_columns(data, estimator$cells), source[["places"]])
  if (!is.null(source$own_priors)) {
    return(within_places(problem, cells))
  }
  if (length(cells) > 0) {
    return(cell_estimator("within", problem, data, NULL, c(cells, trait_columns(problem))))
  }
  inform_about_places(problem$source)
  within_places(problem)
}

within_places <- function(problem, cells = NULL) {
  list(kind = "within", lanes = problem$lanes, correction = correction_of(problem, cells))
}

inform_about_places <- function(source) {
  if (!isTRUE(source$has_areas) && !isTRUE(source$known)) {
    inform("no_areas",
      "The race model has no places, so the estimates do not control for place.",
      "If place affects the outcome or the subgroup, give it to the race model as `geo`."
    )
  }
}
