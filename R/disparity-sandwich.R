# The analytic variance of the weighted estimator; see src/core/bootstrap/sandwich.h.

check_sandwich <- function(fit) {
  remedy <- "Use {.code method = \"bootstrap\"}."
  if (!inherits(fit$race, c("race_logit", "race_fixed"))) {
    abort("{.code method = \"sandwich\"} needs {.fn race_logit} or {.fn race_fixed}.", remedy)
  }
  if (!inherits(fit$estimator, "estimator_weighted")) {
    abort("{.code method = \"sandwich\"} needs the weighted {.arg estimator}.", remedy)
  }
  if (isTRUE(fit$race$training$separated)) {
    abort("{.code method = \"sandwich\"} does not hold for a separated training set.", remedy)
  }
}

check_covariance_size <- function(problem, what) {
  size <- length(problem$weighted$means)
  if (size > 4000) {
    abort(
      "{what} can serve up to 4,000 estimates, not {big(size)}.",
      "Use fewer subgroups or the bootstrap."
    )
  }
}

# list(dual, single) of covariance matrices.
sandwich_covariance <- function(problem) {
  check_covariance_size(problem, "The sandwich")
  source <- problem$source
  parts <- .Call(C_mean_influences, problem, list(
    probability = fitted_probabilities(source), x = source[["x"]] %||% numeric(),
    terms = source$terms %||% 0L
  ))
  imputation <- 0
  if (!is.null(source$training)) {
    root <- source$training$root
    spread <- backsolve(root, forwardsolve(root, parts$g), upper.tri = FALSE, transpose = TRUE)
    scores <- .Call(C_logit_scores, c(source$training, lanes = source$lanes))
    imputation <- crossprod(spread, scores %*% spread)
  }
  list(dual = parts$s + imputation, single = parts$s)
}
