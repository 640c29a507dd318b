# Binds the settings of a fit to records.

# Everything that the C core needs to make replicates.
disparity_problem <- function(fit, data) {
  weights <- fit$sampling$weights
  design <- resampling_design(data, fit$sampling$cluster, fit$sampling$strata)
  if (has_replicate_weights(fit)) {
    design <- list(
      held = TRUE, label = paste("records, by", length(weights$scale), "replicate weights")
    )
    weights <- weights$weights
  }
  problem <- list(
    records = record_frame(fit$formula, data, fit$groups, weights), design = design,
    source = race_source(fit$race, data), seed = fit$seed
  )
  problem$source$columns <- NULL
  problem$weighted <- .Call(C_weighted_means, problem$records, problem$source)
  problem$estimator <- bind_estimator(fit$estimator, problem, data)
  problem
}

# The problem behind a fit, from the same records. The fit has already reported
# what there is to say about them.
fitted_problem <- function(fit, data) {
  problem <- suppressMessages(classes = "dualbootstrap_message", suppressWarnings(
    disparity_problem(fit, records_of(data)), classes = "dualbootstrap_warning"
  ))
  if (!same_records(fingerprint(problem), fit$fingerprint)) {
    abort("{.arg data} must be the records that {.arg fit} was made from, in the same order.")
  }
  problem
}

same_records <- function(x, y) isTRUE(all.equal(x, y, tolerance = 1e-11))

# Numbers that change with the records' values or order, and reveal none of them.
fingerprint <- function(problem) {
  n <- problem$records$n
  rows <- seq.int(1L, n, by = ceiling(n / 1e5))
  wave <- sin(rows)
  digest <- function(x) sum(x[rows] * wave)
  columns <- c(
    lapply(problem$records$outcomes, function(x) x$value %||% x$code),
    list(problem$records[["subgroup"]], problem$design[["unit"]], problem$source$node)
  )
  c(list(n, problem$weighted$means, problem$weighted$mass), lapply(columns, digest))
}

point_estimates <- function(problem) {
  outcomes <- problem$records$outcomes
  columns <- lapply(outcomes, `[[`, "columns")
  each_column <- function(name) rep(vapply(outcomes, `[[`, 0, name), lengths(columns))
  mass <- problem$weighted$mass
  list(
    n = problem$records$n, estimate = without_nan(problem$estimator$estimate),
    outcomes = data.frame(
      name = unlist(columns), low = each_column("low"), high = each_column("high")
    ),
    subgroups = problem$records$subgroup_table, resampled = problem$design$label,
    effective_size = ifelse(mass > 0, mass^2 / problem$weighted$squares, 0),
    zero_share = zero_count_share(problem), results = problem$estimator$results,
    fingerprint = fingerprint(problem), notes = c(problem$source$notes, problem$estimator$notes)
  )
}
