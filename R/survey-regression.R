# The regression that the small-area models and the sign test start from.

# list(frame, y, raw, basis, x): x is the `raw` terms made orthonormal. Errors call the data `what`.
regression_frame <- function(formula, data, what) {
  frame <- complete_frame(formula, data, what, drop.unused.levels = TRUE)
  y <- numeric_response(frame)
  raw <- design_matrix(attr(frame, "terms"), frame)
  basis <- orthonormal_basis(raw)
  if (ncol(basis) == 0 || ncol(basis) >= nrow(raw)) {
    abort("{.arg formula} needs at least one term, and fewer than the {nrow(raw)} rows of {what}.")
  }
  list(frame = frame, y = y, raw = raw, basis = basis, x = raw %*% basis)
}

numeric_response <- function(frame) {
  y <- unname(stats::model.response(frame))
  if (!is.numeric(y) || !is.null(dim(y))) {
    abort("The left side of {.arg formula} must be one numeric column.")
  }
  as.double(y) - (stats::model.offset(frame) %||% 0)
}
