# Fits BIRDiE's models to the full sample.

#' @rawNamespace S3method(bind_estimator, estimator_birdie, bind_birdie)
bind_birdie <- function(estimator, problem, data) {
  records <- problem$records
  job <- list(records = records, probability = fitted_probabilities(problem$source))
  control <- c(estimator$control, full = TRUE, seed = problem$seed)
  first <- first_step_model(estimator, problem, data)
  if (!is.null(first)) {
    first <- fit_birdie(job, first, 0, c(control, update = TRUE))
    job$probability <- first$updated
  }
  build <- model_builder(estimator, problem, data)
  fits <- lapply(seq_along(records$outcomes), function(j) {
    fit <- fit_outcome(estimator, problem, data, build, job, j, control)
    fit$prior_share <- prior_share(fit, fit$model, records)
    if (estimator$random) with_draws(fit, birdie_job(job, fit$model, j), control) else fit
  })
  models <- lapply(fits, `[[`, "model")
  results <- lapply(fits, birdie_result, problem$source$groups)
  means <- lapply(results, `[[`, "means")
  list(
    kind = "birdie", statistics = group_means(unlist(means), problem, bounded = TRUE),
    notes = birdie_notes(fits, first, control), doubts = birdie_doubts(results), results = results,
    mass = unlist(lapply(fits, `[[`, "mass")),
    influence = birdie_influence(estimator, records, data),
    pseudo_records = vapply(models, function(model) as.double(model$levels), 0),
    first = first$model, models = models,
    tolerance = 30 * control$tolerance, steps = control$steps, probability = first$updated
  )
}

birdie_job <- function(job, model, outcome) c(job, list(model = model, outcome = outcome))

# The C core's fit, with the `model` set to start from it.
fit_birdie <- function(job, model, outcome, control) {
  fit <- .Call(C_fit_birdie, birdie_job(job, model, outcome), control)
  model$start <- fit$parameters
  c(fit, list(model = model))
}

# A numeric outcome gets the normal model if that fits, and otherwise bins.
fit_outcome <- function(estimator, problem, data, build, job, j, control) {
  outcome <- problem$records$outcomes[[j]]
  categories <- as_categories(outcome)
  if (!is.null(categories)) {
    return(fit_birdie(job, build(outcome, categories), j, control))
  }
  check_continuous(estimator, outcome)
  rows <- counted_rows(estimator, problem$records)
  unchecked <- isTRUE(estimator$uncorrected)
  if (unchecked || !is_discrete(outcome$value[rows])) {
    fit <- fit_birdie(job, build(outcome, NULL), j, control)
    if (unchecked || fits_normal_mixture(fit, fit$model, job$probability, rows)) {
      return(fit)
    }
  }
  further <- if (!is.null(estimator$covariates)) {
    tenths <- prediction_tenths(outcome, estimator$covariates, data, job$probability, rows)
    list(covariate_tenth = tenths)
  }
  estimator$covariates <- NULL
  cells <- birdie_layout(estimator, problem, data, further = further)
  model <- birdie_outcome(estimator, problem, outcome, cells, as_bins(outcome, rows))
  fit_birdie(job, model, j, control)
}

with_draws <- function(fit, job, control) {
  chain <- .Call(C_sample_birdie, job, control)
  fit$draws <- chain$means
  fit$means <- colMeans(chain$means, na.rm = TRUE)
  fit$theta <- c(chain$theta)
  fit
}

# Says what the summary's notes then repeat.
birdie_notes <- function(fits, first, control) {
  binned <- unlist(lapply(fits, function(fit) {
    if (!is.null(fit$model$starts)) {
      paste0(
        describe(fit$model$about$columns), " is not normal, so BIRDiE modelled it in ",
        counted(fit$model$levels, "bin"), " and averaged its raw values."
      )
    }
  }))
  if (length(binned) > 0) inform("{paste(binned, collapse = ' ')}")
  if (all(vapply(fits, `[[`, NA, "converged"), first$converged)) {
    return(binned)
  }
  stopped <- paste0("EM did not converge in ", counted(control$steps, "step"), ".")
  warn(stopped, "Raise {.arg steps}, or use larger {.arg cells} or a stronger prior.")
  c(binned, stopped)
}

# The regression that learns of the groups from the same variation as BIRDiE does.
birdie_influence <- function(estimator, records, data) {
  kind <- if (is.null(estimator$cells)) "ols" else "within"
  c(kind = kind, cell_layout(records, data, estimator$cells))
}
