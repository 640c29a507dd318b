# The variance of records with replicate weights; see ?replicate_weights.

# Its `deviations` have a row for each replicate weight, and their cross-product is the covariance.
survey_variance <- function(settings, problem, data) {
  x <- settle_scale(settings$weights, data)
  weights <- problem$design$replicates
  if (min(weights) < 0 && !can(settings$estimator, "negative weights")) {
    abort_data(
      "A replicate weight is negative in {first_row(rowSums(weights < 0) > 0)}, which this
       {.arg estimator} cannot take."
    )
  }
  under <- function(weight, where = NULL) {
    problem$records$weight <- weight
    point_estimate(problem, where)
  }
  tick <- progress_ticker(ncol(weights), label = "Replicate weights")
  runs <- lapply(seq_len(ncol(weights)), function(r) {
    on.exit(tick(r))
    under(weights[, r], paste("under replicate weight", r))
  })
  unconverged <- sum(vapply(runs, function(run) run$events[["unconverged"]] > 0, NA))
  if (unconverged > 0) {
    warn("unconverged", "EM did not converge under {unconverged} of the replicate weights.")
  }
  estimates <- do.call(cbind, lapply(runs, `[[`, "estimate"))
  centre <- if (x$mse) {
    under(problem$records$weight)$estimate
  } else {
    rowMeans(estimates[, x$scale > 0, drop = FALSE], na.rm = TRUE)
  }
  deviations <- t(estimates - centre) * sqrt(x$scale)
  if (anyNA(deviations[, !is.na(centre) & problem$statistic$statistics$part == "mean"])) {
    warn("undefined_weights",
      "Some replicate weights leave an estimate undefined, and add nothing to its variance.",
      "Its interval rests on very few records."
    )
  }
  c(new_variance("analytic", origin = "the replicate weights"), list(
    deviations = replace(deviations, is.na(deviations), 0), needs_redraws = has_redraws(settings),
    is_df_stated = problem$design$is_df_stated
  ))
}

# Some columns of a matrix like those deviations. The dual one has rows for the redraws too, and
# is unknown until there are some.
covariance_root <- function(variance, type, columns) {
  root <- variance$deviations[, columns, drop = FALSE]
  if (type == "single" || is.null(variance$replicates)) {
    return(if (type == "dual" && variance$needs_redraws) NA * root else root)
  }
  draws <- variance$replicates$dual[, columns, drop = FALSE]
  known <- is.finite(draws)
  draws[!known] <- NA
  by_column <- function(x) rep(x, each = nrow(draws))
  draws <- draws - by_column(colMeans(draws, na.rm = TRUE))
  rbind(root, replace(draws, !known, 0) / by_column(sqrt(pmax(1, colSums(known) - 1))))
}
