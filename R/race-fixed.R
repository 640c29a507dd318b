#' Race probabilities made elsewhere
#'
#' Uses columns of probabilities that are already in the records, such as those
#' from wru, birdie or surgeo. Their own uncertainty is unknown, so dual- and
#' single-bootstrap results are the same.
#'
#' @param columns Character vector: a column for each of two or more groups.
#'   Its names, if it has any, name the groups. Each row must sum to 1 within
#'   0.02, and is rescaled to sum to exactly 1. Known race is a set of 0/1 or
#'   logical columns.
#' @return A race model for [disparity()] and [predict()][predict.race_model].
#' @examples
#' records <- data.frame(y = c(1, 0, 1, 1), pw = c(0.9, 0.2, 0.6, 0.7), pb = c(0.1, 0.8, 0.4, 0.3))
#' disparity(y ~ 1, records, race_fixed(c(white = "pw", black = "pb")), replicates = 0)
#' @export
race_fixed <- function(columns) {
  if (!is.character(columns) || anyNA(columns) || anyDuplicated(columns)) {
    abort("{.arg columns} must name a different column for each group, not be {describe(columns)}.")
  }
  groups <- names(columns) %||% columns
  groups <- check_groups(unname(ifelse(nzchar(groups), groups, columns)), "`columns`")
  new_race_model(
    "race_fixed", groups, paste("probabilities in", toString(columns)),
    excluded = "the probabilities, which were made elsewhere", columns = unname(columns)
  )
}

#' @rawNamespace S3method(race_source, race_fixed, fixed_source)
fixed_source <- function(model, data) {
  p <- matrix(0, nrow(data), length(model$columns))
  for (k in seq_along(model$columns)) {
    name <- model$columns[[k]]
    column <- plain_vector(data_column(data, name, "columns"))
    if (!is.numeric(column) && !is.logical(column)) {
      abort("The column {.val {name}} must hold probabilities, not be {describe(column)}.")
    }
    p[, k] <- check_finite(column, paste("The probability in", describe(name)), low = 0)
  }
  source <- fixed_probabilities(check_probabilities(p, "The probability"), model$groups)
  c(source, linearise = linear_fixed)
}

linear_fixed <- function(source) list(x = numeric(), terms = 0L, covariance = function(slopes) 0)

fixed_probabilities <- function(p, groups) {
  list(kind = "fixed", n = nrow(p), groups = groups, fitted = p)
}
