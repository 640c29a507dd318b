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
#   fingerprint    numbers that tell whether other records are the same ones
#   notes, results sentences for the summary, and what else the estimator keeps
finding_names <- c(
  "n", "resampled", "subgroups", "statistics", "support", "fingerprint", "notes", "results"
)

new_fit <- function(settings, findings, variance) {
  parts <- c(settings[setting_names], findings[finding_names])
  fit <- c(list(format = stored_format("disparity")), parts, list(variance = variance))
  check_fit(structure(fit, class = "disparity"))
}

check_fit <- function(fit, arg = "fit") check_stored(fit, "disparity", arg)

fit_fault <- function(fit) {
  first_fault(
    parts = all(c(setting_names, finding_names, "variance") %in% names(fit)),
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
  support <- data.frame(
    effective_size = ifelse(mass > 0, mass^2 / problem$weighted$squares, 0),
    zero_share = if (is.null(source$zero_share)) 0 else source$zero_share(problem)
  )
  list(
    n = problem$records$n, resampled = problem$design$label,
    subgroups = problem$records$subgroup_table, statistics = problem$estimator$statistics,
    support = support, fingerprint = fingerprint(problem),
    notes = c(source$notes, problem$estimator$notes), results = problem$estimator$results
  )
}

# Each statistic's row of `support`; NA if it is not about one group.
support_rows <- function(fit) {
  match(fit$statistics$group, fit$groups) + length(fit$groups) * (fit$statistics$subgroup - 1L)
}

has_several_outcomes <- function(fit) any(fit$statistics$outcome != fit$statistics$outcome[[1]])
