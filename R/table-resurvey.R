# A model of the survey behind an area table, from which true counts and new surveys can be drawn.
# An area's estimate is w times a Poisson count of sampled people, where w is its variance over its
# estimate. The Poisson mean has a gamma prior centred on the make-up of the surrounding place.
# Gives the posterior's `shape` and `scale`, groups x nodes; a node held fixed has a shape of zero.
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
  levels <- rev(node_levels(nodes))
  shares[levels[[1]], ] <- prop.table(totals[levels[[1]], ] + 0.5)
  for (rows in utils::head(levels[-1], -1)) {
    prior <- pull * shares[nodes$parent[rows], , drop = FALSE]
    shares[rows, ] <- prop.table(totals[rows, , drop = FALSE] + prior, 1)
  }
  parent <- nodes$parent[seq_len(nrow(sampled))]
  above <- pmin(nodes$parent[parent], levels[[1]])
  rest <- pmax(totals[parent, , drop = FALSE] - sampled, 0)
  prop.table(rest + pull * shares[above, , drop = FALSE], 1)
}

# The negative binomial's shape, by maximum likelihood.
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

# Groups x areas: the true shares that a `model` expects, given the `published` ones.
#
# Its own means shrink some areas too far and others too little, so they are mapped by the
# regression of the true shares on them. That needs no true share: for a Poisson count s with the
# mean m, m f(s) has the expectation of s f(s - 1) (Robbins, 1956). Few areas leave the map noisy,
# so it counts for half at 200.
expected_shares <- function(model, published) {
  counts <- model$shape * model$scale * (rowSums(published) > 0)
  size <- colSums(counts)
  by_area <- function(x) x / rep(colSums(x), each = nrow(x))
  shrunk <- by_area(counts)
  with_truth <- vapply(seq_len(nrow(counts)), function(k) {
    counts[k, ] <- pmax(0, counts[k, ] - model$scale[k, ] * pmin(1, published[k, ] * size))
    c(finite_or(by_area(counts), 0) %*% published[k, ])
  }, shrunk[, 1])
  gram <- tcrossprod(shrunk)
  change <- pseudo_inverse(gram) %*% (with_truth - gram) * length(size) / (length(size) + 200)
  by_area(pmax(shrunk + crossprod(change, shrunk), shrunk / 5) * (shrunk > 0))
}
