# Binds the settings of a fit to records.

# Everything that the C core needs to make replicates.
disparity_problem <- function(settings, data) {
  weights <- settings$sampling$weights
  if (has_replicate_weights(settings)) {
    design <- replicated_design(weights, data)
    weights <- weights$weights
  } else {
    design <- resampling_design(data, settings$sampling$cluster, settings$sampling$strata)
    # The sandwich has no small-sample factor of its own, except within strata.
    if (settings$method == "sandwich" && !isTRUE(design$stratified)) design$freedom$corrected <- 1
  }
  problem <- list(
    records = record_frame(settings$formula, data, settings$groups, weights), design = design,
    source = race_source(settings$race, data), seed = settings$seed
  )
  problem$source$columns <- NULL
  problem$weighted <- .Call(C_weighted_means, problem$records, problem$source)
  problem$estimator <- bind_estimator(settings$estimator, problem, data)
  problem
}

# The problem behind a fit, from the same records. The fit has already reported
# what there is to say about them.
fitted_problem <- function(fit, data) {
  problem <- suppressWarnings(classes = "dualbootstrap_warning", {
    suppressMessages(disparity_problem(fit, records_of(data)), classes = "dualbootstrap_message")
  })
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
    list(problem$records[["subgroup"]], problem$design[["unit"]], problem$source$fingerprint)
  )
  c(list(n, problem$weighted$means, problem$weighted$mass), lapply(columns, digest))
}
