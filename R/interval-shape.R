# What the bootstrap cannot see when few records carry an estimate: how its weight
# is spread over records and clusters, and the outcome's own spread and skew.
# See src/core/estimator/shape.h.

# In the order of db_power in C.
power_names <- c(
  "absolute", "square", "cube", "fourth", "cluster_square", "cluster_fourth", "own", "own_square",
  "total_square", "total_cube"
)

# Data frames with a row for each statistic:
#   means, gaps   from weight_shape(), for it and for its gap to the reference
#   outcome       from outcome_shape(), with `pseudo_records` of any prior
estimate_shapes <- function(fit, problem) {
  sums <- shape_sums(problem, fit$reference)
  statistics <- fit$statistics
  # A statistic that is not one group's is taken to rest on everyone.
  everyone <- length(fit$groups) + 1L
  column <- match(statistics$group, fit$groups, everyone) + everyone * (statistics$subgroup - 1L)
  shapes <- lapply(sums[c("means", "gaps")], function(powers) {
    weight_shape(t(powers[, column, drop = FALSE]), problem$design)
  })
  if (!can(fit$estimator, "regression")) shapes$means[c("own", "own_square")] <- 1
  outcome <- outcome_shape(statistics, problem, sums$moments, column)
  outcome$pseudo_records <- problem$estimator$pseudo_records %||% 0
  if (!can(fit$estimator, "means")) {
    outcome$rate <- FALSE
    outcome$skew[!statistics$group %in% fit$groups] <- 0
  }
  # Wilson's interval needs no second record, unless the first is one of a cluster.
  lone <- shapes$means$lone & !(outcome$rate & is.null(problem$design$cluster))
  shapes$means$lone <- lone & can(fit$estimator, "means")
  c(shapes, list(outcome = outcome, linear = can(fit$estimator, "means")))
}

shape_sums <- function(problem, reference) {
  problem$estimator <- problem$estimator$influence %||% problem$estimator
  cluster <- problem$design$cluster
  .Call(C_shapes, problem, list(
    reference = match(reference, problem$source$groups), cluster = cluster,
    clusters = max(0L, cluster), lanes = getOption("dualbootstrap.lanes")
  ))
}

# How many equal terms a sum of squares is worth, by Satterthwaite's rule. That is
# too harsh on one heavy term among many light ones, so Kish's count serves up to 4.
equal_terms <- function(absolute, square, fourth) {
  pmax(square^2 / fourth, pmin(absolute^2 / square, 4))
}

#   square            the variance, for independent outcomes of variance 1
#   tilt              sum(a^3) / sum(a^2), by which the outcome's skew carries over
#   total_square, total_cube   sum(a^2) and sum(a^3), with each cluster as one record
#   own, own_square   the means of p and p^2, weighted by a^2
#   df, correction    the variance's degrees of freedom, and what removes its bias
#   cluster_df, cluster_correction   the same, from the clusters alone
#   lone              does one record or cluster have all the weight?
weight_shape <- function(powers, design) {
  sums <- stats::setNames(as.data.frame(powers), power_names)
  records <- equal_terms(sums$absolute, sums$square, sums$fourth)
  clusters <- Inf
  if (!is.null(design$cluster)) {
    clusters <- equal_terms(sums$absolute, sums$cluster_square, sums$cluster_fourth)
  }
  freedom <- design$freedom
  df <- function(count) pmax(0.5, pmin(count - 1, pmax(1, freedom$share * count), freedom$most))
  correction <- function(count) pmax(1, freedom$corrected / (1 - 1 / pmax(count, 1.01)))
  fewest <- pmin(records, clusters)
  data.frame(
    square = sums$square, tilt = sums$cube / sums$square, own = sums$own / sums$square,
    own_square = sums$own_square / sums$square, total_square = sums$total_square,
    total_cube = sums$total_cube, df = df(fewest), correction = correction(fewest),
    cluster_df = df(clusters), cluster_correction = correction(clusters),
    lone = !is.na(fewest) & fewest < 1 + 1e-9
  )
}

