# The reference group's errors, for the predictive sign test. The slopes' error blurs least-squares
# residuals, which misstates the share below the line if pay is discrete or skewed. Rank regression
# is far more exact just then. It is fitted within both groups, so no gap between them changes it.
reference_errors <- function(model) {
  in_target <- rep(c(FALSE, TRUE), c(length(model$residual), model$members))
  x <- t(cbind(model$x - rowMeans(model$x), model$target_x - rowMeans(model$target_x)))
  parts <- svd(x, nv = 0)
  # Each term has mean square 1, so what is left of the intercept is rounding error.
  slopes <- parts$u[, parts$d > 1e-6, drop = FALSE] * sqrt(nrow(x))
  if (ncol(slopes) == 0) {
    return(model$residual)
  }
  y <- c(model$residual, model$target_residual - mean(model$target_residual)) / model$sigma
  weight <- ifelse(in_target, 1 / max(1, model$ratio), 1)
  # Rounding keeps the outcome's units from steering the search.
  fitted <- rank_regression(slopes, round(y, 6), in_target, weight)
  model$residual - model$sigma * fitted[!in_target]
}

# The fitted values that minimise Jaeckel's dispersion: the sum of each residual
# times its centred rank within its group.
rank_regression <- function(x, y, in_target, weight) {
  sizes <- c(sum(!in_target), sum(in_target))
  ranks <- sequence(sizes) / rep(sizes + 1, sizes) - 0.5
  scores <- function(residual) weight * replace(ranks, order(in_target, residual), ranks)
  dispersion <- function(beta) {
    residual <- c(y - x %*% beta)
    mean(scores(residual) * residual)
  }
  gradient <- function(beta) -colMeans(scores(c(y - x %*% beta)) * x)
  control <- list(fnscale = 0.25, maxit = 200, reltol = 1e-6)
  fit <- stats::optim(numeric(ncol(x)), dispersion, gradient, method = "BFGS", control = control)
  c(x %*% fit$par)
}
