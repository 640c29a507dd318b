# Fits BIRDiE's models to the full sample.

#' @rawNamespace S3method(bind_estimator, estimator_birdie, bind_birdie)
bind_birdie <- function(estimator, problem, data) {
  records <- problem$records
  estimator$control <- c(estimator$control, full = TRUE, seed = problem$seed)
  cells <- estimator_cells(estimator, problem, data)
  correction <- if (is.null(estimator$given)) correction_of(problem, cells)
  stand_in <- banded_regression(problem, cells, correction = correction)
  # Small cells lean on one effect for all places, which the within estimator does without.
  if (isTRUE(estimator$in_areas) && isTRUE(problem$source$has_areas)) {
    stand_in$alternative <- c(within_places(problem), cause = "small cells")
  }
  problem$source <- corrected_source(problem$source, correction, records)
  parts <- lapply(birdie_parts(estimator, problem, cells, data), fit_part, estimator)
  if (!is.null(correction)) parts[[1]]$rows <- parts[[1]]$rows %||% seq_len(records$n)
  fits <- lapply(seq_along(records$outcomes), function(j) lapply(parts, function(x) x$fits[[j]]))
  results <- lapply(fits, birdie_result, problem)
  if (isTRUE(estimator$in_areas) && length(cells) > 0) {
    results <- lapply(results, without_small_cells)
  }
  if (!all(vapply(parts, `[[`, NA, "converged"))) {
    warn("unconverged",
      "EM did not converge in {counted(estimator$control$steps, 'step')}.",
      "Raise {.arg steps}, or use larger {.arg cells} or a stronger prior."
    )
  }
  means <- unlist(lapply(results, `[[`, "means"))
  means[rep((stand_in$named %||% 1) == 0, each = records$groups)] <- NA
  list(
    kind = "birdie", means = means, mass = unlist(lapply(fits, across_parts, "mass", records, 0)),
    diagnostics = list(warnings = birdie_warnings(results, estimator), results = results),
    stand_in = stand_in, correction = correction, alternative = stand_in$alternative,
    parts = lapply(parts, `[`, c("rows", "subgroups", "records", "first", "models", "updated")),
    tolerance = 30 * estimator$control$tolerance, steps = estimator$control$steps
  )
}

# Each outcome's `fits` and `models`, and any `first` step's model with its `updated` probabilities.
# The subgroups that are `given` are no cells: they are modelled in that step, or with the outcome.
fit_part <- function(part, estimator) {
  given <- subgroup_columns(part$records)[estimator$given]
  part$layout <- birdie_layout(estimator, part, without = names(given))
  part$given <- if (length(given) > 0) combination_index(given)
  first <- NULL
  if (length(given) > 0 && estimator$conditioning == "two-step") {
    constant <- list(code = rep(1L, part$records$n), column = 0L, centre = 0, scale = 1)
    first <- fit_birdie(estimator, part, 0, constant)
    part[c("probability", "given")] <- list(first$updated, NULL)
    part$layout <- birdie_layout(estimator, part)
  }
  fits <- lapply(seq_along(part$records$outcomes), function(j) {
    fit <- fit_outcome(estimator, part, j)
    if (estimator$random) {
      chain <- .Call(C_sample_birdie, birdie_job(part, fit$model, j), estimator$control)
      fit[c("draws", "theta")] <- chain[c("means", "theta")]
      fit$means <- colMeans(fit$draws, na.rm = TRUE)
    }
    c(fit, part["subgroups"], list(prior_share = prior_share(fit, fit$model, part$records)))
  })
  list(
    rows = part$rows, subgroups = part$subgroups, records = part$records, fits = fits,
    models = lapply(fits, `[[`, "model"), first = first$model, updated = first$updated,
    converged = all(vapply(fits, `[[`, NA, "converged"), first$converged)
  )
}

birdie_job <- function(part, model, outcome) c(part, list(model = model, outcome = outcome))

# The C core's fit to the outcome `j`, or 0 for a first step, with the `model` set to start from it.
fit_birdie <- function(estimator, part, j, categories = NULL) {
  model <- birdie_outcome(estimator, part, if (j > 0) part$records$outcomes[[j]], categories)
  fit <- .Call(C_fit_birdie, birdie_job(part, model, j), c(estimator$control, update = j == 0))
  model$start <- fit$parameters
  c(fit, list(model = model))
}

# A numeric outcome gets the normal model if that fits, and otherwise bins.
fit_outcome <- function(estimator, part, j) {
  outcome <- part$records$outcomes[[j]]
  categories <- as_categories(outcome)
  # A small part of a numeric outcome may have two values, and must take its covariates too.
  regressed <- !is.null(part$covariates) && estimator$model != "mixed"
  linear <- regressed && isFALSE(outcome$always_binary)
  if (is.null(categories) || linear) check_continuous(estimator, outcome)
  rows <- counted_rows(part$records)
  if (is.null(categories) && !is_discrete(outcome$value[rows])) {
    normal <- fit_birdie(estimator, part, j)
    if (fits_normal_mixture(normal, normal$model, part$probability, rows)) {
      return(normal)
    }
  }
  if (linear) {
    part$cells$covariate_tenth <- prediction_tenths(outcome, part, rows)
    part$covariates <- NULL
    part$layout <- birdie_layout(estimator, part)
  }
  fit_birdie(estimator, part, j, categories %||% as_bins(outcome, rows))
}
