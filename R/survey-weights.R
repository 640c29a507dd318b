#' Survey weights with replicates
#'
#' For the `weights` of [disparity()]. The single variance then comes from the replicate weights,
#' with the race model held fixed. The dual variance adds that over redraws of the race model, with
#' the weights held fixed; [replicates()] gives those. The sum is right to first order if the race
#' model's data are independent of the records. Intervals start from normal limits.
#'
#' @section Checks:
#' On up to 2,000 evenly spaced records, replicates are read as factors if each record's average 1,
#' and as whole weights if they average its weight. Any others are an error or, if close, a warning.
#'
#' Exact factors show their `type`, and stating another is an error. Rounded or calibrated ones are
#' refused if their spread is far from the type's. For any other design, such as Fay's, a bootstrap
#' or a jackknife within strata, give `scale`, which is taken on trust.
#'
#' @param weights String, one-sided formula or numeric vector: the full-sample weights.
#' @param replicates Character vector of columns, such as `paste0("PWGTP", 1:80)`, or a numeric
#'   matrix: whole weights, or factors as from [replicate_factors()].
#' @param type String: `"sdr"` (as in the American Community Survey), `"brr"` or
#'   `"jackknife"`. It sets `scale`. By default it is recognised from exact factors.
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
  scale_from <- if (!is.null(scale)) "scale" else if (missing(type)) "default" else "type"
  scale <- scale %||% replicate_scale(check_choice(type, replicate_types), count)
  valid <- is.numeric(scale) && all(is.finite(scale) & scale >= 0)
  if (!valid || !length(scale) %in% c(1, count)) {
    abort("{.arg scale} must be 1 or {count} numbers, none negative, not {describe(scale)}.")
  }
  factors <- !is.null(attr(replicates, "scale"))
  x <- new_replicate_weights(weights, replicates, rep_len(scale, count), factors, scale_from)
  if (is.matrix(replicates) && is.numeric(replicates)) settle_without_data(x) else x
}

# `factors` is only a presumption, for where the values fit either reading.
new_replicate_weights <- function(weights, replicates, scale, factors = FALSE,
                                  scale_from = "scale") {
  with_sealed_code(structure(class = "replicate_weights", list(
    format = stored_format("replicate_weights"), weights = bare_columns(weights),
    replicates = bare_columns(replicates), scale = scale, factors = factors, mse = TRUE,
    scale_from = scale_from
  )))
}

# Settles what a matrix of replicates shows before the records arrive. Warnings
# wait for replicate_matrix(), so that they come with the results.
settle_without_data <- function(x) {
  values <- check_replicate_matrix(x$replicates, nrow(x$replicates), "`replicates`")
  if (!is.numeric(x$weights) || length(x$weights) != nrow(values)) {
    rows <- evenly_spaced(seq_len(nrow(values)))
    return(with_recognised_scale(x, values[rows, , drop = FALSE]))
  }
  reading <- read_replicates(values, record_weights(x$weights, values), x$factors)
  x$factors <- reading$factors
  if (reading$fit == "none") check_reading(reading, "replicates")
  with_recognised_scale(x, reading$ratios)
}

# `x` with the scale that its replicates show in the records. Call this before using `x$scale`.
settle_scale <- function(x, data) {
  if (scale_origin(x) != "default") {
    return(x)
  }
  reading <- read_replicates(replicate_values(x, data), full_weights(x, data), x$factors)
  with_recognised_scale(x, reading$ratios)
}

# "scale" or "type" if the user gave that, or "default". A stored object may not say.
scale_origin <- function(x) {
  is_default <- is.null(x$rows) && all(x$scale == replicate_scale("sdr", length(x$scale)))
  x[["scale_from"]] %||% if (is_default) "default" else "scale"
}

with_recognised_scale <- function(x, ratios, replace = scale_origin(x) == "default") {
  type <- if (scale_origin(x) != "scale") recognised_type(ratios)
  count <- length(x$scale)
  if (is.null(type) || all(x$scale == replicate_scale(type, count))) {
    return(x)
  }
  if (!replace) {
    abort(
      "{.arg replicates} have the factors of {.val {type}}, which {.arg type} contradicts.",
      "Give {.code type = \"{type}\"} to {.fn replicate_weights}, or a {.arg scale} of your own."
    )
  }
  x$scale <- rep(replicate_scale(type, count), count)
  x$scale_from <- "default"
  x
}

#' @export
print.replicate_weights <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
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

full_weights <- function(x, data) {
  record_weights(unsealed(x)$weights, data) %||% rep(1, nrow(data))
}

# The records x replicates matrix as it was given.
replicate_values <- function(x, data) {
  values <- x$replicates
  if (is.character(values)) {
    values <- lapply(values, function(name) plain_vector(data_column(data, name, "replicates")))
  }
  if (is.list(values)) values <- do.call(cbind, values)
  check_replicate_matrix(values, nrow(data), "`replicates`")
}

# That matrix as whole weights, checked against the full-sample weights and `x$scale`.
replicate_matrix <- function(x, data) {
  values <- replicate_values(x, data)
  # Two-phase replicates are made here, from factors that were checked.
  if (!is.null(x$rows)) {
    return(values)
  }
  weight <- full_weights(x, data)
  reading <- read_replicates(values, weight, x$factors)
  check_reading(reading, "replicates")
  if (reading$fit == "good" && scale_origin(x) != "scale") {
    with_recognised_scale(x, reading$ratios, replace = FALSE)
    check_replicate_scale(reading$ratios, x$scale)
  }
  array(values * if (reading$factors) weight else 1, dim(values))
}

from_svrepdesign <- function(design) {
  need_package("survey", "A survey design")
  weight <- as.double(unlist(stats::weights(design, "sampling")))
  values <- matrix(as.matrix(stats::weights(design, "analysis")), nrow = length(weight))
  reading <- read_replicates(values, record_weights(weight, values), presumed = FALSE)
  if (reading$factors || reading$fit == "none") {
    abort(
      "The survey design's replicate weights do not average to its sampling weights.",
      "Check {.arg combined.weights} in {.fn survey::svrepdesign}: it is {.code TRUE} for whole
       weights and {.code FALSE} for factors."
    )
  }
  x <- replicate_weights(weight, values, scale = design$scale * design$rscales)
  x$mse <- isTRUE(design$mse)
  x$df <- as.double(survey::degf(design))
  x
}

#' @rdname replicate_weights
#' @export
as_svrepdesign <- function(x, data) {
  need_package("survey", "`as_svrepdesign()`")
  check_stored(x, "replicate_weights", "x")
  n <- nrow(check_data(data))
  is_first_phase <- !is.null(x$rows) && n != length(x$rows) && n == x$first_phase
  if (is_first_phase) data <- data[x$rows, , drop = FALSE]
  x <- settle_scale(x, data)
  survey::svrepdesign(
    data = as.data.frame(data), weights = full_weights(x, data),
    repweights = replicate_matrix(x, data), type = "other", scale = 1, rscales = x$scale,
    combined.weights = TRUE, mse = x$mse
  )
}
