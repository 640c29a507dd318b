# Fits BIRDiE's models to the full sample.

#' @rawNamespace S3method(bind_estimator, estimator_birdie, bind_birdie)
bind_birdie <- function(estimator, problem, data) {
  records <- problem$records
  control <- c(estimator$control, full = TRUE, seed = problem$seed)
  cells <- as.list(estimator_cells(estimator, problem, data))
  correction <- if (is.null(estimator$given)) correction_of(problem, cells)
  stand_in <- banded_regression(problem, cells, correction = correction)
  # Small cells lean on one effect for all places, which the within estimator does without.
  if (isTRUE(estimator$in_areas) && isTRUE(problem$source$has_areas)) {
    stand_in$alternative <- c(within_places(problem), cause = "small cells")
  }
  problem$source <- corrected_source(problem$source, correction, records)
  parts <- lapply(birdie_parts(estimator, problem, cells, data), fit_part, estimator, control)
  if (!is.null(correction)) parts[[1]]$rows <- parts[[1]]$rows %||% seq_len(records$n)
  by_outcome <- lapply(seq_along(records$outcomes), function(j) {
    lapply(parts, function(part) part$fits[[j]])
  })
  results <- lapply(by_outcome, birdie_result, parts, problem)
  if (isTRUE(estimator$in_areas) && length(cells) > 0) {
    results <- lapply(results, without_small_cells)
  }
  masses <- lapply(by_outcome, function(fits) {
    across_parts(lapply(fits, `[[`, "mass"), parts, records$subgroups, empty = 0)
  })
  check_birdie_parts(by_outcome, parts, control)
  diagnostics <- list(warnings = birdie_warnings(results, estimator), results = results)
  means <- unlist(lapply(results, `[[`, "means"))
  means[rep((stand_in$named %||% 1) == 0, each = records$groups)] <- NA
  list(
    kind = "birdie", means = means, mass = unlist(masses),
    diagnostics = diagnostics, stand_in = stand_in, correction = correction,
    alternative = stand_in$alternative,
    parts = lapply(parts, `[`, c("rows", "subgroups", "records", "first", "models", "updated")),
    tolerance = 30 * control$tolerance, steps = control$steps
  )
}

# Adds each outcome's `fits` and `models`, and any `first` model with its `updated` probabilities.
fit_part <- function(part, estimator, control) {
  job <- part[c("records", "probability")]
  first <- first_step_model(estimator, part)
  if (!is.null(first)) {
    first <- fit_birdie(job, first, 0, c(control, update = TRUE))
    job$probability <- first$updated
  }
  build <- model_builder(estimator, part)
  fits <- lapply(seq_along(part$records$outcomes), function(j) {
    fit <- fit_outcome(estimator, part, build, job, j, control)
    fit$prior_share <- prior_share(fit, fit$model, part$records)
    if (estimator$random) with_draws(fit, birdie_job(job, fit$model, j), control) else fit
  })
  c(part[intersect(c("rows", "subgroups", "records", "name"), names(part))], list(
    fits = fits, models = lapply(fits, `[[`, "model"), first = first$model, updated = first$updated,
    converged = all(vapply(fits, `[[`, NA, "converged"), first$converged)
  ))
}

birdie_job <- function(job, model, outcome) c(job, list(model = model, outcome = outcome))

# The C core's fit, with the `model` set to start from it.
fit_birdie <- function(job, model, outcome, control) {
  fit <- .Call(C_fit_birdie, birdie_job(job, model, outcome), control)
  model$start <- fit$parameters
  c(fit, list(model = model))
}

# A numeric outcome gets the normal model if that fits, and otherwise bins.
fit_outcome <- function(estimator, part, build, job, j, control) {
  outcome <- part$records$outcomes[[j]]
  categories <- as_categories(outcome)
  # A small part of a numeric outcome may have two values, and must take its covariates too.
  regressed <- !is.null(part$covariates) && estimator$model != "mixed"
  linear <- regressed && isFALSE(outcome$always_binary)
  if (!is.null(categories) && !linear) {
    return(fit_birdie(job, build(outcome, categories), j, control))
  }
  check_continuous(estimator, outcome)
  rows <- counted_rows(part$records)
  normal <- if (is.null(categories)) fit_if_normal(outcome, rows, build, job, j, control)
  if (!is.null(normal)) {
    return(normal)
  }
  if (linear) {
    part$cells$covariate_tenth <- prediction_tenths(outcome, part$covariates, job$probability, rows)
    part$covariates <- NULL
  }
  categories <- categories %||% as_bins(outcome, rows)
  model <- birdie_outcome(estimator, part, outcome, birdie_layout(estimator, part), categories)
  fit_birdie(job, model, j, control)
}

# NULL if the normal model does not suit the outcome's `rows`.
fit_if_normal <- function(outcome, rows, build, job, j, control) {
  if (!is_discrete(outcome$value[rows])) {
    fit <- fit_birdie(job, build(outcome, NULL), j, control)
    if (fits_normal_mixture(fit, fit$model, job$probability, rows)) fit
  }
}

with_draws <- function(fit, job, control) {
  chain <- .Call(C_sample_birdie, job, control)
  fit$draws <- chain$means
  fit$means <- colMeans(chain$means, na.rm = TRUE)
  fit$theta <- c(chain$theta)
  fit
}

check_birdie_parts <- function(by_outcome, parts, control) {
  for (fits in by_outcome) {
    bins <- vapply(fits, function(fit) length(fit$model$starts), 0L)
    where <- if (length(fits) > 1) paste(" in", sum(bins > 0), "of", length(fits), "subgroups")
    count <- paste0(if (length(fits) > 1) "up to ", counted(max(bins), "bin"))
    if (any(bins > 0)) {
      inform("binned",
        "{describe(fits[[1]]$model$about$columns)} is not normal{where %||% ''}, so BIRDiE modelled
         it in {count} and averaged its raw values."
      )
    }
  }
  if (!all(vapply(parts, `[[`, NA, "converged"))) {
    warn("unconverged",
      "EM did not converge in {counted(control$steps, 'step')}.",
      "Raise {.arg steps}, or use larger {.arg cells} or a stronger prior."
    )
  }
}
