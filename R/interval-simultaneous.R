# Intervals and p-values that hold for all of a view's rows together; see ?"disparity-methods". The
# largest error is taken over normal draws. The replicates' own would follow the long tails of their
# weakest row, which that row's limits already allow for.

# Beyond this the rows are taken as independent, which is safe (Sidak, 1967).
most_correlated_rows <- 500

# The view, with the `maximum` of each type: its number of `rows`, any sorted `draws`, and the `df`
# of standard errors from so many replicates, whose noise tells so far out in the tail.
with_maximum <- function(view, fit) {
  at <- which(!is.na(view$estimate) & !rests_on_one_unit(view, fit$variance))
  if (!has_intervals(fit) || length(at) < 2) {
    return(view)
  }
  local_spinner("Simultaneous intervals")
  df <- if (fit$variance$kind == "bootstrap") max(1, replicate_count(fit$variance) - 1) else Inf
  view$maximum <- lapply(c(dual = "dual", single = "single"), function(type) {
    draws <- if (length(at) <= most_correlated_rows) {
      maximum_draws(row_correlation(cut_view(view, at), fit$variance, type))
    }
    list(rows = length(at), draws = draws, df = df)
  })
  view
}

# That of replicates is of their normal scores, so that no wild one decides it.
row_correlation <- function(view, variance, type) {
  normal_scores <- function(x) {
    scores <- stats::qnorm((rank(x, na.last = "keep") - 0.5) / sum(!is.na(x)))
    finite_or(scores - mean(scores, na.rm = TRUE), 0)
  }
  covariance <- if (variance$kind == "bootstrap") {
    draws <- view_draws(view, variance, type)
    scores <- matrix(apply(draws, 2, normal_scores), nrow(draws))
    scores <- t(t(scores) * finite_or(column_sds(draws) / sqrt(colSums(scores^2)), 0))
    crossprod(rbind(scores, view_shifts(view, variance, type)))
  } else {
    view_covariance(view, variance, type)
  }
  `diag<-`(finite_or(covariance / tcrossprod(sqrt(pmax(0, diag(covariance)))), 0), 1)
}

# The same for every seed.
maximum_draws <- function(correlation) {
  rows <- nrow(correlation)
  count <- min(20000, 2e6 %/% rows)
  axes <- eigen(correlation, symmetric = TRUE)
  root <- axes$vectors %*% (sqrt(pmax(0, axes$values)) * t(axes$vectors))
  normal <- with_own_seed("estimator", 1, 0, stats::rnorm(count * rows))
  errors <- abs(matrix(normal, count) %*% root)
  sort(errors[cbind(seq_len(count), max.col(errors, "first"))])
}

# The z of a level. It lies between that of one row and that of independent ones.
critical_value <- function(maximum, level) {
  if (is.null(maximum)) {
    return(normal_quantile(level))
  }
  at <- floor(level * length(maximum$draws)) + 1
  simulated <- if (length(maximum$draws) - at >= 20) maximum$draws[[at]]
  z <- max(normal_quantile(level), min(simulated, normal_quantile(level^(1 / maximum$rows))))
  stats::qt(stats::pnorm(-z), maximum$df, lower.tail = FALSE)
}

# Its inverse. Where under 20 draws are left, independence serves.
joint_p_values <- function(p, maximum) {
  if (is.null(maximum)) {
    return(p)
  }
  p <- 2 * stats::pt(stats::qnorm(p / 2), maximum$df)
  draws <- maximum$draws
  beyond <- length(draws) - findInterval(-stats::qnorm(p / 2), draws)
  simulated <- if (is.null(draws)) 1 else pmax(beyond, 20) / length(draws)
  pmax(p, pmin(simulated, -expm1(maximum$rows * log1p(-p))))
}
