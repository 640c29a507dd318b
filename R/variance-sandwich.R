# The analytic variance of the weighted estimator; see src/core/statistic/sandwich.h.

use_bootstrap <- "Use {.code method = \"bootstrap\"}."

sandwich_method <- function() {
  size <- function(size) {
    remedy <- "Use fewer subgroups or the bootstrap."
    check_limit("sandwich", size, "The sandwich would have {big(size)} estimates", remedy)
  }
  list(
    can = "analytic", check = check_sandwich, size = size, start = sandwich_variance,
    account = "are from the sandwich variance"
  )
}

check_sandwich <- function(settings) {
  given <- c(
    shares = !identical(settings$shares %||% "areas", "areas"), family = is_curved(settings),
    exposure = !is.null(settings$exposure), shared_slopes = settings$shared_slopes
  )
  if (isTRUE(settings$family$by_default)) {
    abort(
      "With {.arg controls}, an outcome of levels or two values is logistic, which has no
       sandwich.",
      "Leave out {.arg method}, or give {.code family = \"gaussian\"} for a straight line."
    )
  }
  if (any(given)) {
    abort("The sandwich does not allow for {.arg {names(which(given))}}.", use_bootstrap)
  }
  if (has_replicate_weights(settings)) {
    abort("Replicate weights already carry the design's variance. Leave out {.arg method}.")
  }
  if (!can(settings$estimator, "sandwich") || !is_of_means(settings)) {
    abort("{.code method = \"sandwich\"} needs the weighted {.arg estimator}.", use_bootstrap)
  }
}

sandwich_variance <- function(settings, problem, data) {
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
