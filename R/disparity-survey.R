# disparity() for records with replicate weights; see ?replicate_weights.

has_replicate_weights <- function(fit) inherits(fit$sampling$weights, "replicate_weights")

# The `sampling` of a fit.
sampling_plan <- function(data, weights, cluster, strata, method) {
  if (inherits(data, "svyrep.design")) {
    if (!is.null(weights)) {
      abort("{.arg data} is a survey design, which has its own {.arg weights}.")
    }
    weights <- data
  }
  if (inherits(weights, "svyrep.design")) weights <- from_svrepdesign(weights)
  if (inherits(weights, "replicate_weights")) {
    check_stored(weights, "replicate_weights", "weights", "replicate_weights")
    if (!is.null(cluster) || !is.null(strata) || method == "sandwich") {
      abort(
        "Replicate weights already carry the design's variance.",
        "Leave out {.arg cluster}, {.arg strata} and {.arg method}."
      )
    }
  }
  list(weights = weights, cluster = cluster, strata = strata)
}

records_of <- function(data) {
  check_data(if (inherits(data, "svyrep.design")) data$variables else data, "data")
}

# The covariance of the estimates under the replicate weights.
survey_covariance <- function(problem, x, data) {
  check_covariance_size(problem, "Replicate weights")
  weights <- replicate_matrix(x, data)
  if (min(weights) < 0 && !problem$estimator$kind %in% c("weighted", "threshold", "linear")) {
    abort(
      "A replicate weight is negative in {first_row(rowSums(weights < 0) > 0)}, which this
       {.arg estimator} cannot take."
    )
  }
  problem$source <- fixed_probabilities(fitted_probabilities(problem$source), problem$source$groups)
  under <- function(weight) {
    problem$records$weight <- weight
    with_estimate(problem$estimator, problem)
  }
  runs <- lapply(seq_len(ncol(weights)), function(r) under(weights[, r]))
  unconverged <- sum(vapply(runs, function(run) run$events[["unconverged"]] > 0, NA))
  if (unconverged > 0) warn("EM did not converge under {unconverged} of the replicate weights.")
  estimates <- vapply(runs, `[[`, numeric(length(runs[[1]]$estimate)), "estimate")
  centre <- if (x$mse) {
    under(problem$records$weight)$estimate
  } else {
    rowMeans(estimates[, x$scale > 0, drop = FALSE], na.rm = TRUE)
  }
  deviations <- t(estimates - centre) * sqrt(x$scale)
  if (anyNA(deviations[, !is.na(centre)])) {
    warn(
      "Some replicate weights leave an estimate undefined, and add nothing to its variance.",
      "Its interval rests on very few records."
    )
  }
  crossprod(replace(deviations, is.na(deviations), 0))
}

# Sets the dual covariance to the sampling variance plus that of the redraws.
add_imputation_variance <- function(fit) {
  draws <- fit$replicates$dual
  added <- if (NROW(draws) > 1) stats::cov(draws, use = "pairwise.complete.obs") else 0
  fit$covariance$dual <- fit$covariance$single + replace(added, is.na(added), 0)
  fit
}
