# From a comparison and a fit's variance to confidence limits.
#
# A "reach" is a matrix of how far an interval extends below and above each estimate. The
# functions that give one return it as a function of z, the normal quantile of the level, which
# may differ by row: R/interval-tests.R inverts that.

interval_kinds <- c("centered", "percentile", "normal")

normal_quantile <- function(level) stats::qnorm((1 + level) / 2)

# Student's quantile at the same level as z.
student_quantile <- function(z, df) stats::qt(stats::pnorm(-z), df, lower.tail = FALSE)

# A fit from format 1 has no shapes, and had only normal limits without resamples.
interval_kind <- function(variance, interval) {
  offered <- variance$kind == "bootstrap" || (interval == "centered" && !is.null(variance$shapes))
  if (offered) interval else "normal"
}

# A matrix of standard error, lower limit and upper limit.
interval_matrix <- function(view, fit, type, level = fit$level, interval = fit$interval) {
  variance <- fit$variance
  se <- standard_errors(view, variance, type)
  z <- rep(normal_quantile(level), length(se))
  kind <- interval_kind(variance, interval)
  if (kind == "centered" && !is.null(view$comparison$limits)) {
    limits <- view$comparison$limits(view, variance, type, z)
    limits[is.na(se) & !is.infinite(view$estimate), ] <- NA
  } else {
    limits <- scaled_limits(on_interval_scale(view), variance, type, kind, level)(z)
    limits[] <- view$comparison$scale$linkinv(limits)
    limits[is.na(se), ] <- NA
  }
  if (kind == "centered") limits <- pmin(pmax(limits, view$low), view$high)
  cbind(se, without_nan(limits))
}

# Percentiles are the replicates' own at least up to `level`.
scaled_limits <- function(view, variance, type, kind, level) {
  if (kind == "percentile") {
    return(percentiles(view_draws(view, variance, type), 7, normal_quantile(level)))
  }
  reach <- if (kind == "centered") {
    centered_reach(view, variance, type, level)
  } else {
    normal_reach(standard_errors(view, variance, type))
  }
  function(z) reached(view, reach(z))
}

normal_reach <- function(se) {
  force(se)
  function(z) cbind(z * se, z * se)
}

# The same view of the comparison's link, such as the log of a ratio.
on_interval_scale <- function(view) {
  link <- view$comparison$scale
  natural <- view$apply
  view$estimate <- link$linkfun(view$estimate)
  view$slopes <- lapply(view$slopes, `/`, link$mu.eta(view$estimate))
  view$apply <- function(x, ...) link$linkfun(natural(x, ...))
  view
}

# A function of z: each column's two quantiles, of type 6 or 7 in quantile(). Beyond what the
# draws can show, and beyond `least`, they go on as a normal distribution's do.
percentiles <- function(draws, type, least = 0) {
  columns <- .Call(C_sorted_columns, draws)
  count <- columns$known
  sorted <- columns$sorted
  se <- column_sds(draws)
  top <- pmax(stats::qnorm(count / (count + 1)), least)
  before <- nrow(draws) * (seq_along(count) - 1)
  quantile <- function(tail) {
    place <- if (type == 6) (count + 1) * tail else (count - 1) * tail + 1
    place <- pmax(1, pmin(place, count))
    below <- sorted[before + floor(place)]
    above <- sorted[before + ceiling(place)]
    part <- place - floor(place)
    data.table::fifelse(below == above, below, below * (1 - part) + above * part)
  }
  function(z) {
    tail <- stats::pnorm(-pmin(z, top))
    beyond <- ifelse(z > top, (z - top) * se, 0)
    cbind(quantile(tail) - beyond, quantile(1 - tail) + beyond)
  }
}

# The default interval's reach.
centered_reach <- function(view, variance, type, level = 0.95) {
  single <- standard_errors(view, variance, "single")
  se <- if (type == "single") single else standard_errors(view, variance, type)
  noise <- table_noise(view, if (type == "dual") variance)
  needed <- if (noise$draws > 0) pmax(se, sqrt(single^2 + noise$variance)) else se
  stretch <- pmax(1, ifelse(se > 0, needed / se, 1), na.rm = TRUE)
  resampled <- replicate_reach(view, variance, type, level, se)
  if (is.null(variance$shapes)) {
    return(function(z) with_table_bias(stretch * resampled(z), noise))
  }
  rates <- view_shape(view, variance)$outcome$rate
  of_numbers <- numeric_reach(view, variance, single)
  own <- view$inputs[[1]]
  adjusted <- any(raw_rows(view$statistics, own) != own)
  rate_rule <- if (adjusted) adjusted_rate_reach else rate_reach
  of_rates <- if (any(rates)) rate_rule(view, variance, single)
  rounding <- rounding_error(view)
  function(z) {
    imputation <- z^2 * pmax(needed^2 - single^2, 0)
    allowance <- sqrt(of_numbers(z)^2 + imputation) - sqrt(z^2 * single^2 + imputation)
    reach <- stretch * resampled(z) + allowance
    if (any(rates)) reach[rates, ] <- sqrt(of_rates(z)^2 + imputation)[rates, ]
    with_table_bias(pmax(reach, rounding), noise)
  }
}

# So that a gap that is zero but for rounding, as when controls determine the outcome, is not
# called significant.
rounding_error <- function(view) {
  statistics <- view$statistics
  if (!view$against_reference || !"spread" %in% statistics$part) {
    return(0)
  }
  own <- view$inputs$own
  spread <- statistics$estimate[part_rows(statistics, "spread", own)]
  error <- abs(view$slopes[[1]]) * (4e-15 * abs(statistics$estimate[own]) + 1e-10 * spread)
  replace(error, !is.finite(error), 0)
}

# The percentiles about the replicates' own mean, or else normal limits.
replicate_reach <- function(view, variance, type, level, se) {
  if (variance$kind != "bootstrap") {
    return(normal_reach(se))
  }
  draws <- view_draws(view, variance, type)
  centre <- colMeans(draws, na.rm = TRUE)
  # Quantiles of type 6 keep their level when there are few replicates.
  limits <- if (is.null(variance$shapes)) {
    percentiles(draws, 7, normal_quantile(level))
  } else {
    percentiles(draws, 6)
  }
  function(z) (limits(z) - centre) * rep(c(-1, 1), each = length(centre))
}

# The mean of the dual replicates minus the estimate, in standard errors.
bootstrap_shift <- function(view, variance) {
  draws <- view_draws(view, variance, "dual")
  se <- column_sds(draws)
  without_nan(ifelse(se > 0, (colMeans(draws, na.rm = TRUE) - view$estimate) / se, 0))
}
