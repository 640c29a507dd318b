# The second and third steps of ?"disparity-intervals". The estimates move together over an
# ellipsoid that their correlations shape and that touches each one's limits. A function's extremes
# there are its limits (Donner and Zou, 2012).

# `rows` has a part of the interval table for each input, and `correlations` a pair of vectors for
# each pair of inputs. What the `replicates` saw has their correlation, and what they could not see
# has that of the linear `weights`.
combined_limits <- function(comparison, rows, correlations, z) {
  scores <- lapply(rows, score_margins, z)
  margins <- lapply(scores, `[[`, "margins")
  seen <- lapply(scores, function(x) pmin(1, z^2 * x$seen / rowMeans(x$margins^2), na.rm = TRUE))
  correlation <- over_pairs(length(rows), function(j, k) {
    blend <- correlations[[j, k]]$replicates * sqrt(pmax(0, seen[[j]] * seen[[k]])) +
      correlations[[j, k]]$weights * sqrt((1 - seen[[j]]) * (1 - seen[[k]]))
    # Short of 1, so that a gap that is zero but for rounding has a wider interval than that.
    pmax(-1, pmin(blend, 1 - 1e-15))
  })
  limits <- function(estimates, margins) {
    extreme <- function(side) extreme_value(comparison, estimates, margins, correlation, side)
    cbind(extreme(-1), extreme(1))
  }
  own <- limits(lapply(rows, `[[`, "estimate"), margins)
  if (is.null(rows[[1]]$bias)) {
    return(own)
  }
  # The interval takes in that of the estimate without its possible bias.
  unbiased <- lapply(rows, function(x) x$estimate - x$bias)
  other <- limits(unbiased, Map(function(x, margin) x$spread * margin, rows, margins))
  cbind(pmin(own[, 1], other[, 1]), pmax(own[, 2], other[, 2]))
}

# A symmetric matrix of f(j, k), with 1 on its diagonal.
over_pairs <- function(count, f) {
  out <- matrix(list(1), count, count)
  for (j in seq_len(count)) {
    for (k in seq_len(j - 1)) out[[j, k]] <- out[[k, j]] <- f(j, k)
  }
  out
}

# Each step goes to the extreme of the function's tangent at the last point. One is exact for a
# linear function, and a few for a ratio (Dinkelbach, 1967). If the ellipsoid takes in a pole or a
# point where the function has no value, there is no limit on that side (Fieller, 1954).
extreme_value <- function(comparison, estimates, margins, correlation, side) {
  at <- Map(function(x, margin) x + (margin[, 2] - margin[, 1]) / 8, estimates, margins)
  best <- -Inf
  for (step in 1:40) {
    slopes <- do.call(comparison$slopes, at)
    # The limit of a gap comes first, or its product with a count could stop where that is zero.
    if (step == 1 && !is.null(comparison$tested)) slopes[-(1:2)] <- list(0)
    slopes <- lapply(slopes, `*`, side)
    margin <- Map(function(x, slope) x[, 1] + (slope > 0) * (x[, 2] - x[, 1]), margins, slopes)
    gains <- Map(`*`, slopes, margin)
    pulls <- lapply(seq_along(gains), function(j) Reduce(`+`, Map(`*`, correlation[j, ], gains)))
    length <- sqrt(pmax(Reduce(`+`, Map(`*`, gains, pulls)), .Machine$double.xmin))
    at <- Map(function(x, margin, pull) x + margin * pull / length, estimates, margin, pulls)
    value <- side * do.call(comparison$value, at)
    gained <- value - best
    best <- pmax(best, replace(value, is.na(value), Inf))
    if (step > 1 && !any(gained > 1e-9 * length, na.rm = TRUE)) break
  }
  start <- side * do.call(comparison$value, estimates)
  best[which(best < start - 1e-9 * abs(start))] <- Inf
  side * replace(best, is.na(Reduce(`+`, margins)[, 1]), NA)
}
