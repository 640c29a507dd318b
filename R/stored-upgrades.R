# From earlier formats to the present ones; see R/stored.R.

# Each kind declares what it can do in today's words.
upgrade_estimator <- function(old) {
  kind <- class(old)[[1]]
  if (kind == "estimator_function") {
    new <- estimator_function(function(...) NULL)
    new$statistic[c("f", "as_given")] <- list(old$f, old$as_given)
    return(new)
  }
  can <- if (kind == "estimator_known") {
    estimator_known(old$column, old$reporting)$can
  } else {
    named_estimators()[[sub("estimator_", "", kind)]]()$can
  }
  old[c("bounded", "noun")] <- NULL
  old[c("format", "can")] <- list(stored_format("disparity_estimator"), can)
  with_sealed_code(old)
}

# Later formats only add elements, and a model without them does as it did. The first was not
# sealed.
upgrade_race <- function(old) {
  is_sealed <- old$format > 1
  old$format <- stored_format("race_model")
  if (is_sealed) {
    return(old)
  }
  code <- if (is.null(old$predictors)) old$learner[c("fit", "predict")] else old$predictors["terms"]
  sealed(old, c("predictors", "learner", "model"), code, old$predictors$columns)
}

# A table gets digests only if its nodes are those that its figures give.
upgrade_geo_table <- function(old) {
  old$format <- stored_format("geo_table")
  nodes <- tryCatch(table_nodes(old), error = function(e) NULL, warning = function(w) NULL)
  agrees <- function(name) {
    new <- nodes[[name]]
    length(new) == length(old$nodes[[name]]) && isTRUE(all(abs(new - old$nodes[[name]]) < 1e-9))
  }
  same <- identical(nodes$id, old$nodes$id) && all(vapply(c("share", "sd", "factor"), agrees, NA))
  old$digests <- table_digests(old)
  if (!same) old$digests[["counts"]] <- NA
  old
}

# Events that were not yet counted did not happen.
upgrade_run <- function(run) {
  if (is.null(run)) {
    return(NULL)
  }
  events <- matrix(0, nrow(run$events), length(event_names))
  colnames(events) <- names(event_names)
  events[, colnames(run$events)] <- run$events
  run$events <- events
  run
}

upgrade_checkpoint <- function(old) {
  new <- new_checkpoint(old$seed, old$fingerprint, old$replicates, retired_in_format_2)
  if (old$format == 2) new["digest"] <- list(old$digest)
  new
}

upgrade_fit <- function(old) {
  fit <- switch(old$format, upgrade_first_fit(old), upgrade_second_fit(old), old)
  fit[c("format", "common_margins")] <- list(stored_format("disparity"), FALSE)
  fit["faults"] <- list(c(step_fault(fit), cluster_fault(fit)))
  fit
}

# The faulty step took each record for the level before its own, so its replicates lie far from the
# estimate.
step_fault <- function(fit) {
  run <- fit$variance$replicates
  statistics <- fit$statistics
  levels <- which(statistics$part == "mean" & !statistics$outcome %in% names(fit$omitted))
  if (!is.null(run) && is_curved(fit) && fit$n >= 50000) {
    draws <- run$single[, levels, drop = FALSE]
    shift <- abs(colMeans(draws, na.rm = TRUE) - statistics$estimate[levels])
    if (any(shift > 5 * column_sds(draws), na.rm = TRUE)) {
      paste(
        "This fit's errors, intervals and p-values are wrong: version 0.3.0 made them far too",
        "small for a text or factor outcome in a large file. Run disparity() again."
      )
    }
  }
}

cluster_fault <- function(fit) {
  if (length(category_terms(fit$sampling$cluster)) > 1) {
    paste(
      "An earlier version resampled the intersections of this fit's clusters. If they were meant",
      "to be two-way, its intervals are too narrow. Run disparity() again."
    )
  }
}

upgrade_contrast <- function(old) {
  old$format <- stored_format("disparity_contrast")
  old$fit <- upgrade_fit(old$fit)
  if (identical(old$what, "means") && !is.null(old$fit$controls)) {
    old$fit$faults <- c(old$fit$faults, paste(
      "This contrast is not adjusted: version 0.3.0 averaged each subgroup's means over its own",
      "records. Fit again with shared_slopes = TRUE."
    ))
  }
  old
}

