# The statistic of group means. The C core runs the estimator on each block of outcomes, merges its
# groups, adjusts for controls, and adds counts and spreads: see src/core/statistic/layout.h.

statistic_means <- function() new_statistic("statistic_means", "Mean", can = "pooled reference")

# The parts that are a mean of some groups, in the order in which they are weighed.
mean_parts <- c("mean", "rest", "raw", "raw_rest")

is_group_mean <- function(statistics, problem) {
  statistics$group %in% problem$groups$reported & statistics$part %in% mean_parts
}

# list(parts, details, weights) in the full sample: the first two are named arrays. With
# `estimators`, a bound one for each block, they are theirs. Every statistic rests on these, for its
# groups' sizes.
fit_means <- function(problem, weigh = FALSE, estimators = NULL, tangents = FALSE, scores = FALSE) {
  stand_ins <- lapply(problem$blocks, function(block) block$estimator$stand_in)
  stands_in <- weigh && !is.null(stand_ins[[1]])
  fit <- function(...) .Call(C_fit_means, problem, list(..., scores = scores))
  means <- fit(weigh = weigh && !stands_in, estimators = estimators, tangents = tangents)
  if (stands_in) means$weights <- fit(weigh = TRUE, estimators = stand_ins)$weights
  means
}

#' @rawNamespace S3method(bind_statistic, statistic_means, bind_means)
bind_means <- function(statistic, problem, data) {
  if (length(problem$model$term) > 0) check_fitted_model(problem)
  own <- with_sound_parts(part_statistics(problem$means$parts, problem), problem)
  # Other estimators, by name, with every block's. Their parts begin with that name.
  others <- do.call(Map, c(list, lapply(problem$blocks, function(x) x$estimator$comparators)))
  theirs <- lapply(names(others), function(name) {
    parts <- fit_means(problem, estimators = others[[name]])$parts
    statistics <- part_statistics(parts[names(parts) %in% c("mean", "rest")], problem)
    replace(statistics, c("part", "kind"), list(paste(name, statistics$part), "any"))
  })
  list(
    kind = "means", statistics = as.data.frame(data.table::rbindlist(c(list(own), theirs))),
    comparators = others, outcomes = outcomes_of_means
  )
}

part_statistics <- function(parts, problem) {
  outcomes <- problem$records$outcomes
  labels <- list(
    column = outcome_columns(outcomes),
    outcome = data.frame(name = vapply(outcomes, `[[`, "", "name"), outcome = seq_along(outcomes))
  )
  frames <- Map(function(values, part) {
    dimensions <- names(dim(values))
    groups <- if (dimensions[[1]] == "group") problem$groups$reported else NA_character_
    statistics <- array_statistics(values, groups, labels[[dimensions[[3]]]], part)
    own <- lapply(model_labels(part, problem), rep_len, length(values))
    replace(statistics, names(own), own)
  }, parts, names(parts))
  as.data.frame(data.table::rbindlist(frames))
}

# For values that are groups x subgroups x the rows of `columns`, as from outcome_columns().
array_statistics <- function(values, groups, columns, part) {
  at <- arrayInd(seq_along(values), dim(values))
  own <- lapply(columns, `[`, at[, 3])
  low <- if (part %in% c("coefficient", "explained", "odds_scale")) -Inf else 0
  if (!part %in% mean_parts) own[c("low", "high", "rate")] <- list(low, Inf, part == "count")
  kind <- ifelse(own$rate, "rate", ifelse(own$low >= 0, "non-negative", "any"))
  with_possible_range(new_statistics(
    c(values), own$name, at[, 2], groups[at[, 1]], kind, own$low, own$high, part, own$outcome
  ))
}

# An outcome's least and greatest values are some record's. All that they are taken to say is its
# sign, and whether it is a fraction.
with_possible_range <- function(statistics) {
  at <- statistics$kind != "rate" & statistics$low < statistics$high
  low <- statistics$low[at]
  high <- statistics$high[at]
  statistics$low[at] <- ifelse(low >= 0, 0, -Inf)
  statistics$high[at] <- ifelse(high <= 0, 0, ifelse(low >= 0 & high <= 1, 1, Inf))
  statistics
}

comparator_rows <- function(statistics, name, rows) {
  mapped_rows(statistics, c(mean = paste(name, "mean"), rest = paste(name, "rest")), rows)
}

# See unknown_outcomes(). A count is a rate of its subgroup's weight, with a dispersion of its own.
outcomes_of_means <- function(problem) {
  capped <- without_outliers(problem)
  if (is.null(capped)) pooled_outcomes(problem) else with_own_outliers(capped, problem)
}

pooled_outcomes <- function(problem) {
  statistics <- problem$statistic$statistics
  out <- unknown_outcomes(statistics)
  rows <- which(is_group_mean(statistics, problem))
  own <- statistics[rows, ]
  outcomes <- problem$records$outcomes
  column <- cbind(1, own$subgroup, match(own$outcome, outcome_columns(outcomes)$name))
  details <- problem$means$details
  moments <- function(group) moments_of(problem$means$weights$moments, group, own)
  everyone <- moments(length(problem$groups$reported) + 1)
  own_group <- central_moments(moments(match(own$group, problem$groups$reported)))
  known <- out[rows, ]
  known[c("mean", "sd")] <- list(details$centre[column], problem$means$parts$spread[column])
  known[c("zero", "negative")] <- everyone[, c("zero", "negative")]
  known$skew <- central_moments(everyone)$skew
  known$own_skew <- ifelse(own$part %in% c("mean", "raw"), own_group$skew, 0)
  out[rows, ] <- modelled_outcomes(known, own, column, problem)
  out
}

# Statistics x moments, for some statistics' outcomes in one `group` of each, which may be everyone.
moments_of <- function(moments, group, statistics) {
  place <- cbind(group, statistics$subgroup, statistics$number)
  numbers <- stats::setNames(seq_len(nrow(moments)), rownames(moments))
  do.call(cbind, lapply(numbers, function(moment) moments[cbind(moment, place)]))
}

central_moments <- function(moments) {
  mean <- moments[, "first"]
  variance <- pmax(0, moments[, "second"] - mean^2)
  third <- moments[, "third"] - 3 * mean * variance - mean^3
  skew <- ifelse(variance > 1e-13 * moments[, "second"], third / variance^1.5, 0)
  list(mean = mean, variance = variance, skew = skew)
}
