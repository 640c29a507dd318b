#' Survey weights with replicates
#'
#' Describes the replicate weights of records from a survey. Pass the result as the
#' `weights` of [disparity()], which also takes a result of [two_phase_weights()] or
#' a `survey::svrepdesign()` there, or such a design as its `data`.
#'
#' The sampling variance then comes from the replicate weights, with the race
#' model held fixed; that is the single variance. The dual variance adds the
#' variance over `replicates` redraws of the race model, with the weights held
#' fixed. The sum is right to first order if the race model's data are independent
#' of the records. Intervals are normal and are not widened, and [replicates()]
#' gives the redraws.
#'
#' @param weights String naming the column of full-sample weights, or a numeric
#'   vector.
#' @param replicates Character vector naming the columns of replicate weights, such
#'   as `paste0("PWGTP", 1:80)`; a numeric matrix of them; or a result of
#'   [replicate_factors()], which is multiplied by `weights`.
#' @param type String: `"sdr"` (as in the American Community Survey), `"brr"` or
#'   `"jackknife"`. It sets `scale`, and is taken from replicate factors.
#' @param scale Numeric: what multiplies each replicate's squared distance from the
#'   estimate; one number, or one for each replicate.
#' @param x A result of `replicate_weights()` or [two_phase_weights()].
#' @param data Data frame of the records; for two-phase weights, of either phase.
#' @return `replicate_weights()` gives a list of `weights`, `replicates` and
#'   `scale`. `as_svrepdesign()` gives the survey package's design.
#' @examples
#' # Simulated records, as if from a systematic sample.
#' weights <- replicate_weights(rep(20, 5000), replicate_factors(5000, "sdr"))
#' race <- race_bisg("surname", "zip")
#' disparity(approved ~ 1, simulated_loans, race, weights = weights, replicates = 100)
#' @export
replicate_weights <- function(weights, replicates, type = attr(replicates, "type") %||% "sdr",
                              scale = NULL) {
  count <- if (is.character(replicates)) length(replicates) else NCOL(replicates)
  if (count < 2) abort("{.arg replicates} must be two or more columns, not {describe(replicates)}.")
  scale <- scale %||% replicate_scale(check_choice(type, replicate_types), count)
  valid <- is.numeric(scale) && all(is.finite(scale) & scale >= 0)
  if (!valid || !length(scale) %in% c(1, count)) {
    abort("{.arg scale} must be 1 or {count} numbers, none negative, not {describe(scale)}.")
  }
  structure(class = "replicate_weights", list(
    format = stored_format("replicate_weights"), weights = weights, replicates = replicates,
    scale = rep_len(scale, count), factors = !is.null(attr(replicates, "scale")), mse = TRUE
  ))
}

#' @export
print.replicate_weights <- function(x, ...) {
  second_phase <- if (!is.null(x$rows)) {
    paste(counted(length(x$rows), "unit"), "in", counted(max(x$cell), "cell"))
  }
  print_fields(
    "Replicate weights" = counted(length(x$scale), "replicate"),
    Scale = toString(signif(unique(x$scale), 4), 60), "Second phase" = second_phase
  )
  invisible(x)
}

check_replicate_matrix <- function(x, n, what) {
  if (!is.matrix(x) || !is.numeric(x) || nrow(x) != n) {
    abort(
      "{what} must be a numeric matrix with a row for each of {big(n)} records, not {describe(x)}."
    )
  }
  if (!is.finite(sum(x))) check_finite(rowSums(x), what)
  x
}

# The records x replicates matrix of whole weights.
replicate_matrix <- function(x, data) {
  values <- x$replicates
  if (is.character(values)) {
    values <- lapply(values, function(name) plain_vector(data_column(data, name, "replicates")))
  }
  if (is.list(values)) values <- do.call(cbind, values)
  check_replicate_matrix(values, nrow(data), "`replicates`")
  array(values * if (x$factors) record_weights(x$weights, data) else 1, dim(values))
}

from_svrepdesign <- function(design) {
  need_package("survey", "A survey design")
  x <- replicate_weights(
    as.double(unlist(stats::weights(design, "sampling"))),
    matrix(as.matrix(stats::weights(design, "analysis")), ncol = length(design$rscales)),
    scale = design$scale * design$rscales
  )
  x$mse <- isTRUE(design$mse)
  x
}

#' @rdname replicate_weights
#' @export
as_svrepdesign <- function(x, data) {
  need_package("survey", "`as_svrepdesign()`")
  check_stored(x, "replicate_weights", "x")
  data <- weighted_records(x, check_data(data))
  survey::svrepdesign(
    data = as.data.frame(data), weights = record_weights(x$weights, data),
    repweights = replicate_matrix(x, data), type = "other", scale = 1, rscales = x$scale,
    combined.weights = TRUE, mse = x$mse
  )
}

# The second phase, if `data` is the first.
weighted_records <- function(x, data) {
  first_phase <- !is.null(x$rows) && nrow(data) != length(x$rows) && nrow(data) == x$first_phase
  if (first_phase) data[x$rows, , drop = FALSE] else data
}
