# Binds the settings of a fit to records.

# Everything that the C core needs to make replicates.
disparity_problem <- function(settings, data, replicates = 0) {
  local_spinner("Fitting")
  settings <- unsealed(settings)
  chosen <- chosen_rows(settings, data)
  sampled <- sampled_rows(settings, data, chosen$rows)
  sampled[c("design", "frequency")] <- list(
    with_frequency(sampled$design, chosen$frequency), chosen$frequency
  )
  estimator <- bare_estimator(settings$estimator)
  estimator$cells <- computed_in_rows(estimator[["cells"]], data, chosen$rows, "cells")
  settings$race <- race_in_rows(settings$race, chosen$rows, data)
  if (is_retired("literal names", settings)) settings$race$literal_names <- TRUE
  data <- take_rows(data, chosen$rows)
  problem <- in_rows(chosen$rows, bound_problem(settings, estimator, data, sampled, replicates))
  problem$omitted <- chosen$omitted
  problem$copies <- chosen$copies
  problem
}

bound_problem <- function(settings, estimator, data, sampled, replicates) {
  groups <- group_plan(settings$race$groups, settings$combine)
  records <- record_frame(settings, data, groups$own, sampled$weights, sampled$frequency)
  means <- as.double(records$subgroups) * length(groups$reported) * column_count(records)
  check_fit_size(settings, means, if (is_of_means(settings$estimator)) replicates else 0)
  model <- bound_model(settings, data, records, groups)
  if (!is.null(model)) {
    records$outcomes <- outcomes_in_family(records$outcomes, settings, model$used)
  }
  if (isTRUE(model$tabulates) && model$rows > most_table_rows) {
    check_fit_size(settings, means + model$rows, replicates)
  }
  raked <- shared_source(settings$race, data, settings$shares, groups, records$weight)
  source <- raked$source
  source$columns <- NULL
  if (is_retired("full raking", settings)) source$raked_gram <- NULL
  problem <- list(
    records = records, design = sampled$design, source = source, seed = settings$seed,
    groups = groups, reference = reference_code(settings$reference, groups$reported),
    model = model, raking = raked$raking, retired = settings$retired,
    sorting = if (is_sorting(settings)) seen_by_model(settings, data),
    doubted = settings$doubted, lanes = getOption("dualbootstrap.lanes")
  )
  problem$blocks <- bound_blocks(estimator, problem, data, !is_of_means(settings$estimator))
  problem$sorting <- NULL
  has_variance <- replicates > 0 || settings$method == "sandwich" || has_replicate_weights(settings)
  may_step <- replicates > 0 && isTRUE(model$regressed) && has_many_units(problem$design, records)
  problem$means <- fit_means(problem, weigh = has_variance, tangents = may_step)
  if (isTRUE(model$regressed)) {
    problem$model$start <- c(problem$means$details, problem$means["tangents"])
  }
  problem$statistic <- bind_statistic(statistic_of(settings$estimator), problem, data)
  check_fit_size(settings, mean_count(problem$statistic$statistics), replicates)
  problem
}

# The problem behind a fit, from the same records. The fit has already reported
# what there is to say about them.
fitted_problem <- function(fit, data, replicates = 0) {
  if (!is.null(fit$standardized)) {
    abort("This cannot take a standardized {.arg fit}.", "Give the one that it was made from.")
  }
  problem <- hushed(disparity_problem(fit, records_of(fetched(data, fit)), replicates))
  if (!same_records(fingerprint(problem), fit$fingerprint)) {
    abort("{.arg data} must be the records that {.arg fit} was made from, in the same order.")
  }
  # A user's function may read any column, and cells leave no mark on the fingerprint.
  if (!same_estimates(problem$statistic$statistics, fit$statistics)) {
    abort(
      "The estimator no longer gives the estimates that are in {.arg fit}.",
      "Restore the columns of {.arg data} and the objects that it uses, or fit afresh."
    )
  }
  problem
}

same_estimates <- function(new, old) {
  estimates <- lapply(list(new, old), function(x) x$estimate[mean_rows(x)])
  if (length(estimates[[1]]) != length(estimates[[2]])) {
    return(FALSE)
  }
  both <- !is.na(estimates[[1]] + estimates[[2]])
  isTRUE(all.equal(estimates[[1]][both], estimates[[2]][both], tolerance = 1e-5))
}

# For the tools that take one estimator's plain means: its one block, as a problem with the
# `data` that it is of, which has any columns that `...` name.
plain_problem <- function(fit, data, ...) {
  used <- c(
    "`controls`" = !is.null(fit$controls), "`combine`" = !is.null(fit$combine),
    "`family`" = !is.null(fit$family), "`exposure`" = !is.null(fit$exposure),
    "`frequency`" = !is.null(fit$sampling[["frequency"]]),
    "omitted records" = any(fit$omitted > 0),
    stats::setNames(against_rest(fit), paste0("`reference = \"", fit$reference, "\"`"))
  )
  if (any(used)) abort("This check cannot take a {.arg fit} with {names(which(used))}.")
  data <- fetched(data, fit, ...)
  problem <- fitted_problem(fit, data)
  problem <- block_problem(problem, problem$blocks[[1]])
  data <- records_of(data)
  problem$data <- take_rows(data, subset_rows(fit$subset, data))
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
    list(problem$records[["subgroup"]], problem$design[["unit"]], problem$source$fingerprint),
    Filter(length, list(problem$blocks[[1]]$estimator$fingerprint))
  )
  sums <- function(name) unlist(lapply(problem$blocks, function(block) block$weighted[[name]]))
  c(list(n, sums("means"), sums("mass")), lapply(columns, digest))
}
