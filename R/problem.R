# A problem is a specification bound to records: plain lists, which are all that the C core or a
# worker needs. Its estimates are the same lists, with the result of one pass over them.

# `data` are the records that are `chosen`: see chosen_rows().
new_problem <- function(settings, data, chosen, sampled, replicates, made) {
  groups <- group_plan(settings$race$groups, settings$combine)
  records <- record_frame(settings, data, groups$own, sampled$weights, chosen$frequency)
  design <- sampled$design
  # Clusters are resampled whole, whatever their rows stand for.
  if (is.null(design[["unit"]])) design$frequency <- chosen$frequency
  means <- as.double(records$subgroups) * length(groups$reported) * column_count(records)
  check_fit_size(settings, means, if (is_of_means(settings)) replicates else 0)
  is_modelled <- any(lengths(settings[c("controls", "family", "exposure")]) > 0)
  records$outcomes <- lapply(records$outcomes, without_unused_levels, family_of(settings))
  model <- if (is_modelled) bound_model(settings, data, records, groups)
  if (is_modelled) {
    records$outcomes <- outcomes_in_family(records$outcomes, settings, model$used)
    model <- with_bends(model, settings, data, records, groups, design$cluster)
  }
  if (isTRUE(model$tabulates) && model$rows > most_table_rows) {
    check_fit_size(settings, means + model$rows, replicates)
  }
  raked <- with_right_places(shared_source(settings, data, groups, records, design$cluster, made))
  parts <- list(
    records = records, design = design, model = model, groups = groups, seed = settings$seed,
    source = raked$source[!names(raked$source) %in% c("columns", "surnames")],
    make_up = raked$make_up, surname = raked$surname, raking = raked$raking,
    reference = reference_code(settings$reference, groups$reported), doubted = settings$doubted,
    rows = chosen$rows, omitted = chosen$omitted, copies = chosen$copies,
    lanes = getOption("dualbootstrap.lanes")
  )
  c(parts, list(blocks = bound_blocks(settings, parts, data)))
}

# The problem with its groups' `means`, what a regression's replicates `start` from, and its bound
# `statistic`.
estimated <- function(problem, settings, data, replicates) {
  is_regressed <- isTRUE(problem$model$regressed)
  may_step <- replicates > 0 && is_regressed && is.null(problem$model$is_linear) &&
    !any(problem$model$is_multinomial) && has_many_units(problem$design, problem$records)
  has_variance <- replicates > 0 || can(variance_method(settings), "analytic")
  means <- fit_means(problem, weigh = has_variance, tangents = may_step)
  start <- if (is_regressed) c(means$details, means["tangents"])
  estimates <- c(problem, list(means = means, start = start))
  statistic <- bind_statistic(statistic_of(settings), estimates, data)
  check_fit_size(settings, mean_count(statistic$statistics), replicates)
  c(estimates, list(statistic = statistic))
}

# `replicates` is how many the fit will have. Refits of the same records and race model match the
# names once, if they are given one environment for what is `made`.
full_sample_estimates <- function(settings, data, replicates = 0, made = new.env()) {
  local_spinner("Fitting")
  chosen <- chosen_rows(settings, data)
  sampled <- sampled_rows(settings, data, chosen$rows)
  # What belongs to all the rows is cut to those that are used.
  settings$estimator <- unsealed(settings$estimator)
  cells <- settings$estimator[["cells"]]
  settings$estimator$cells <- computed_in_rows(cells, data, chosen$rows, "cells")
  settings$race <- race_in_rows(settings$race, chosen$rows, data)
  data <- take_rows(data, chosen$rows)
  problem <- in_rows(chosen$rows, new_problem(settings, data, chosen, sampled, replicates, made))
  in_rows(problem[["rows"]], estimated(problem, settings, data, replicates))
}

# Those behind a fit, from the same records.
fitted_problem <- function(fit, data, replicates = 0) {
  if (!is.null(fit$standardized)) {
    abort("This cannot take a standardized {.arg fit}.", "Give the one that it was made from.")
  }
  fit <- whole_fit(fit, data)
  data <- records_of(fetched(data, fit))
  problem <- hushed(full_sample_estimates(specification_of(fit), data, replicates))
  earlier <- if (fit$version != package_release()) {
    "It is from version {fit$version}, whose methods may differ (see NEWS): then fit afresh."
  }
  if (!same_records(fingerprint(problem), fit$fingerprint)) {
    abort_stored(
      "{.arg data} must be the records that {.arg fit} was made from, in the same order.", earlier
    )
  }
  # A user's function may read any column, and cells leave no mark on the fingerprint.
  if (!same_estimates(problem$statistic$statistics, fit$statistics)) {
    abort_stored(
      "The estimator no longer gives the estimates that are in {.arg fit}.",
      "Restore the columns of {.arg data} and the objects that it uses, or fit afresh.", earlier
    )
  }
  problem
}

same_estimates <- function(new, old) {
  means <- function(x) x$estimate[mean_rows(x)]
  both <- if (mean_count(new) == mean_count(old)) !is.na(means(new) + means(old))
  !is.null(both) && isTRUE(all.equal(means(new)[both], means(old)[both], tolerance = 1e-5))
}

# For the tools that take one estimator's plain means: its one block, as a problem with the
# `data` that it is of, which has any columns that `...` name.
plain_problem <- function(fit, data, ...) {
  given <- names(Filter(length, fit[c("controls", "combine", "family", "exposure", "frequency")]))
  used <- c(
    sprintf("`%s`", given), if (any(fit$omitted > 0)) "omitted records",
    if (against_rest(fit)) sprintf("`reference = \"%s\"`", fit$reference)
  )
  if (length(used) > 0) abort("This check cannot take a {.arg fit} with {used}.")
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
