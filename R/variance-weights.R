# What the bootstrap cannot see when few records carry an estimate: how its linear weights `a` are
# spread over records and clusters, and how its outcome varies. See src/core/statistic/weights.h.

# The `basis` of a fit's variance: a row for each statistic, with the columns of both functions
# below.
interval_basis <- function(fit, problem) {
  statistics <- problem$statistic$statistics
  weights <- linear_weights(problem)
  if (!is.null(problem$statistic$sizes)) weights <- problem$statistic$sizes(weights, problem)
  outcomes <- problem$statistic$outcomes
  # Only in a regression is a heavy record likely to be in another group.
  if (!can(fit$estimator, "regression")) weights$own <- 1
  lone <- weights$lone & is_group_mean(statistics, problem) & !is.null(outcomes)
  weights$lone <- lone[raw_rows(statistics, seq_along(lone))]
  outcomes <- if (is.null(outcomes)) unknown_outcomes(statistics) else outcomes(problem)
  cbind(weights, outcomes)[basis_rows(problem), ]
}

# A slope that the subgroups share rests on at least the largest of them.
basis_rows <- function(problem) {
  statistics <- problem$statistic$statistics
  rows <- seq_len(nrow(statistics))
  if (!isTRUE(problem$model$shares_slopes)) {
    return(rows)
  }
  slopes <- which(statistics$part == "coefficient" & statistics$control %in% problem$model$names)
  size <- statistics$estimate[part_rows(statistics, "everyone", slopes)]
  slopes <- slopes[order(-size)]
  slope <- combination_index(statistics[slopes, c("outcome", "control")])
  replace(rows, slopes, slopes[match(slope, slope)])
}

# A statistic may know its outcome's `mean`, `sd` and `skew` in the subgroup; the shares that are
# `zero` and `negative`; its group's `own_skew`; and the share of variance left `unexplained`. For a
# curved model's mean, `stretch` is how many times as many events the group would have if it had
# everyone's controls.
unknown_outcomes <- function(statistics) {
  data.frame(
    mean = rep(NA_real_, nrow(statistics)), sd = NA_real_, skew = 0, zero = 0, negative = NA_real_,
    own_skew = 0, unexplained = 1, stretch = NA_real_
  )
}

# A statistic that is not one group's is taken to rest on everyone.
#   square, gap_square       sum(a^2), for it and for its gap to the reference
#   total_square, gap_total_square   the same, with each cluster as one record
#   own                      the mean probability of its group, weighted by a^2
#   everyone                 the effective size of its whole subgroup
#   df, correction           its variance's degrees of freedom, and what removes its bias
#   lone                     does one record or cluster have all the weight?
linear_weights <- function(problem) {
  statistics <- problem$statistic$statistics
  powers <- problem$means$weights$powers
  groups <- problem$groups$reported
  part <- match(statistics$part, intersect(names(problem$means$parts), mean_parts))
  mean <- match(statistics$group, groups) + length(groups) * (part - 1)
  mean[is.na(mean)] <- ncol(powers)
  over_blocks(problem, statistics, function(block, rows) {
    number <- Position(function(x) identical(x$outcomes, block$outcomes), problem$blocks)
    sum_of <- function(name, mean) {
      powers[cbind(match(name, rownames(powers)), mean, statistics$subgroup[rows], number)]
    }
    sums <- lapply(stats::setNames(nm = rownames(powers)), sum_of, mean[rows])
    weights <- data.frame(
      sums[c("square", "gap_square", "total_square", "gap_total_square")],
      own = sums$own / sums$square, everyone = 1 / sum_of("square", ncol(powers)),
      degrees_of_freedom(sums, problem$design, statistics$kind[rows] == "rate")
    )
    weights$own[mean[rows] == ncol(powers)] <- 1
    sizes <- block$estimator$sizes %||% function(weights, ...) weights
    sizes(weights, block$estimator, block_problem(problem, block), statistics[rows, ])
  })
}

# Satterthwaite's (1946) count of the equal terms that a sum of squares is worth. That is too harsh
# on one heavy term among many light ones, so Kish's count serves up to 4. A rate's variance is
# known but for its clusters.
degrees_of_freedom <- function(sums, design, is_rate) {
  terms <- function(square, fourth) pmax(square^2 / fourth, pmin(sums$absolute^2 / square, 4))
  clusters <- if (is.null(design$cluster)) Inf else terms(sums$cluster_square, sums$cluster_fourth)
  count <- pmin(ifelse(is_rate, Inf, terms(sums$square, sums$fourth)), clusters)
  freedom <- design$freedom
  list(
    df = pmax(0.5, pmin(count - 1, pmax(1, freedom$share * count), freedom$most)),
    correction = pmax(1, freedom$corrected / (1 - 1 / pmax(count, 1.01))),
    lone = !is.na(count) & count < 1 + 1e-9
  )
}