upgrade_second_fit <- function(old) {
  old$estimator <- upgrade_estimator(old$estimator)
  old[c("format", "retired")] <- list(stored_format("disparity"), retired_in_format_2)
  old[c("family", "exposure", "sorted", "warned")] <- list(NULL)
  old[c("matches", "version")] <- list(old$notes, "0.2.0")
  old[c("sorting", "shared_slopes", "checked")] <- list(TRUE, FALSE, FALSE)
  old$variance["replicates"] <- list(upgrade_run(old$variance$replicates))
  with_basis_from_shapes(old)
}

upgrade_first_fit <- function(old) {
  old <- unclass(old)
  outcomes <- old$outcomes
  # Format 1 did not keep which outcome a column is of. All have the same records.
  outcomes$outcome <- 1L
  outcomes$rate <- FALSE
  if (!old$estimator$bounded) outcomes[c("low", "high")] <- list(-Inf, Inf)
  settings <- lapply(stats::setNames(nm = setting_names), function(name) old[[name]])
  settings$estimator <- upgrade_estimator(old$estimator)
  settings[c("missing", "retired")] <- list("error", retired_in_format_2)
  settings[c("sorting", "shared_slopes")] <- list(TRUE, FALSE)
  # Further replicates must be of the estimator that made the estimates.
  if (inherits(old$estimator, "estimator_birdie")) settings$estimator$uncorrected <- TRUE
  # Format 1 turned widening off wherever it did not offer it.
  offered <- inherits(old$estimator, "estimator_weighted") && is.null(old$covariance)
  settings$widen <- old$widen || !offered
  run <- upgrade_run(old[["replicates"]])
  variance <- if (!is.null(old$covariance)) {
    origin <- if (old$method == "sandwich") "the sandwich variance" else "the replicate weights"
    new_variance("analytic", run, covariance = old$covariance, origin = origin)
  } else {
    new_variance(if (is.null(run)) "none" else "bootstrap", run, old$table_errors)
  }
  estimates <- array(old$estimate, c(length(old$groups), nrow(old$subgroups), nrow(outcomes)))
  statistics <- array_statistics(estimates, old$groups, outcomes, "mean")
  cell <- cell_of(statistics, old$groups)
  support <- data.frame(
    effective_size = old$effective_size, zero_share = old$zero_share, count = NA_real_,
    events = NA_real_, weak = FALSE
  )
  new_fit(settings, variance = variance, findings = list(
    n = old$n, resampled = old$resampled, selected = old$n, omitted = 0, subgroups = old$subgroups,
    statistics = statistics, support = `rownames<-`(support[cell, ], NULL), beside = NULL,
    overview = NULL, fingerprint = old$fingerprint, sorted = NULL, checked = FALSE, cautions = NULL,
    notes = old$notes, results = old$results, matches = old$notes, warned = NULL, version = "0.1.0",
    common_margins = FALSE, faults = NULL
  ))
}

# Format 1 had only the means. A run of replicates is cut to such a fit's `size`, and such a
# checkpoint's run is filled out with NA.
with_columns <- function(x, size) {
  if (ncol(x) == size) x else x[, match(seq_len(size), seq_len(ncol(x))), drop = FALSE]
}

resized_run <- function(run, size) {
  run[c("dual", "single")] <- lapply(run[c("dual", "single")], with_columns, size)
  upgrade_run(run)
}

# A study plan from 0.2.0 had normal limits, whatever its outcome.
upgrade_plan <- function(plan) {
  if (is.null(plan$multiplier)) {
    return(plan)
  }
  designs <- c("imputed", "known", "unexplained")
  plan$unit[designs] <- lapply(
    plan$unit[designs], cbind, mean_growth = 0, gap_growth = 0, mean_blur = 0, gap_blur = 0
  )
  plan$unit$own <- rep(1, length(plan$groups))
  plan$unit$terms <- list(imputed = Inf * plan$unit$own, known = Inf * plan$unit$own)
  c(plan, list(test = list(z = plan$multiplier, power = 0)))
}
