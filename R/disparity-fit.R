# The layout of a fit: the settings of the call, the findings from the full
# sample, and a `variance` (see R/interval-variance.R).

setting_names <- c(
  "formula", "race", "estimator", "groups", "reference", "method", "level", "interval",
  "sampling", "seed", "widen"
)

#   n, resampled   the number of records, and what was resampled, in words
#   subgroups      a data frame with a row for each
#   statistics     the estimator's; see R/estimator.R
#   support        a data frame with a row for each group in each subgroup
#   events         for each statistic of a rate, the expected number of the group's events
#   fingerprint    numbers that tell whether other records are the same ones
#   notes, results sentences for the summary, and what else the estimator keeps
finding_names <- c(
  "n", "resampled", "subgroups", "statistics", "support", "events", "fingerprint", "notes",
  "results"
)

new_fit <- function(settings, findings, variance) {
  parts <- c(settings[setting_names], findings[finding_names])
  fit <- c(list(format = stored_format("disparity")), parts, list(variance = variance))
  check_fit(structure(fit, class = "disparity"))
}

check_fit <- function(fit, arg = "fit") check_stored(fit, "disparity", arg)

fit_fault <- function(fit) {
  absent <- setdiff(c(setting_names, finding_names, "variance"), names(fit))
  if (length(absent) > 0) {
    return(absent[[1]])
  }
  first_fault(
    reference = fit$reference %in% fit$groups,
    subgroups = is.data.frame(fit$subgroups),
    statistics = is_statistics(fit$statistics, nrow(fit$subgroups)),
    support = NROW(fit$support) == length(fit$groups) * nrow(fit$subgroups),
    variance = is_variance(fit$variance, nrow(fit$statistics))
  )
}

full_sample_findings <- function(problem) {
  mass <- problem$weighted$mass
  source <- problem$source
  unweighted <- unweighted_means(problem)
  support <- data.frame(
    effective_size = ifelse(mass > 0, mass^2 / problem$weighted$squares, 0),
    zero_share = if (is.null(source$zero_share)) 0 else source$zero_share(problem),
    count = unweighted$mass
  )
  list(
    n = problem$records$n, resampled = problem$design$label,
    subgroups = problem$records$subgroup_table, statistics = problem$estimator$statistics,
    support = support, events = expected_events(problem, unweighted),
    fingerprint = fingerprint(problem),
    notes = c(source$notes, problem$estimator$notes), results = problem$estimator$results
  )
}

# As `problem$weighted`, with each record that has weight counted once.
unweighted_means <- function(problem) {
  records <- problem$records
  if (is.null(records$weight)) {
    return(problem$weighted)
  }
  records$weight <- as.double(records$weight > 0)
  .Call(C_weighted_means, records, problem$source)
}

expected_events <- function(problem, unweighted) {
  statistics <- problem$estimator$statistics
  columns <- outcome_columns(problem$records$outcomes)
  column <- match(statistics$outcome, columns$name)
  cell <- support_rows(statistics, problem$source$groups)
  mean <- unweighted$means[cell + length(unweighted$mass) * (column - 1)]
  rate <- (mean - columns$low[column]) / (columns$high - columns$low)[column]
  without_nan(ifelse(columns$rate[column], unweighted$mass[cell] * rate, NA_real_))
}

# Each statistic's row of `support`; NA if it is not about one group.
support_rows <- function(statistics, groups) {
  match(statistics$group, groups) + length(groups) * (statistics$subgroup - 1L)
}

has_several_outcomes <- function(fit) any(fit$statistics$outcome != fit$statistics$outcome[[1]])
