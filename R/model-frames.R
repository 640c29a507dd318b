# Model frames and design matrices that keep every row.

# `what` and `fitted` name the new and the fitted data in errors.
predictor_frame <- function(predictors, data, what = "the records", fitted = "the training set",
                            arg = "race") {
  for (name in setdiff(predictors$columns, names(data))) data_column(data, name, arg)
  frame <- complete_frame(predictors$terms, data, what)
  for (name in names(predictors$levels)) {
    known <- factor(frame[[name]], predictors$levels[[name]])
    if (anyNA(known)) {
      abort_data(
        "{.val {name}} has the new level {describe(as.character(frame[[name]][is.na(known)][1]))}
         in {first_row(is.na(known))}, which {fitted} does not have.",
        "Merge it with a level that the model was fitted to."
      )
    }
    frame[[name]] <- known
  }
  tryCatch(
    stats::.checkMFClasses(attr(predictors$terms, "dataClasses"), frame),
    error = function(e) abort_data("In {what}, {conditionMessage(e)}.")
  )
  frame
}

# A model frame with a row for every row of the data.
complete_frame <- function(formula, data, what, ...) {
  data <- as.data.frame(data)
  used <- "." %in% all.vars(formula) | names(data) %in% all.vars(formula)
  data[used] <- lapply(data[used], function(x) readable(term_input(x, labels = TRUE)))
  frame <- tryCatch(
    stats::model.frame(formula, data, na.action = stats::na.pass, ...),
    error = function(e) abort("{.arg formula} failed in {what}: {conditionMessage(e)}")
  )
  for (name in names(frame)) {
    x <- frame[[name]] <- plain_vector(frame[[name]])
    bad <- rowSums(as.matrix(if (is.numeric(x)) !is.finite(x) else is.na(x))) > 0
    if (any(bad)) {
      abort_data(
        "In {what}, {.val {name}} is missing or infinite in {first_row(bad)}.",
        "Fill in or remove those rows; none is dropped for you."
      )
    }
  }
  frame
}

# `per_column` is the number of coefficients that each column will have.
design_matrix <- function(terms, frame, contrasts = NULL, per_column = 1, limit = "terms") {
  width <- design_width(terms, frame) + attr(terms, "intercept")
  check_limit(
    limit, width * per_column, "The formula gives {big(width * per_column)} coefficients",
    "Merge rare levels, and check that no term is a name, an ID or a number read as text."
  )
  check_term_values(frame, width)
  x <- tryCatch(
    stats::model.matrix(terms, frame, contrasts),
    error = function(e) abort_data("The terms of {.arg formula} failed: {conditionMessage(e)}")
  )
  rownames(x) <- NULL
  x
}

# Counts the columns, beside any intercept, before they are made.
design_width <- function(terms, frame) {
  coding <- attr(terms, "factors")
  if (length(coding) == 0) {
    return(0)
  }
  count <- function(x) {
    if (is.character(x)) length(unique(x)) else max(2 * is.logical(x), nlevels(x))
  }
  levels <- vapply(frame, count, 0)
  widths <- ifelse(levels > 0, levels, vapply(frame, NCOL, 0)) - (levels > 0) * (coding == 1)
  sum(apply(ifelse(coding > 0, widths, 1), 2, prod))
}

check_term_values <- function(frame, width) {
  check_limit(
    "term_values", nrow(frame) * width,
    "{big(nrow(frame))} rows of {big(width)} columns are {big(nrow(frame) * width)} values",
    "Use fewer terms or levels."
  )
}

# B such that x B has orthogonal columns of mean square 1, which keeps Newton's
# method well conditioned. A redundant column of x has a zero row.
orthonormal_basis <- function(x, weight = 1) {
  qr <- qr(x * sqrt(weight / nrow(x)), tol = 1e-11)
  kept <- seq_len(qr$rank)
  r <- qr.R(qr)[kept, kept, drop = FALSE]
  basis <- matrix(0, ncol(x), qr$rank, dimnames = list(colnames(x), NULL))
  if (qr$rank > 0) basis[qr$pivot[kept], ] <- backsolve(r * sign(diag(r)), diag(qr$rank))
  basis
}

# Variables x combinations of them that are uncorrelated, and have variance 1 under a `covariance`.
# Those that have under `least` of a standardised variable's are left out.
whitening <- function(covariance, least = 1e-9, varies = diag(covariance) > 0) {
  scale <- finite_or(varies / sqrt(abs(diag(covariance))), 0)
  axes <- eigen(covariance * tcrossprod(scale), symmetric = TRUE)
  kept <- which(axes$values > least)
  t(t(scale * axes$vectors[, kept, drop = FALSE]) / sqrt(axes$values[kept]))
}

pseudo_inverse <- function(x) tcrossprod(whitening(x))
