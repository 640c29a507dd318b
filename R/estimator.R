# What estimators have in common.
#
# An estimator is a list with a `label`; `bounded`, whether its estimates
# stay inside the outcome's range; and `random`, whether they need a seed. Its
# bind_estimator() method fits it to a problem (records, source and design), and
# returns a list with
#   kind       which C estimator reads the list (see src/call-estimators.c)
#   estimate   the point estimates
#   notes      optional: sentences for the summary
#   results    optional: what else the fit should keep
# and whatever that C estimator needs.

new_estimator <- function(class, label, bounded, random = FALSE, ...) {
  structure(
    list(format = format_version, label = label, bounded = bounded, random = random, ...),
    class = c(class, "disparity_estimator")
  )
}

bind_estimator <- function(estimator, problem, data) UseMethod("bind_estimator")

as_estimator <- function(estimator) {
  if (inherits(estimator, "disparity_estimator")) {
    return(check_stored(estimator, "disparity_estimator", "estimator", "estimator_birdie"))
  }
  switch(check_choice(estimator, c("weighted", "threshold", "linear", "ols", "birdie")),
    weighted = new_estimator("estimator_weighted", "weighted", bounded = TRUE),
    linear = new_estimator("estimator_linear", "linear", bounded = FALSE),
    threshold = estimator_threshold(),
    ols = estimator_ols(),
    birdie = estimator_birdie()
  )
}

#' @rawNamespace S3method(bind_estimator, estimator_weighted, bind_weighted)
bind_weighted <- function(estimator, problem, data) {
  list(kind = "weighted", estimate = problem$weighted$means)
}

#' @export
print.disparity_estimator <- function(x, ...) {
  print_fields(Estimator = x$label)
  invisible(x)
}

# Adds the `estimate` and `events` that the C estimator gives for the full sample.
with_estimate <- function(bound, problem) {
  problem$estimator <- bound
  point <- .Call(C_point_estimate, problem)
  bound$estimate <- point$estimate
  bound$events <- stats::setNames(point$events, names(event_names))
  bound
}

within_label <- function(label, cells) {
  paste0(label, if (!is.null(cells)) paste(" within", toString(cells)))
}

cell_columns <- function(data, cells) if (length(cells) > 0) named_columns(data, cells, "cells")

subgroup_columns <- function(records) lapply(records$subgroup_table, `[`, records[["subgroup"]])

subgroup_of <- function(records, rows) records[["subgroup"]][rows] %||% rep(1L, length(rows))
