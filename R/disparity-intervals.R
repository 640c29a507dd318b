# From a fit's estimates and replicates to means or gaps with intervals.

interval_kinds <- c("centered", "percentile", "normal")

# The means or the gaps: their `labels` (a data frame), `terms` (strings),
# `estimate`, the range from `low` to `high` that they must lie in, their
# `table_errors` in the resurveys, the `contrast` that makes them from a matrix of
# means, and functions
# of "dual" or "single" that give their `draws` and `covariance`.
statistics_view <- function(fit, what) {
  check_stored(fit, "disparity", "fit", "disparity")
  gaps <- check_choice(what, c("means", "gaps")) == "gaps"
  at <- expand.grid(
    group = seq_along(fit$groups), subgroup = seq_len(nrow(fit$subgroups)),
    outcome = seq_len(nrow(fit$outcomes))
  )
  offset <- match(fit$reference, fit$groups) - at$group
  own <- which(!gaps | offset != 0)
  base <- own + offset[own]
  contrast <- function(x) if (gaps) x[, own, drop = FALSE] - x[, base, drop = FALSE] else x
  at <- at[own, ]
  labels <- list2DF(c(
    list(outcome = fit$outcomes$name[at$outcome]), lapply(fit$subgroups, `[`, at$subgroup),
    list(group = fit$groups[at$group])
  ))
  low <- fit$outcomes$low[at$outcome]
  high <- fit$outcomes$high[at$outcome]
  draws <- function(type) if (!is.null(fit$replicates)) contrast(fit$replicates[[type]])
  list(
    labels = labels,
    terms = do.call(
      paste, c(unname(if (nrow(fit$outcomes) > 1) labels else labels[-1]), sep = ":")
    ),
    estimate = drop(contrast(t(fit$estimate))),
    low = if (gaps) low - high else low, high = if (gaps) high - low else high, draws = draws,
    contrast = contrast,
    table_errors = if (!is.null(fit$table_errors)) contrast(fit$table_errors),
    covariance = function(type) {
      if (!is.null(fit$covariance)) {
        contrast(t(contrast(fit$covariance[[type]])))
      } else if (!is.null(fit$replicates)) {
        x <- draws(type)
        stats::cov(x, use = if (anyNA(x)) "pairwise.complete.obs" else "everything")
      } else {
        matrix(NA_real_, length(own), length(own))
      }
    }
  )
}

standard_errors <- function(view, fit, type) {
  if (!is.null(fit$covariance)) {
    se <- sqrt(pmax(0, diag(view$covariance(type))))
  } else if (!is.null(fit$replicates)) {
    se <- apply(view$draws(type), 2, stats::sd, na.rm = TRUE)
  } else {
    se <- NA_real_
  }
  ifelse(is.na(view$estimate), NA_real_, se)
}

# The mean of the dual replicates minus the estimate, in standard errors.
bootstrap_shift <- function(view) {
  draws <- view$draws("dual")
  se <- apply(draws, 2, stats::sd, na.rm = TRUE)
  without_nan(ifelse(se > 0, (colMeans(draws, na.rm = TRUE) - view$estimate) / se, 0))
}

# A matrix of standard error, lower limit and upper limit.
interval_matrix <- function(view, fit, type, level = fit$level, interval = fit$interval) {
  se <- standard_errors(view, fit, type)
  tails <- c(1 - level, 1 + level) / 2
  if (interval == "normal" || is.null(fit$replicates) || !is.null(fit$covariance)) {
    return(cbind(se, view$estimate + outer(se, stats::qnorm(tails))))
  }
  draws <- view$draws(type)
  limits <- t(apply(draws, 2, stats::quantile, tails, na.rm = TRUE, names = FALSE))
  if (interval == "centered") {
    limits <- limits + (view$estimate - colMeans(draws, na.rm = TRUE))
    if (type == "dual" && !is.null(view$table_errors)) limits <- widen_limits(limits, view, fit)
    if (fit$estimator$bounded) limits <- pmin(pmax(limits, view$low), view$high)
  }
  limits[is.na(se), ] <- NA
  cbind(se, limits)
}
