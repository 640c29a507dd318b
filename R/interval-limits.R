# From a comparison and a fit's variance to confidence limits.

interval_kinds <- c("centered", "percentile", "normal")

# A matrix of standard error, lower limit and upper limit.
interval_matrix <- function(view, fit, type, level = fit$level, interval = fit$interval) {
  variance <- fit$variance
  se <- standard_errors(view, variance, type)
  tails <- c(1 - level, 1 + level) / 2
  scaled <- on_interval_scale(view)
  resampled <- variance$kind == "bootstrap" && interval != "normal"
  limits <- if (!resampled) {
    scaled$estimate + outer(standard_errors(scaled, variance, type), stats::qnorm(tails))
  } else if (interval == "percentile") {
    percentiles(view_draws(scaled, variance, type), tails)
  } else {
    centered_limits(scaled, variance, type, tails)
  }
  limits[] <- view$comparison$scale$linkinv(limits)
  if (resampled && interval == "centered") limits <- pmin(pmax(limits, view$low), view$high)
  limits[is.na(se), ] <- NA
  cbind(se, without_nan(limits))
}

# The same view of the comparison's link, such as the log of a ratio.
on_interval_scale <- function(view) {
  link <- view$comparison$scale
  natural <- view$apply
  view$estimate <- link$linkfun(view$estimate)
  view$slopes <- lapply(view$slopes, `/`, link$mu.eta(view$estimate))
  view$apply <- function(x) link$linkfun(natural(x))
  view
}

percentiles <- function(draws, tails) {
  t(apply(draws, 2, stats::quantile, tails, na.rm = TRUE, names = FALSE))
}

centered_limits <- function(view, variance, type, tails) {
  draws <- view_draws(view, variance, type)
  limits <- percentiles(draws, tails) + (view$estimate - colMeans(draws, na.rm = TRUE))
  widened <- type == "dual" && !is.null(variance$table_errors)
  if (widened) widen_limits(limits, view, variance) else limits
}

# The mean of the dual replicates minus the estimate, in standard errors.
bootstrap_shift <- function(view, variance) {
  draws <- view_draws(view, variance, "dual")
  se <- column_sds(draws)
  without_nan(ifelse(se > 0, (colMeans(draws, na.rm = TRUE) - view$estimate) / se, 0))
}
