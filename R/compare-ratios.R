# Each group's mean, or its odds, over the reference group's.

compare_ratios <- function() {
  new_ratio(
    "Ratio", function(own, base) pmax(own, 0) / pmax(base, 0),
    slopes = function(own, base) list(1 / base, -own / base^2),
    defined = function(own, base) own >= 0 & base >= 0, needs = "means that are not negative"
  )
}

compare_odds_ratios <- function() {
  odds <- function(rate) pmax(rate, 0) / pmax(1 - rate, 0)
  new_ratio(
    "Odds ratio", function(own, base) odds(own) / odds(base),
    slopes = function(own, base) list(1 / ((1 - own)^2 * odds(base)), -odds(own) / base^2),
    defined = function(own, base) pmin(own, base) >= 0 & pmax(own, base) <= 1,
    needs = "means from 0 to 1"
  )
}

new_ratio <- function(noun, value, ...) {
  new_comparison(
    against_reference, value, to_reference(paste0(noun, "s")), to_reference(noun), ...,
    range = function(low, high) list(low = 0, high = Inf), scale = "log", null = 1,
    limits = ratio_limits
  )
}

# The two means' own intervals are combined, as Donner and Zou (2012) do for a ratio. That
# needs no logarithm of an estimate, so it holds for a group without events.
ratio_limits <- function(view, variance, type, z) {
  means <- lapply(view$inputs, rows_view, statistics = view$statistics)
  gap <- gap_view(view)
  reach <- lapply(c(means, list(gap = gap)), function(x) centered_reach(x, variance, type)(z))
  correlation <- view_correlation(means$own, means$base, variance, type)
  limit <- function(side) {
    toward <- c(-1, 1)[[side]]
    own <- reach$own[, side]
    base <- reach$base[, 3 - side]
    ellipse <- ellipse_of_gap(own, base, reach$gap[, side], correlation)
    at <- function(u, v) {
      toward * view$comparison$value(
        means$own$estimate + toward * ellipse$scale * own * u,
        means$base$estimate - toward * ellipse$scale * base * v
      )
    }
    limit <- toward * greatest_on_ellipse(at, -ellipse$correlation)
    limit[is.infinite(own + base + reach$gap[, side])] <- c(0, Inf)[[side]]
    # The search can miss the point of equal means by a hair.
    reaches_null <- which(toward * gap$estimate + reach$gap[, side] >= 0)
    replace(limit, reaches_null, toward * pmax(toward * limit[reaches_null], toward))
  }
  limits <- cbind(limit(1), limit(2))
  limits[is.na(standard_errors(gap, variance, type)), ] <- NA
  limits
}

# The `correlation` of two means, and a `scale` for their reaches, that give their gap just
# the reach that it has. Reaches of like size show the correlation well; where one dwarfs the
# other, the `measured` one serves.
ellipse_of_gap <- function(own, base, gap, measured) {
  implied <- pmin(1, pmax(-1, (own^2 + base^2 - gap^2) / (2 * own * base)))
  likeness <- (2 * own * base / (own^2 + base^2))^2
  correlation <- measured + likeness * (implied - measured)
  correlation[is.na(correlation)] <- 0
  scale <- gap / sqrt(pmax(0, own^2 + base^2 - 2 * correlation * own * base))
  list(correlation = correlation, scale = ifelse(is.finite(scale), scale, 1))
}
