#' Threshold and least-squares estimators
#'
#' `vignette("estimators")` says when to use which. `estimator_threshold()` gives each record its
#' most probable group (the first, in a tie) and takes plain means.
#'
#' `estimator_ols()` regresses the outcome on the probabilities alone within each cell, and averages
#' each group's coefficients by its probability mass in the cells. It is unbiased under BIRDiE's
#' assumption, but is noisy in small cells and can leave the outcome's range. A cell whose
#' probabilities do not determine its means, or an area with under 30 records for each group, keeps
#' its own level and takes the groups' effects from other cells, as in [estimator_within()].
#'
#' @param threshold Number from 0 to 1. A record whose best probability is lower joins no group.
#' @param cells Character vector of columns, or a one-sided formula, that defines cells. `NULL` is
#'   the race model's areas and traits, and `~ 1` pools them, which is biased if place bears on the
#'   outcome. Subgroups are always cells too. Values are taken as they are: `~ substr(zip, 1, 5)`
#'   cuts ZIP+4 codes, and `~ addNA(zip)` makes missing ones a cell.
#' @return An estimator for [disparity()].
#' @references McCartan, C., Fisher, R., Goldin, J., Ho, D. E. and Imai, K. (2025).
#'   Estimating racial disparities when race is not observed, supplementary material. *Journal of
#'   the American Statistical Association*, doi:10.1080/01621459.2025.2526695.
#' @seealso [estimator_within()], [estimator_birdie()], [variance_inflation()], [ols_bias()]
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
  can <- c("memberships", "negative weights")
  new_estimator("estimator_threshold", label, can, threshold = threshold, account = c(
    "Each record is assigned to its most probable group, if that reaches the threshold.",
    "The probabilities are near 0 or 1. Otherwise the gaps may be too large or too small."
  ))
}

#' @rdname estimator_threshold
#' @export
estimator_ols <- function(cells = NULL) {
  cells <- chosen_cells(cells)
  new_estimator(
    "estimator_ols", paste(c("ols", cells$label), collapse = " "),
    c("memberships", "regression", "sorting"), cells = cells$cells, in_areas = cells$in_areas,
    account = c(
      "Each group's mean is from least squares on the probabilities (McCartan et al., 2025).",
      "Among people of one race and cell, name and place have no bearing on the outcome."
    )
  )
}

estimator_weighted <- function() {
  can <- c("memberships", "sandwich", "negative weights")
  new_estimator("estimator_weighted", "weighted", can, account = c(
    "Each group's mean weights every record by its probability of being in the group
     (Lu et al., 2024).",
    "Among people with one name and place, race has no bearing on the outcome. If it has, the gaps
     are understated."
  ))
}

estimator_linear <- function() {
  can <- c("memberships", "regression", "sorting", "negative weights", "own adjustment")
  new_estimator("estimator_linear", "linear", can, account = c(
    "Each group's mean is from a regression of the outcome on its probability.",
    "Given whether a person is in a group, the probability of that says nothing of the outcome."
  ))
}

#' @rawNamespace S3method(bind_estimator, estimator_weighted, bind_weighted)
bind_weighted <- function(estimator, problem, data) list(kind = "weighted")

#' @rawNamespace S3method(bind_estimator, estimator_threshold, bind_threshold)
bind_threshold <- function(estimator, problem, data) {
  list(kind = "threshold", threshold = estimator$threshold)
}

#' @rawNamespace S3method(bind_estimator, estimator_linear, bind_linear)
bind_linear <- function(estimator, problem, data) {
  list(kind = "linear", correction = correction_of(problem))
}

#' @rawNamespace S3method(bind_estimator, estimator_ols, bind_ols)
bind_ols <- function(estimator, problem, data) {
  records <- problem$records
  columns <- estimator_cells(estimator, problem, data)
  band <- cell_layout(records, columns)$cell
  if (isTRUE(estimator$in_areas)) {
    count <- (with_weight(records) %||% 1) * sharing_records(records)
    size <- rowsum(rep_len(count, records$n), band)
    # Small areas share their effects, in bands.
    band <- ifelse(size[band] < 30 * records$groups, -(place_bands(problem, band) %||% 0L), band)
  }
  banded_regression(problem, columns, band, correction_of(problem, columns))
}
