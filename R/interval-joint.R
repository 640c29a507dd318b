# Intervals for a function of two estimates, from their own intervals and their correlation.
# The pair moves round an ellipse (u, v) that touches -1 and 1 in each, where each estimate is
# at its limits, and the function's extremes there are its limits. For a difference that is
# Newcombe's rule.

reached <- function(view, reach) view$estimate + cbind(-reach[, 1], reach[, 2])

# A function from u to the estimate moved that far toward a limit, within its range.
path_through <- function(view, reach) {
  function(u) {
    moved <- view$estimate + u * ifelse(u < 0, reach[, 1], reach[, 2])
    pmin(pmax(moved, view$low), view$high)
  }
}

default_path <- function(view, variance, type, z) {
  path_through(view, centered_reach(view, variance, type)(z))
}

# `f(u, v)` takes and gives a number for each element of `correlation`.
joint_limits <- function(f, correlation) {
  cbind(
    -greatest_on_ellipse(function(u, v) -f(u, v), correlation), greatest_on_ellipse(f, correlation)
  )
}

# Tries angles all round, then ever closer to the best so far.
greatest_on_ellipse <- function(f, correlation) {
  across <- sqrt(pmax(0, 1 - correlation^2))
  best <- rep(NA_real_, length(correlation))
  best_angle <- numeric(length(correlation))
  offsets <- 2 * pi * (0:23) / 24
  for (step in pi / 24 / 2^(0:12)) {
    centre <- best_angle
    for (offset in offsets) {
      angle <- centre + offset
      value <- f(cos(angle), correlation * cos(angle) + across * sin(angle))
      better <- which(value > best | (is.na(best) & !is.na(value)))
      best[better] <- value[better]
      best_angle[better] <- angle[better]
    }
    offsets <- c(-step, step)
  }
  best
}

# Between each estimate of one view and the same row of another; zero where it is unknown.
view_correlation <- function(a, b, variance, type) {
  errors <- lapply(list(a, b), standard_errors, variance, type)
  both <- list(
    inputs = c(a$inputs, b$inputs), estimate = a$estimate + b$estimate,
    slopes = c(lapply(a$slopes, `/`, errors[[1]]), lapply(b$slopes, `/`, errors[[2]])),
    apply = function(x, ...) {
      sweep(a$apply(x, ...), 2, errors[[1]], `/`) + sweep(b$apply(x, ...), 2, errors[[2]], `/`)
    }
  )
  correlation <- standard_errors(both, variance, type)^2 / 2 - 1
  ifelse(is.finite(correlation), pmin(1, pmax(-1, correlation)), 0)
}
