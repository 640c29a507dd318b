# From a comparison and a fit's variance to confidence limits. They come as a function of z, the
# normal quantile of the level, which may differ by row: R/interval-tests.R inverts that.

interval_kinds <- c("centered", "percentile", "normal")

normal_quantile <- function(level) stats::qnorm((1 + level) / 2)

# A matrix of standard error, lower limit and upper limit.
interval_matrix <- function(view, fit, type, level = fit$level, interval = fit$interval,
                            table = interval_table(fit, type)) {
  se <- standard_errors(view, fit$variance, type)
  limits <- limit_function(view, fit, type, level, interval, table)
  limits <- limits(rep(critical_value(view$maximum[[type]], level), length(se)))
  # A ratio to a group without events is infinite, but has a lower limit.
  limits[is.na(se) & !is.infinite(view$estimate) | rests_on_one_unit(view, fit$variance), ] <- NA
  cbind(se, without_nan(limits))
}

limit_function <- function(view, fit, type, level, interval, table) {
  variance <- fit$variance
  if (interval == "centered" && !is.null(table)) {
    return(default_limits(view, variance, type, table))
  }
  scaled <- on_interval_scale(view)
  se <- standard_errors(scaled, variance, type)
  limits <- if (variance$kind == "bootstrap" && interval == "percentile") {
    percentiles(view_draws(scaled, variance, type), normal_quantile(level))
  } else {
    function(z) scaled$estimate + cbind(-z * se, z * se)
  }
  function(z) view$comparison$scale$linkinv(limits(z))
}

default_limits <- function(view, variance, type, table) {
  inputs <- view$inputs
  covariance <- function(j, k) paired_covariances(variance, type, inputs[[j]], inputs[[k]])
  variances <- Map(covariance, seq_along(inputs), seq_along(inputs))
  to_base <- function(j, k) {
    finite_or(table$base_correlation[inputs[[j]]] * (table$base[inputs[[j]]] == inputs[[k]]), 0)
  }
  correlations <- over_pairs(length(inputs), function(j, k) {
    shared <- covariance(j, k) - unseen_discord(view$statistics, table, inputs[[j]], inputs[[k]])
    replicates <- shared / sqrt(pmax(0, variances[[j]] * variances[[k]]))
    list(replicates = finite_or(replicates, 0), weights = to_base(j, k) + to_base(k, j))
  })
  rows <- lapply(inputs, function(at) lapply(table, `[`, at))
  limits <- function(z) in_range(combined_limits(view$comparison, rows, correlations, z), view)
  if (is.null(view$comparison$limits_from)) {
    return(limits)
  }
  other <- view$comparison$limits_from(view)
  theirs <- default_limits(other$view, variance, type, table)
  link <- other$view$comparison$scale$linkfun
  function(z) `[<-`(limits(z), other$at, , link(theirs(z[other$at])))
}

# Two rates of the same people may differ for a few whom the records lack. This adds one such record
# each way to the variance of their difference (compare Agresti and Min, 2005).
unseen_discord <- function(statistics, table, one, other) {
  is_same <- function(name) (statistics[[name]][one] == statistics[[name]][other]) %in% TRUE
  is_paired <- is_same("group") & is_same("subgroup") & is_same("part") & !is_same("outcome")
  is_rate <- statistics$kind[one] == "rate" & statistics$part[one] %in% mean_parts
  finite_or(is_paired * is_rate / (table$size[one] * table$size[other]), 0)
}

# An estimate outside its range is measured against the nearest possible value, as in a likelihood
# ratio, so that its interval keeps some width.
in_range <- function(limits, view) {
  outside <- pmax(cbind(view$estimate - view$high, view$low - view$estimate), 0)
  margins <- sqrt((limits - view$estimate)^2 + outside^2)
  moved <- view$estimate + cbind(-margins[, 1], margins[, 2])
  pmin(pmax(ifelse(finite_or(outside, 0) > 0, moved, limits), view$low), view$high)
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

# A function of z: each column's two quantiles. Beyond what the draws can show, and beyond `least`,
# they go on as a normal distribution's do.
percentiles <- function(draws, least) {
  count <- unname(colSums(!is.na(draws)))
  sorted <- without_nan(draws[order(col(draws), draws)])
  se <- column_sds(draws)
  top <- pmax(stats::qnorm(count / (count + 1)), least)
  before <- nrow(draws) * (seq_along(count) - 1)
  quantile <- function(tail) {
    place <- pmax(1, pmin((count - 1) * tail + 1, count))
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
