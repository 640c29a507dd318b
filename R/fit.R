# A fit is its specification, the findings from the full sample, a `variance` (R/variance.R), its
# `notes` (R/notes.R), any columns' `labels`, and any `expressions` for update(). One that is
# `standardized` keeps what it was made from (R/disparity-standardize.R).

#   n, resampled   the number of records used, and what was resampled, in words
#   selected       the number of records before any were omitted
#   omitted        how many of those each outcome lacks, by name
#   subgroups      a data frame with a row for each
#   statistics     see R/statistic.R
#   support        from support_frame(), with a row for each of the "mean" statistics
#   overview       what the estimator has to say of the records, for the summary
#   fingerprint    numbers that tell whether other records are the same ones
#   layout         a hash of which record is in which subgroup
#   sorted         what the probabilities were corrected for sorting into, in words; or NULL
#   make_up        each of the race model's groups' share, if that was estimated
#   results        what else the estimator keeps
#   common_margins are all the subgroups' adjusted means averaged over the same records?
#   control_sizes  from control_sizes(); NULL without a table of coefficients
#   version        of the package that made it
finding_names <- c(
  "n", "resampled", "selected", "omitted", "subgroups", "statistics", "support",
  "overview", "fingerprint", "sorted", "make_up", "results", "common_margins", "version",
  "control_sizes", "layout"
)

new_fit <- function(settings, findings, variance) {
  parts <- list(format = stored_format("disparity"), variance = variance, notes = new_notes())
  structure(c(settings[setting_names()], findings[finding_names], parts), class = "disparity")
}

check_fit <- function(fit, arg = "fit") check_stored(fit, "disparity", arg)

fit_fault <- function(fit) {
  absent <- setdiff(c(setting_names(), finding_names, "variance", "notes"), names(fit))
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

findings <- function(estimates, settings) {
  local_spinner("Checking the fit")
  first <- block_problem(estimates, estimates$blocks[[1]])
  overview <- first$estimator$diagnostics$overview
  results <- lapply(estimates$blocks, function(block) block$estimator$diagnostics$results)
  c(record_counts(estimates), list(
    resampled = estimates$design$label, subgroups = estimates$records$subgroup_table,
    statistics = estimates$statistic$statistics, support = support_frame(estimates),
    overview = if (!is.null(overview)) overview(first$estimator, first),
    fingerprint = fingerprint(estimates), results = do.call(c, results),
    layout = rlang::hash(estimates$records[["subgroup"]]), sorted = sorting_label(estimates),
    make_up = estimates$make_up$share,
    common_margins = isTRUE(estimates$model$shares_slopes), version = package_release(),
    control_sizes = if (isTRUE(estimates$model$tabulates)) estimates$model$sizes
  ))
}

package_release <- function() unname(getNamespaceVersion("dualbootstrap"))

record_counts <- function(problem) {
  records <- problem$records
  lacking <- function(block) rep(record_count(records, block$observed == 0), length(block$outcomes))
  omitted <- unlist(lapply(problem$blocks, lacking)) + problem$omitted
  names(omitted) <- vapply(records$outcomes, `[[`, "", "name")
  list(
    n = record_count(records, observed_in_any(problem$blocks)),
    selected = record_count(records) + problem$omitted,
    omitted = problem$statistic$omitted %||% omitted
  )
}

has_several_outcomes <- function(fit) {
  length(unique(fit$statistics$outcome[mean_rows(fit$statistics)])) > 1
}
