# The variance of records with replicate weights; see ?replicate_weights.

# Until the race model has been redrawn, the dual covariance is unknown.
survey_variance <- function(settings, problem, data) {
  single <- survey_covariance(settings, problem, data)
  dual <- if (has_redraws(settings)) array(NA_real_, dim(single)) else single
  covariance <- list(dual = dual, single = single)
  new_variance("analytic", covariance = covariance, origin = "the replicate weights")
}

# The covariance of the estimates under the replicate weights.
survey_covariance <- function(settings, problem, data) {
  x <- settle_scale(settings$sampling$weights, data)
  check_covariance_size(problem, "Replicate weights")
  weights <- problem$design$replicates
  if (min(weights) < 0 && !can(settings$estimator, "negative weights")) {
    abort(
      "A replicate weight is negative in {first_row(rowSums(weights < 0) > 0)}, which this
       {.arg estimator} cannot take."
    )
  }
  under <- function(weight, where = NULL) {
    problem$records$weight <- weight
    point_estimate(problem$estimator, problem, where)
  }
  runs <- lapply(seq_len(ncol(weights)), function(r) {
    under(weights[, r], paste("under replicate weight", r))
  })
  unconverged <- sum(vapply(runs, function(run) run$events[["unconverged"]] > 0, NA))
  if (unconverged > 0) warn("EM did not converge under {unconverged} of the replicate weights.")
  estimates <- do.call(cbind, lapply(runs, `[[`, "estimate"))
  centre <- if (x$mse) {
    under(problem$records$weight)$estimate
  } else {
    rowMeans(estimates[, x$scale > 0, drop = FALSE], na.rm = TRUE)
  }
  deviations <- t(estimates - centre) * sqrt(x$scale)
  if (anyNA(deviations[, !is.na(centre) & problem$estimator$statistics$part == "mean"])) {
    warn(
      "Some replicate weights leave an estimate undefined, and add nothing to its variance.",
      "Its interval rests on very few records."
    )
  }
  crossprod(replace(deviations, is.na(deviations), 0))
}

# Sets the dual covariance to the sampling variance plus that of the redraws.
with_imputation_variance <- function(variance) {
  draws <- variance$replicates$dual
  added <- if (nrow(draws) > 1) draws_covariance(draws) else 0
  variance$covariance$dual <- variance$covariance$single + replace(added, is.na(added), 0)
  variance
}
