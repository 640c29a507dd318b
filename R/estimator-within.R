#' The within estimator
#'
#' Group means that stay right when race itself, anything tied to it, or place affects the outcome.
#' It is the default of [disparity()] wherever surnames are known.
#'
#' The weighted mean blurs the groups together. If group `k` adds `b[k]` to the outcome, its mean is
#' `sum(w p[k] (y + b[k] - p'b)) / sum(w p[k])`. The within estimator finds each subgroup's `b` by
#' regressing the outcome on the probabilities `p` while controlling for each area's own shares, so
#' it learns of race only from names within a place, and needs no distribution for the outcome. A
#' surveyed table's noise would flatten that regression, and is corrected ([disparity-intervals]).
#'
#' Names say most where a group is common, and its effect may be another elsewhere. So a subgroup's
#' places are put in four bands, by their share of the group that names tell least of, if it has
#' 2,000 records and 250 members of that. Each band gets its own `b`, and they are pooled by counts.
#'
#' @section What it assumes:
#' * **Surnames are unrelated to the outcome**, and to any `controls`, given race and place.
#' * **The probabilities are calibrated** for these records, once their make-up is estimated: of
#'   those with a probability of 0.3 for a group, 30% are in it.
#' * A group's effect is about the same in every place of a band.
#'
#' None of these is exact, so intervals allow for the usual misfit ([disparity-selection]), which
#' `vignette("trust")` measures on real people. [disparity_sensitivity()] shows what lies beyond it.
#'
#' @section What it costs:
#' Intervals are wider than the weighted estimator's, and an estimate can leave the outcome's range.
#' Names barely identify some groups, such as the multiracial one. Such a group gets a wide
#' interval, and a note if unknown race adds over 25 times the variance of known race. Its noise is
#' kept out of the slopes of any `controls`. A mean that the records do not determine is `NA`, as
#' are those of a subgroup with fewer surnames than there are groups.
#'
#' @section Each race model:
#' Only surnames tell the groups apart. First and middle names carry sex and age, so with any
#' `traits` of [race_bisg()] they count as part of the place. Traits also divide any `cells`. A
#' trained model's predictors are controlled for, unless they are made from surnames. For
#' [race_fixed()], each place in its `geo` gets an intercept; without that or `cells`, place is not
#' controlled for.
#'
#' @param cells Character vector of columns, or a one-sided formula, that defines places. Each cell
#'   then gets an intercept, in place of the areas' shares.
#' @param names Character vector: a trained model's predictors that are made from surnames, besides
#'   those of [race_features()].
#' @param misfit Logical. `FALSE` takes the race model for true, as in a simulation.
#' @return An estimator for [disparity()].
#' @examples
#' race <- race_bisg("surname", "zip")
#' disparity(approved ~ 1, simulated_loans, race, estimator_within(), replicates = 200, seed = 1)
#' @export
estimator_within <- function(cells = NULL, names = NULL, misfit = TRUE) {
  cells <- check_categories(cells)
  if (!is.null(names)) check_columns(names)
  label <- trimws(paste("within", toString(category_names(cells))))
  account <- c(
    "Each group's mean is the within estimator's. It learns the groups' effects by regressing the
     outcome on the probabilities, with the make-up of each record's area held fixed, and so extends
     the least-squares estimator (McCartan et al., 2025).",
    "Among people of one race and place, the name has no bearing on the outcome or on any control.",
    "A group's effect is about the same in places of like make-up."
  )
  new_estimator(
    "estimator_within", label, c("memberships", "regression", "sorting"),
    cells = cells, names = names, misfit = check_flag(misfit), account = account
  )
}

#' @rawNamespace S3method(bind_estimator, estimator_within, bind_within)
bind_within <- function(estimator, problem, data) {
  source <- problem$source
  lapply(source[["places"]], check_places_given)
  cells <- c(cell_columns(data, estimator$cells), source[["places"]])
  if (length(cells) > 0 && is.null(source$own_priors)) {
    cells <- c(cells, trait_columns(source))
    band <- place_bands(problem, cell_layout(problem$records, cells)$cell)
    return(banded_regression(problem, cells, band, correction_of(problem, cells)))
  }
  if (!has_shares(source) && !isTRUE(source$known)) {
    inform("no_areas",
      "The race model has no places, so the estimates do not control for place.",
      "If place affects the outcome or the subgroup, give it to the race model, or as `cells`."
    )
  }
  within_places(problem, cells)
}

# Records without a place are compared with one another, which is right only if their probabilities
# had none either.
check_places_given <- function(place) {
  blank <- is.na(blanks_as_missing(place))
  if (mean(blank) > 0.05) {
    abort_data(
      "The race model's {.arg geo} is missing in {first_row(blank)}, so gaps would follow place.",
      "Restore it. Where the probabilities were made without a place, fill in a text such as
       {.val none}."
    )
  }
}

# Has each record the shares of its place, to control for?
has_shares <- function(source) isTRUE(source$has_areas) || !is.null(source$own_priors)

within_places <- function(problem, cells = NULL) {
  band <- if (has_shares(problem$source)) place_bands(problem)
  banded_regression(problem, band = band, correction = correction_of(problem, cells))
}
