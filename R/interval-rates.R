# Score intervals for outcomes with two values.
#
# The bootstrap cannot see an event that did not happen: a rare group's weight sits
# on few records, and most samples have no event among them. So the variance comes
# from the rate itself, at each limit, and the bootstrap can only raise it.

# The reach of a view's rates, or of their comparisons with the reference's, that
# sampling calls for. The second is Newcombe's rule.
rate_reach <- function(view, variance, se) {
  shapes <- variance$shapes
  weights <- with_clustering(shapes$means, cluster_correlation(view$statistics, variance))
  inputs <- lapply(view$inputs, function(at) {
    own <- rows_view(view$statistics, at)
    own_se <- standard_errors(own, variance, "single")
    list(own$estimate, own_se, weights[at, ], shapes$outcome[at, ])
  })
  gaps <- shapes$gaps[view$inputs[[1]], ]
  function(z) {
    rates <- lapply(inputs, function(input) do.call(score_reach, c(input, list(z))))
    moves <- Map(function(rate, slope) {
      reach <- abs(slope) * rate$reach
      reach[which(slope < 0), ] <- reach[which(slope < 0), 2:1]
      reach
    }, rates, view$slopes)
    if (length(moves) == 1) {
      return(moves[[1]])
    }
    correlation <- rate_correlation(rates, view$slopes, gaps, se, z)
    sqrt(pmax(moves[[1]]^2 + moves[[2]]^2 - 2 * correlation * moves[[1]] * moves[[2]], 0))
  }
}

# The variance of a rate in [0, 1] is constant + linear * rate - square * rate^2. For a
# weighted mean that is rate (1 - rate) over Kish's size. In a regression a record's
# chance moves with the rate only by its probability, from that of everyone else.
rate_variance <- function(weights, everyone) {
  own <- weights$own
  own_square <- weights$own_square
  list(
    constant = weights$square * everyone * (1 - own - everyone * (1 - 2 * own + own_square)),
    linear = weights$square * (own - 2 * everyone * (own - own_square)),
    square = weights$square * own_square
  )
}

variance_at <- function(curve, rate) {
  rate <- pmin(pmax(rate, 0), 1)
  pmax(0, curve$constant + rate * (curve$linear - rate * curve$square))
}

# The variance that the replicates call for. What they show beyond independent
# records is estimated from the clusters, and gets Student's t in place of z.
needed_variance <- function(resampled, modelled, weights, z) {
  noise <- (student_quantile(z, weights$cluster_df) / z)^2
  modelled + pmax(0, resampled * weights$cluster_correction - modelled) * noise
}

# list(reach, modelled, resampled, needed, square): the last four are variances.
score_reach <- function(estimate, se, weights, outcome, z) {
  range <- outcome$high - outcome$low
  rate <- (estimate - outcome$low) / range
  curve <- rate_variance(weights, (outcome$mean - outcome$low) / range)
  modelled <- range^2 * variance_at(curve, rate)
  needed <- needed_variance(se^2, modelled, weights, z)
  # Where the modelled variance is about zero, a ratio to it means nothing.
  inflation <- ifelse(modelled > 1e-12 * range^2 * weights$square, needed / modelled, 1)
  inflation <- pmax(inflation, weights$design_effect)
  size <- rate * (1 - rate) / (inflation * variance_at(curve, rate))
  curve <- lapply(curve, `*`, inflation * z^2)
  few <- cbind(few_events_reach(rate, size, z), few_events_reach(1 - rate, size, z))
  reach <- range * pmax(abs(score_limits(rate, curve) - rate), few)
  reach <- pmax(reach, z * se * (rate < 0 | rate > 1))
  reach[is.na(weights$square), ] <- range[is.na(weights$square)]
  list(
    reach = reach, modelled = modelled, resampled = se^2, needed = needed, square = weights$square
  )
}

# After up to three events in many records, Wilson's near limit is too near, and
# Poisson's serves (Brown, Cai and DasGupta, 2001). Zero for any other rate.
few_events_reach <- function(rate, size, z) {
  events <- rate * size
  few <- which(rate > 0 & rate < 0.1 & events < 3.5)
  reach <- numeric(length(rate))
  reach[few] <- rate[few] - stats::qgamma(2 * stats::pnorm(-z[few]), events[few]) / size[few]
  reach
}

# The outermost values whose squared distance from `rate` is within the curve. A
# regression's estimate can lie outside [0, 1], where the curve is flat.
score_limits <- function(rate, curve) {
  a <- 1 + curve$square
  middle <- (rate + curve$linear / 2) / a
  discriminant <- middle^2 - (rate^2 - curve$constant) / a
  roots <- middle + outer(sqrt(pmax(discriminant, 0)), c(-1, 1))
  roots[which(discriminant < 0 | roots < 0 | roots > 1)] <- NA
  below <- rate + outer(sqrt(variance_at(curve, 0)), c(-1, 1))
  above <- rate + outer(sqrt(variance_at(curve, 1)), c(-1, 1))
  below[which(below > 0)] <- NA
  above[which(above < 1)] <- NA
  ends <- unname(asplit(cbind(rate, roots, below, above), 2))
  cbind(do.call(pmin, c(ends, na.rm = TRUE)), do.call(pmax, c(ends, na.rm = TRUE)))
}

# That of the two groups' record weights, unless the replicates call for more
# variance in either rate or in their comparison.
rate_correlation <- function(rates, slopes, gaps, se, z) {
  parts <- function(name) Map(function(rate, slope) slope^2 * rate[[name]], rates, slopes)
  implied <- function(parts, whole) {
    (parts[[1]] + parts[[2]] - whole) / (2 * sqrt(parts[[1]] * parts[[2]]))
  }
  of_weights <- implied(lapply(rates, `[[`, "square"), gaps$square)
  of_weights[!is.finite(of_weights)] <- 0
  modelled <- parts("modelled")
  whole <- modelled[[1]] + modelled[[2]] - 2 * of_weights * sqrt(modelled[[1]] * modelled[[2]])
  found <- implied(parts("needed"), needed_variance(se^2, whole, gaps, z))
  most <- pmax(of_weights, implied(parts("resampled"), se^2), na.rm = TRUE)
  pmax(-1, pmin(ifelse(is.finite(found), found, of_weights), most, 1))
}
