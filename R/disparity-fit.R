# The layout of a fit: the settings of the call, the findings from the full
# sample, a `variance` (see R/variance.R), and any `expressions` for update(). One that is
# `standardized` keeps what it was made from (R/disparity-standardize.R).

# `groups` are the reported ones. For `retired`, see R/stored-methods.R.
setting_names <- c(
  "formula", "race", "estimator", "groups", "reference", "method", "level", "interval",
  "sampling", "seed", "widen", "controls", "combine", "shares", "subset", "missing", "family",
  "exposure", "sorting", "shared_slopes", "retired"
)

#   n, resampled   the number of records used, and what was resampled, in words
#   selected       the number of records before any were omitted
#   omitted        how many of those each outcome lacks, by name
#   subgroups      a data frame with a row for each
#   statistics     see R/statistic.R
#   support        from support_frame(), with a row for each of the "mean" statistics
#   beside         from beside_estimates()
#   overview       what the estimator has to say of the records, for the summary
#   fingerprint    numbers that tell whether other records are the same ones
#   sorted         what the probabilities were corrected for sorting into, in words; or NULL
#   checked        were the records' shares checked against their areas'?
#   cautions       sentences for the printout
#   notes, results sentences for the summary, and what else the estimator keeps
#   matches        those of the notes that say how the records were matched
#   warned         the warnings that it was given, and that cannot be made again from it
#   common_margins are all the subgroups' adjusted means averaged over the same records?
#   faults         sentences on what an earlier version got wrong in it
#   version        of the package that made it
finding_names <- c(
  "n", "resampled", "selected", "omitted", "subgroups", "statistics", "support", "beside",
  "overview", "fingerprint", "sorted", "checked", "cautions", "notes", "results", "matches",
  "warned", "common_margins", "faults", "version"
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
    reference = fit$reference %in% c(fit$groups, names(pooled_references)),
    subgroups = is.data.frame(fit$subgroups),
    statistics = is_statistics(fit$statistics, nrow(fit$subgroups)),
    support = NROW(fit$support) == mean_count(fit$statistics),
    variance = is_variance(fit$variance, nrow(fit$statistics))
  )
}

full_sample_findings <- function(problem, settings) {
  local_spinner("Checking the fit")
  make_up <- check_make_up(settings, problem)
  support <- support_frame(problem)
  beside <- beside_estimates(problem, support)
  first <- block_problem(problem, problem$blocks[[1]])
  overview <- first$estimator$diagnostics$overview
  comparator <- if (!is.null(beside)) first$estimator$comparators$estimators[[1]]
  gathered <- function(name) block_diagnostics(problem$blocks, name)
  c(record_counts(problem), list(
    resampled = problem$design$label, subgroups = problem$records$subgroup_table,
    statistics = problem$statistic$statistics, support = support, beside = beside,
    overview = if (!is.null(overview)) overview(first$estimator, first),
    fingerprint = fingerprint(problem), results = gathered("results"),
    sorted = sorting_label(problem), checked = isTRUE(make_up$checked),
    cautions = c(
      make_up$caution,
      unique(gathered("cautions")), comparator$diagnostics$cautions, problem$statistic$cautions
    ),
    notes = c(problem$source$notes, unique(gathered("notes")), problem$statistic$notes),
    matches = problem$source$notes, warned = NULL, faults = NULL, version = package_release(),
    common_margins = isTRUE(problem$model$shares_slopes)
  ))
}

package_release <- function() unname(getNamespaceVersion("dualbootstrap"))

record_counts <- function(problem) {
  records <- problem$records
  blocks <- problem$blocks
  masks <- lapply(blocks, `[[`, "observed")
  unobserved <- function(observed) record_count(records, observed == 0)
  lacking <- vapply(masks, unobserved, 0) + problem$omitted
  omitted <- rep(lacking, lengths(lapply(blocks, `[[`, "outcomes")))
  names(omitted) <- vapply(records$outcomes, `[[`, "", "name")
  list(
    n = record_count(records, if (all(lengths(masks) > 0)) Reduce(`|`, masks) > 0),
    selected = record_count(records) + problem$omitted,
    omitted = problem$statistic$omitted %||% omitted
  )
}

has_several_outcomes <- function(fit) {
  outcome <- fit$statistics$outcome[fit$statistics$part == "mean"]
  any(outcome != outcome[[1]])
}
