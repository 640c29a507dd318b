# What estimators have in common.
#
# An estimator is a list with a `label`, and `bounded`: whether its estimates
# stay inside the outcome's range. Its bind_estimator() method fits it to a
# problem (records, source and design), and returns a list with
#   kind       which C estimator reads the list (see src/estimators.c)
#   estimate   the point estimates
# and whatever that C estimator needs.

new_estimator <- function(class, label, bounded, ...) {
  structure(
    list(format = format_version, label = label, bounded = bounded, ...),
    class = c(class, "disparity_estimator")
  )
}

bind_estimator <- function(estimator, problem, data) UseMethod("bind_estimator")

as_estimator <- function(estimator) {
  if (inherits(estimator, "disparity_estimator")) {
    return(check_stored(estimator, "disparity_estimator", "estimator", "estimator_birdie"))
  }
  switch(check_choice(estimator, "weighted"),
    weighted = new_estimator("estimator_weighted", "weighted", bounded = TRUE)
  )
}

#' @rawNamespace S3method(bind_estimator, estimator_weighted, bind_weighted)
bind_weighted <- function(estimator, problem, data) {
  list(kind = "weighted", estimate = problem$weighted$means)
}
