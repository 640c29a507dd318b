# The analytic variance of the weighted estimator; see src/core/bootstrap/sandwich.h.

use_bootstrap <- "Use {.code method = \"bootstrap\"}."

check_sandwich <- function(settings) {
  if (!is.null(settings$shares)) {
    abort("{.code method = \"sandwich\"} does not allow for {.arg shares}.", use_bootstrap)
  }
  if (!can(settings$estimator, "sandwich")) {
    abort("{.code method = \"sandwich\"} needs the weighted {.arg estimator}.", use_bootstrap)
  }
}

sandwich_variance <- function(problem) {
  source <- problem$source
  if (is.null(source$linearise)) {
    abort(
      "{.code method = \"sandwich\"} needs {.fn race_logit} or {.fn race_fixed}.", use_bootstrap
    )
  }
  linear <- source$linearise(source)
  inputs <- list(probability = fitted_probabilities(source), x = linear$x, terms = linear$terms)
  slopes <- NULL
  single <- over_ways(problem$design, function(design) {
    parts <- .Call(C_mean_influences, replace(problem, "design", list(design)), inputs)
    slopes <<- parts$g
    parts$s
  })
  covariance <- list(dual = single + linear$covariance(slopes), single = single)
  new_variance("analytic", covariance = covariance, origin = "the sandwich variance")
}
