# From a comparison and a fit's variance to confidence limits.

interval_kinds <- c("centered", "percentile", "normal")

# A matrix of standard error, lower limit and upper limit.
interval_matrix <- function(view, fit, type, level = fit$level, interval = fit$interval) {
  variance <- fit$variance
  se <- standard_errors(view, variance, type)
  scaled <- on_interval_scale(view)
  tails <- c(1 - level, 1 + level) / 2
  # A fit from format 1 has no shapes, and had only normal limits without resamples.
  resampled <- variance$kind == "bootstrap"
  centered <- interval == "centered" && (resampled || !is.null(variance$shapes))
  limits <- if (centered) {
    reach <- centered_reach(scaled, variance, type, level)
    scaled$estimate + cbind(-reach[, 1], reach[, 2])
  } else if (interval == "percentile" && resampled) {
    percentiles(view_draws(scaled, variance, type), tails)
  } else {
    scaled$estimate + outer(standard_errors(scaled, variance, type), stats::qnorm(tails))
  }
  limits[] <- view$comparison$scale$linkinv(limits)
  if (centered) limits <- pmin(pmax(limits, view$low), view$high)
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

percentiles <- function(draws, tails, type = 7) {
  t(apply(draws, 2, stats::quantile, tails, na.rm = TRUE, names = FALSE, type = type))
}

# How far the default interval extends below and above the estimate.
centered_reach <- function(view, variance, type, level) {
  z <- stats::qnorm((1 + level) / 2)
  single <- standard_errors(view, variance, "single")
  se <- if (type == "single") single else standard_errors(view, variance, type)
  noise <- table_noise(view, if (type == "dual") variance)
  needed <- if (noise$draws > 0) pmax(se, sqrt(single^2 + noise$variance)) else se
  stretch <- pmax(1, ifelse(se > 0, needed / se, 1), na.rm = TRUE)
  reach <- stretch * replicate_reach(view, variance, type, level, se)
  if (!is.null(variance$shapes)) {
    imputation <- z^2 * pmax(needed^2 - single^2, 0)
    sampling <- numeric_reach(view, variance, single, level)
    reach <- reach + sqrt(sampling^2 + imputation) - sqrt(z^2 * single^2 + imputation)
    rates <- view_shape(view, variance)$outcome$rate
    if (any(rates)) {
      reach[rates, ] <- sqrt(rate_reach(view, variance, single, level)^2 + imputation)[rates, ]
    }
  }
  with_table_bias(reach, noise)
}

# The percentiles about the replicates' own mean, or else normal limits.
replicate_reach <- function(view, variance, type, level, se) {
  tails <- c(1 - level, 1 + level) / 2
  if (variance$kind != "bootstrap") {
    return(outer(se, abs(stats::qnorm(tails))))
  }
  draws <- view_draws(view, variance, type)
  # Quantiles of type 6 keep their level when there are few replicates.
  rule <- if (is.null(variance$shapes)) 7 else 6
  about_mean <- percentiles(draws, tails, rule) - colMeans(draws, na.rm = TRUE)
  cbind(-about_mean[, 1], about_mean[, 2])
}

# The mean of the dual replicates minus the estimate, in standard errors.
bootstrap_shift <- function(view, variance) {
  draws <- view_draws(view, variance, "dual")
  se <- column_sds(draws)
  without_nan(ifelse(se > 0, (colMeans(draws, na.rm = TRUE) - view$estimate) / se, 0))
}
