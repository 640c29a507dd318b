# The first step of ?"disparity-intervals": each estimate's score limits (Wilson, 1927), from rows
# of the interval table.

# Each row's x, or the nearest that is possible.
possible_level <- function(rows) {
  pmin(pmax((rows$level - rows$origin) / rows$unit, 0), ifelse(rows$quadratic < 0, 1, Inf))
}

# The variance of a heavy record, without the dispersion. Only its `own` part moves with the
# group's mean; the rest is everyone's.
record_variance <- function(rows, x = possible_level(rows)) {
  at <- function(x) x * (rows$linear + rows$quadratic * x)
  (1 - rows$own) * pmax(0, at(rows$everyone)) + rows$own * at(x)
}

# list(margins, seen): a matrix of how far the limits lie below and above each estimate, and the
# part of their variance that the replicates saw. `z` is the normal quantile for each row.
score_margins <- function(rows, z) {
  x <- (rows$level - rows$origin) / rows$unit
  possible <- possible_level(rows)
  # With no events at all, an amount varies as a count does.
  rows$linear[which(x <= 0)] <- 1
  rows$quadratic[which(x <= 0 & rows$quadratic > 0)] <- 0
  variance <- variance_at_estimate(rows, possible, z)
  # The function is scaled to that variance, but where it has next to none the rest is added.
  usual <- rows$design_effect * rows$dispersion / rows$size
  scaled <- variance$needed / record_variance(rows, possible)
  scale <- rows$own * ifelse(is.finite(scaled), pmin(scaled, 3 * usual), usual)
  curve <- list(linear = scale * rows$linear, quadratic = scale * rows$quadratic)
  curve$constant <- variance$needed - possible * (curve$linear + curve$quadratic * possible)
  margins <- cbind(score_margin(x, curve, z, -1), score_margin(x, curve, z, 1))
  # A guessed origin, or an estimate beyond it, may lengthen a margin but not shorten one.
  least <- z * sqrt(variance$needed) * (rows$shifted | x != possible)
  margins <- pmax(margins, least, few_events(rows, x, variance$needed, z))
  margins[which(rows$unit < 0), ] <- margins[which(rows$unit < 0), 2:1]
  # Redrawn zero counts can steady an estimate, but not below what a variance function says.
  imputation <- pmax(rows$error^2 - rows$single^2, ifelse(rows$dispersion > 0, 0, -Inf))
  other <- imputation + by_student(rows$common, z, rows$common_df)
  # Our own sums are centred, and a user's may not be.
  rounding <- ifelse(rows$presumed, 1e-13, 1e-15) * z * abs(rows$estimate)
  list(
    margins = sqrt(pmax((margins * rows$unit)^2 + z^2 * other, rounding^2)),
    seen = variance$seen * rows$unit^2 + other
  )
}

# list(seen, needed), in the row's unit. What the replicates show beyond the function's variance
# gets Student's t. What they show short of it is made up, until there are some 30 events.
variance_at_estimate <- function(rows, x, z) {
  modelled <- record_variance(rows, pmin(x, 1)) / rows$size
  single <- (rows$single^2 - rows$common) / rows$unit^2
  beyond <- pmax(0, single * rows$correction - rows$certain * modelled)
  seen <- pmin(single, rows$certain * modelled) + by_student(beyond, z, rows$df)
  per_record <- ifelse(rows$quadratic < 0, rows$dispersion * x * (1 - x), 1 / rows$dispersion)
  events <- per_record * rows$size / rows$design_effect
  short <- pmax(0, rows$dispersion * modelled * rows$design_effect - seen)
  list(seen = seen, needed = seen + short / (1 + (events / 30)^2))
}

# The variance that gives z the margin of Student's t. Its quantile is slow, and seldom needed.
by_student <- function(variance, z, df) {
  at <- which(variance > 0 & df < Inf)
  factor <- stats::qt(stats::pnorm(-z[at]), df[at], lower.tail = FALSE) / z[at]
  replace(variance * ifelse(is.na(df), NA, 1), at, variance[at] * factor^2)
}

# How far on one `side` of x lies the value that is z of its own standard errors away.
score_margin <- function(x, curve, z, side) {
  square <- z^2 * curve$quadratic
  # A gamma distribution's own quantile keeps the limit finite, and exact.
  gamma <- which(curve$quadratic > 1e-12)
  shape <- 1 / curve$quadratic[gamma]
  quantile <- stats::qgamma(stats::pnorm(-z[gamma]), shape, shape, lower.tail = side > 0)
  square[gamma] <- pmin((1 - quantile)^2, if (side > 0) 1 - 1e-9 else Inf)
  here <- z^2 * (curve$constant + curve$linear * x) + square * x^2
  slope <- side * (z^2 * curve$linear + 2 * square * x)
  root <- sqrt(pmax(0, slope^2 + 4 * (1 - square) * here))
  ifelse(slope > 0, (slope + root) / (2 - 2 * square), finite_or(2 * here / (root - slope), 0))
}

# After up to three events in many records, Wilson's near limit is too near, and Poisson's serves
# (Brown, Cai and DasGupta, 2001). Zero for anything else.
few_events <- function(rows, x, variance, z) {
  margin <- function(rate) {
    size <- rate * (1 - rate) / variance
    few <- which(rows$quadratic < 0 & rate > 0 & rate < 0.1 & rate * size < 3.5)
    limit <- stats::qgamma(2 * stats::pnorm(-z[few]), (rate * size)[few], size[few])
    replace(numeric(length(rate)), few, rate[few] - limit)
  }
  cbind(margin(x), margin(1 - x))
}
