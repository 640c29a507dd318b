# The negative-binomial bound of zero_bounds(). An area's sampled count of a group is Poisson. Its
# mean is gamma, with one shape for the group, about a regression on the log shares around it.

# Areas x groups; only the zero cells of populated areas are filled.
negative_binomial_bounds <- function(areas, weight, level, fewest_found = 30, most_fitted = 20000) {
  counts <- areas$counts
  # Whoever was counted stands for at least one sampled person.
  sampled <- pmax(round(counts / weight), counts > 0)
  size <- rowSums(sampled)
  bounds <- array(NA_real_, dim(counts))
  used <- which(size > 0)
  fitted <- evenly_spaced(used, most_fitted)
  # Both leave the area out, or its zero would help to predict itself.
  near <- neighbours_shares(sampled, areas$nodes)
  far <- wider_shares(sampled, areas$nodes)
  for (k in seq_len(ncol(counts))) {
    zero <- used[sampled[used, k] == 0]
    if (length(zero) == 0 || sum(sampled[fitted, k] > 0) < fewest_found) next
    shares <- log(cbind(near[, k], far[, k]))
    x <- cbind(1, sweep(shares, 2, colMeans(shares[fitted, ])))
    fit <- negative_binomial_fit(sampled[fitted, k], x[fitted, ], size[fitted])
    if (is.null(fit)) next
    bounds[zero, k] <- unsampled_bound(fit, x[zero, , drop = FALSE], size[zero], weight, level)
  }
  pmin(bounds, rowSums(counts))
}

# The groups' shares in the rest of the place two steps up, such as a block group's county.
wider_shares <- function(sampled, nodes, pull = 20) {
  totals <- stack_nodes(sampled, nodes, rowsum)
  parent <- nodes$parent[seq_len(nrow(sampled))]
  whole_table <- nrow(totals) - 1
  rest <- totals[pmin(nodes$parent[parent], whole_table), , drop = FALSE] - sampled
  overall <- prop.table(totals[whole_table, ] + 0.5)
  prop.table(sweep(rest, 2, pull * overall, `+`), 1)
}

# Maximum likelihood for counts with means size * exp(x beta), or NULL if it fails. `shapes` are the
# estimate and a lower limit. A slope cannot be negative: a share that leaves an area out is lowest
# where the area's own is highest, which says nothing of a zero.
negative_binomial_fit <- function(count, x, size) {
  means <- function(beta) size * exp(c(x %*% beta))
  loss <- function(mean, log_shape) {
    -sum(stats::dnbinom(count, size = exp(log_shape), mu = mean, log = TRUE))
  }
  gradient <- function(theta) {
    mean <- means(theta[-1])
    shape <- exp(theta[[1]])
    residual <- (count - mean) / (shape + mean)
    by_shape <- digamma(shape + count) - digamma(shape) - log1p(mean / shape) - residual
    -shape * c(sum(by_shape), crossprod(x, residual))
  }
  overall <- log(sum(count) / sum(size))
  lower <- c(-4, overall - 20, 0, 0)
  fit <- stats::nlminb(
    c(0, overall, 0.5, 0), function(theta) loss(means(theta[-1]), theta[[1]]), gradient,
    scale = sqrt(length(count)), lower = lower, upper = c(5, overall + 20, 2, 2)
  )
  if (!is.finite(fit$objective) || grepl("limit", fit$message)) {
    return(NULL)
  }
  beta <- fit$par[-1]
  mean <- means(beta)
  shape <- exp(fit$par[[1]])
  # The range of the slopes keeps their variance under 1, even if a share is constant.
  information <- crossprod(x * sqrt(mean * shape / (shape + mean))) + diag(c(0, 1, 1))
  # One standard error down the likelihood.
  excess <- function(log_shape) loss(mean, log_shape) - fit$objective - 0.5
  least <- lower[[1]]
  if (excess(least) > 0) least <- stats::uniroot(excess, c(least, fit$par[[1]]), tol = 1e-3)$root
  list(beta = beta, covariance = solve(information), shapes = c(shape, exp(least)))
}

# The quantile of the number of people who were missed, given that none was sampled.
# The area's size and the regression are estimates too, and widen the gamma.
unsampled_bound <- function(fit, x, size, weight, level) {
  share <- exp(c(x %*% fit$beta))
  regression_variance <- rowSums((x %*% fit$covariance) * x)
  bounds <- lapply(fit$shapes, function(shape) {
    prior <- 1 / ((1 + 1 / shape) * (1 + regression_variance) - 1)
    posterior_share <- share * prior / (prior + share * size)
    # Given a Poisson sample of `size`, the expected sample is gamma with shape size + 1.
    missed <- max(weight - 1, 0) * (size + 1) * posterior_share
    relative_variance <- (1 + 1 / prior) * (1 + 1 / (size + 1)) - 1
    # Real shares are not quite gamma, so the quantile leaves only a part of the tail.
    stats::qnbinom(1 - 0.8 * (1 - level), size = 1 / relative_variance, mu = missed)
  })
  do.call(pmax, bounds)
}