# For each statistic's outcome, over its whole subgroup: the `mean`, `sd` and `skew`,
# and whether it is a `rate`, with only the values `low` and `high`. A small group
# shows too little of a tail, so it gets its `own_skew` only where that is plainly more.
# `place` is each statistic's column among one outcome's moments.
outcome_shape <- function(statistics, problem, moments, place) {
  records <- problem$records
  columns <- outcome_columns(records$outcomes)
  column <- match(statistics$outcome, columns$name)
  scale <- vapply(records$outcomes, `[[`, 0, "scale")[columns$outcome[column]]
  first <- (records$groups + 1) * records$subgroups * (columns$outcome[column] - 1)
  whole <- spread_and_skew(moments[, first + (records$groups + 1) * statistics$subgroup], scale)
  own <- spread_and_skew(moments[, first + place], scale)
  cell <- support_rows(statistics, problem$source$groups)
  size <- (problem$weighted$mass^2 / problem$weighted$squares)[cell]
  by_chance <- sqrt(6 * pmax(size - 2, 1) / (size + 1) / (size + 3))
  own_skew <- (abs(own$skew) > 2 * pmax(by_chance, abs(whole$skew))) %in% TRUE
  mass <- problem$weighted$mass
  by_subgroup <- function(x) colSums(matrix(x, records$groups), na.rm = TRUE)
  means <- by_subgroup(problem$weighted$means * mass) / by_subgroup(mass)
  data.frame(
    mean = means[statistics$subgroup + records$subgroups * (column - 1)],
    sd = ifelse(own_skew, own$sd, whole$sd), skew = ifelse(own_skew, own$skew, whole$skew),
    own_skew, rate = columns$rate[column] %in% TRUE, low = columns$low[column],
    high = columns$high[column]
  )
}

# From the first three moments of y / scale, as the rows of a matrix.
spread_and_skew <- function(moments, scale) {
  moment <- t(matrix(moments, 3))
  variance <- pmax(0, moment[, 2] - moment[, 1]^2)
  third <- moment[, 3] - 3 * moment[, 1] * variance - moment[, 1]^3
  varies <- variance > 1e-13 * moment[, 2]
  list(sd = scale * sqrt(variance) * varies, skew = ifelse(varies, third / variance^1.5, 0))
}

# For each statistic, the correlation of outcomes within a cluster. A group with few
# clusters may show none, so it is pooled over the groups of an outcome and subgroup.
cluster_correlation <- function(statistics, variance) {
  weights <- variance$shapes$means
  if (!variance$shapes$linear || !any(weights$total_square > 0, na.rm = TRUE)) {
    return(numeric(nrow(statistics)))
  }
  outcome <- variance$shapes$outcome
  estimate <- pmin(pmax(statistics$estimate, outcome$low), outcome$high)
  spread <- ifelse(outcome$rate, (estimate - outcome$low) * (outcome$high - estimate), outcome$sd^2)
  se <- standard_errors(statistics_view(statistics), variance, "single")
  parts <- cbind(
    found = se^2 - spread * weights$square,
    most = spread * pmax(0, weights$total_square - weights$square)
  ) / weights$total_square^2
  parts[!is.finite(rowSums(parts)), ] <- 0
  block <- combination_index(statistics[c("outcome", "subgroup")])
  sums <- rowsum(parts, block)[block, , drop = FALSE]
  unname(ifelse(sums[, "most"] > 0, pmin(1, pmax(0, sums[, "found"] / sums[, "most"])), 0))
}

# Adds the `design_effect` of that correlation to some weights, and lets it into `tilt`.
with_clustering <- function(weights, correlation) {
  added <- correlation * pmax(0, weights$total_square - weights$square)
  cube <- (1 - correlation) * weights$tilt * weights$square + correlation * weights$total_cube
  weights$design_effect <- 1 + added / weights$square
  weights$tilt <- cube / (weights$square + added)
  weights
}

# The rows of the shapes that describe a view: `weights` and `outcome`, and whether
# it sets a group against the reference, as a `gap` does.
view_shape <- function(view, variance) {
  shapes <- variance$shapes
  own <- view$inputs[[1]]
  gap <- view$against_reference
  weights <- (if (gap) shapes$gaps else shapes$means)[own, ]
  # A gap takes its skew from the group that is less precisely known.
  base <- if (gap) view$inputs$base else own
  rougher <- (shapes$means$square[base] > shapes$means$square[own]) %in% TRUE
  outcome <- shapes$outcome[ifelse(rougher, base, own), ]
  if (!gap && length(view$inputs) > 1) {
    for (at in view$inputs[-1]) {
      weights$df <- pmin(weights$df, shapes$means$df[at])
      weights$correction <- pmax(weights$correction, shapes$means$correction[at])
    }
    outcome[c("rate", "skew", "pseudo_records")] <- list(FALSE, 0, 0)
  }
  list(weights = weights, outcome = outcome, gap = gap)
}

# Which of a view's estimates rest on a statistic whose variance cannot be estimated.
rests_on_one_unit <- function(view, variance) {
  lone <- variance$shapes$means$lone
  if (is.null(lone)) FALSE else Reduce(`|`, lapply(view$inputs, function(at) lone[at]))
}
