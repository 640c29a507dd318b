# Model frames and design matrices that keep every row.

# `what` and `fitted` name the new and the fitted data in errors.
predictor_frame <- function(predictors, data, what = "the records", fitted = "the training set",
                            arg = "race") {
  for (name in setdiff(predictors$columns, names(data))) data_column(data, name, arg)
  frame <- complete_frame(predictors$terms, data, what)
  for (name in names(predictors$levels)) {
    known <- factor(frame[[name]], predictors$levels[[name]])
    if (anyNA(known)) {
      abort(
        "{.val {name}} has the new level {describe(as.character(frame[[name]][is.na(known)][1]))}
         in {first_row(is.na(known))}, which {fitted} does not have.",
        "Merge it with a level that the model was fitted to."
      )
    }
    frame[[name]] <- known
  }
  tryCatch(
    stats::.checkMFClasses(attr(predictors$terms, "dataClasses"), frame),
    error = function(e) abort("In {what}, {conditionMessage(e)}.")
  )
  frame
}

# A model frame with a row for every row of the data.
complete_frame <- function(formula, data, what, ...) {
  data <- as.data.frame(data)
  data[] <- lapply(data, plain_vector, labels = TRUE)
  frame <- tryCatch(
    stats::model.frame(formula, data, na.action = stats::na.pass, ...),
    error = function(e) abort("{.arg formula} failed in {what}: {conditionMessage(e)}")
  )
  for (name in names(frame)) {
    x <- frame[[name]]
    bad <- rowSums(as.matrix(if (is.numeric(x)) !is.finite(x) else is.na(x))) > 0
    if (any(bad)) {
      abort(
        "In {what}, {.val {name}} is missing or infinite in {first_row(bad)}.",
        "Fill in or remove those rows; none is dropped for you."
      )
    }
  }
  frame
}

design_matrix <- function(terms, frame, contrasts = NULL) {
  x <- tryCatch(
    stats::model.matrix(terms, frame, contrasts),
    error = function(e) abort("The terms of {.arg formula} failed: {conditionMessage(e)}")
  )
  rownames(x) <- NULL
  x
}

# B such that x B has orthogonal columns of mean square 1, which keeps Newton's
# method well conditioned. A redundant column of x has a zero row.
orthonormal_basis <- function(x, weight = 1) {
  qr <- qr(x * sqrt(weight / nrow(x)), tol = 1e-11)
  kept <- seq_len(qr$rank)
  basis <- matrix(0, ncol(x), qr$rank, dimnames = list(colnames(x), NULL))
  if (qr$rank > 0) {
    basis[qr$pivot[kept], ] <- backsolve(qr.R(qr)[kept, kept, drop = FALSE], diag(qr$rank))
  }
  basis
}
