# A model of the survey behind an area table, from which its true counts, and
# new surveys of those, can be drawn.
#
# An area's estimate is w times a Poisson count of sampled people, where w is the
# area's variance over its estimate. The Poisson mean has a gamma prior centred
# on the make-up of the surrounding place. Returns the posterior's `shape` and
# `scale` as groups x nodes; a shape of zero marks a node that is held fixed.
resurvey_model <- function(table, nodes) {
  counts <- table$counts
  weight <- nonzero_variance(table) / rowSums(counts)
  surveyed <- which(weight > 1e-9 * rowSums(counts))
  if (length(surveyed) == 0) {
    return(NULL)
  }
  sampled <- array(0, dim(counts))
  sampled[surveyed, ] <- counts[surveyed, ] / weight[surveyed]
  expected <- (neighbours_shares(sampled, nodes) * rowSums(sampled))[surveyed, , drop = FALSE]
  sampled <- sampled[surveyed, , drop = FALSE]
  prior <- vapply(seq_len(ncol(counts)), function(k) prior_shape(sampled[, k], expected[, k]), 0)
  prior <- rep(prior, each = length(surveyed))
  shape <- scale <- matrix(0, ncol(counts), length(nodes$id))
  shape[, surveyed] <- t(prior + sampled)
  scale[, surveyed] <- t(expected / (prior + expected))
  list(shape = shape, scale = scale)
}

# For each area, the summed variance of its counts that are not zero.
nonzero_variance <- function(table) {
  variance <- if (is.null(table$moe)) {
    4 * rowMeans((table$replicates - c(table$counts))^2, dims = 2)
  } else {
    (table$moe / z_90)^2
  }
  rowSums(variance * (table$counts > 0))
}

# The group shares of the rest of each area's parent. Each place's shares are
# pulled toward those of the next larger one by 20 sampled people.
neighbours_shares <- function(sampled, nodes, pull = 20) {
  totals <- stack_nodes(sampled, nodes, rowsum)
  shares <- totals
  levels <- rev(utils::head(split(seq_along(nodes$kind), nodes$kind), -1))
  shares[levels[[1]], ] <- prop.table(totals[levels[[1]], ] + 0.5)
  for (rows in utils::head(levels[-1], -1)) {
    shares[rows, ] <- prop.table(
      totals[rows, , drop = FALSE] + pull * shares[nodes$parent[rows], , drop = FALSE], 1
    )
  }
  parent <- nodes$parent[seq_len(nrow(sampled))]
  above <- pmin(nodes$parent[parent], levels[[1]])
  rest <- pmax(totals[parent, , drop = FALSE] - sampled, 0)
  prop.table(rest + pull * shares[above, , drop = FALSE], 1)
}

# The negative binomial's shape by maximum likelihood, on up to 5,000 evenly
# spaced areas.
prior_shape <- function(count, mean) {
  rows <- evenly_spaced(seq_along(count), 5000)
  count <- count[rows]
  mean <- mean[rows]
  likelihood <- function(log_shape) {
    a <- exp(log_shape)
    sum(lgamma(a + count) - lgamma(a) + a * log(a) - (a + count) * log(a + mean))
  }
  exp(stats::optimize(likelihood, c(-4, 5), maximum = TRUE, tol = 0.01)$maximum)
}
