# What the bootstrap cannot see when few records carry an estimate: how its weight
# is spread over records and clusters. See src/core/estimator/shape.h.

# In the order of db_power in C.
power_names <- c(
  "absolute", "square", "cube", "fourth", "cluster_square", "cluster_fourth", "own", "own_square",
  "total_square", "total_cube"
)

# Data frames with a row for each statistic:
#   means, gaps   from weight_shape(), for it and for its gap to the reference
#   outcome       from outcome_shape(), with the `pseudo_records` of any prior
estimate_shapes <- function(fit, problem) {
  shapes <- over_blocks(problem, fit$statistics, function(block, statistics) {
    block_shapes(fit, problem, block, statistics)
  })
  outcome <- shapes$outcome
  means <- can(fit$estimator, "means")
  if (!can(fit$estimator, "regression")) shapes$means[c("own", "own_square")] <- 1
  # A statistic that is not one group's mean is taken to rest on everyone.
  of_group <- is_group_mean(fit$statistics, fit$groups)
  outcome$rate <- outcome$rate & means & of_group
  outcome[!of_group, c("skew", "pseudo_records")] <- 0
  # Wilson's interval needs no second record, unless the first is one of a cluster.
  lone <- shapes$means$lone & !(outcome$rate & is.null(problem$design$cluster))
  shapes$means$lone <- (lone & means & of_group)[raw_rows(fit$statistics, seq_along(lone))]
  shapes <- with_rate_excess(shapes, fit, ifelse(outcome$rate, outcome$excess, 1))
  c(shapes[c("means", "gaps")], list(outcome = outcome[names(outcome) != "excess"], linear = means))
}

# A rate's variance rests mostly on the weights of its events. If an estimator gives those less
# weight than other records, it says by what factor the `excess` over known race's variance shrinks.
with_rate_excess <- function(shapes, fit, excess) {
  own <- which(excess != 1)
  if (length(own) == 0) {
    return(shapes)
  }
  statistics <- fit$statistics
  everyone <- part_rows(statistics, "everyone", own)
  share <- function(rows) {
    statistics$estimate[part_rows(statistics, "count", rows)] / statistics$estimate[everyone]
  }
  own_share <- share(own)
  own_share <- ifelse(grepl("rest", statistics$part[own]), 1 - own_share, own_share)
  counts <- part_rows(statistics, "count", own)
  base <- counts + match(fit$reference, fit$groups) - match(statistics$group[own], fit$groups)
  base_share <- if (against_rest(fit)) 1 - own_share else share(base)
  known <- list(means = 1 / own_share, gaps = 1 / own_share + 1 / base_share)
  for (kind in names(known)) {
    least <- pmin(1, known[[kind]] * shapes$means$square[everyone] / shapes[[kind]]$square[own])
    factor <- least + (1 - least) * excess[own]
    columns <- c("square", "total_square")
    shapes[[kind]][own, columns] <- shapes[[kind]][own, columns] * replace(factor, is.na(factor), 1)
  }
  shapes
}

is_group_mean <- function(statistics, groups) {
  statistics$group %in% groups & statistics$part %in% c("mean", "rest", "raw", "raw_rest")
}

# See db_shapes in src/core/estimator/shape.h; `measured` are the outcomes of its moments.
shape_sums <- function(fit, problem, block) {
  controls <- block$records$outcomes[-seq_along(block$outcomes)]
  sets <- with_adjusted_sets(group_sets(fit, problem$groups), block, problem)
  measured <- c(shown_records(block)$outcomes, controlled_outcomes(block, problem))
  block$records$outcomes <- c(measured, controls)
  block$estimator <- block$estimator$influence %||% replace(block$estimator, "raking", list(NULL))
  cluster <- problem$design$cluster
  control <- c(sets, list(
    cluster = cluster, clusters = max(0L, cluster), lanes = getOption("dualbootstrap.lanes")
  ))
  c(.Call(C_shapes, block_problem(problem, block), control), list(measured = measured))
}

block_shapes <- function(fit, problem, block, statistics) {
  sums <- shape_sums(fit, problem, block)
  subgroups <- problem$records$subgroups
  everyone <- ncol(sums$means) / subgroups
  set <- match(statistics$group, fit$groups) + length(fit$groups) * grepl("rest", statistics$part)
  adjusted <- is_adjusted(statistics, problem)
  set[adjusted] <- set[adjusted] + (everyone - 1) / 2
  set[!is_group_mean(statistics, fit$groups)] <- everyone
  place <- set + everyone * (statistics$subgroup - 1L)
  shapes <- lapply(sums[c("means", "gaps")], function(powers) {
    weight_shape(t(powers[, place, drop = FALSE]), problem$design)
  })
  moments <- array(sums$moments, c(3, everyone, subgroups, length(sums$measured)))
  c(shapes, list(outcome = outcome_shape(statistics, block, problem, sums$measured, moments, set)))
}

# The sets of the model's groups that have means, as in src/core/estimator/shape.h: the
# reported groups, then any others beside each.
group_sets <- function(fit, plan) {
  member <- membership(plan)
  own <- seq_along(fit$groups)
  if (against_rest(fit)) {
    return(list(member = c(member, 1L - member), base = c(own + length(own), 0L * own)))
  }
  reference <- match(fit$reference, fit$groups)
  list(member = c(member), base = reference * (own != reference))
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
  se <- standard_errors(rows_view(statistics, seq_len(nrow(statistics))), variance, "single")
  parts <- cbind(
    found = se^2 - spread * weights$square,
    most = spread * pmax(0, weights$total_square - weights$square)
  ) / weights$total_square^2
  parts[!is.finite(rowSums(parts)), ] <- 0
  block <- combination_index(statistics[c("part", "outcome", "subgroup")])
  sums <- rowsum(parts, block)[block, , drop = FALSE]
  unname(ifelse(sums[, "most"] > 0, pmin(1, pmax(0, sums[, "found"] / sums[, "most"])), 0))
}

# Adds the `design_effect` of that correlation to some weights, and lets it into `tilt`.
with_clustering <- function(weights, correlation) {
  added <- correlation * pmax(0, weights$total_square - weights$square)
  # A slight correlation has room for little of the outcome's third moment, as in a gamma mixture.
  shared <- correlation * pmin(1, 10 * correlation)
  cube <- (1 - shared) * weights$tilt * weights$square + shared * weights$total_cube
  weights$design_effect <- 1 + added / weights$square
  weights$tilt <- cube / (weights$square + added)
  weights
}

# The rows of the shapes that describe a view: `weights` and `outcome`.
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
  list(weights = weights, outcome = outcome)
}

# Which of a view's estimates rest on a statistic whose variance cannot be estimated.
rests_on_one_unit <- function(view, variance) {
  lone <- variance$shapes$means$lone
  if (is.null(lone)) FALSE else Reduce(`|`, lapply(view$inputs, function(at) lone[at]))
}
