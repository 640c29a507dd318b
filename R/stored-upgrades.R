# From earlier formats to the present ones; see R/stored.R.

# Each kind declares what it can do, and how it works, in today's words.
upgrade_estimator <- function(old) {
  kind <- sub("estimator_", "", class(old)[[1]])
  if (kind %in% c("function", "audit")) {
    statistic <- old[["statistic"]] %||% old["f"]
    new <- if (kind == "audit") statistic_audit(NULL, NULL) else estimator_function(list)$statistic
    new[names(statistic)] <- statistic
    return(with_statistic(old[["estimator"]] %||% "weighted", with_sealed_code(new)))
  }
  new <- if (kind == "known") {
    estimator_known(old$column, old$reporting, old$probability)
  } else if (kind == "birdie") {
    estimator_birdie(given = old$given)
  } else {
    named_estimators()[[kind]]()
  }
  declared <- intersect(c("format", "can", "account", "misfit"), names(new))
  old[declared] <- new[declared]
  # Its replicates redrew the race model, and any that are added must be like them.
  old$can <- setdiff(old$can, "held race model")
  with_sealed_code(old)
}

# Later formats only add elements, and a model without them does as it did. The first was not
# sealed.
upgrade_race <- function(old) {
  is_forest <- !is.null(old$learner) && !is.null(old$predictors)
  if (is_forest) old$learner <- with_row_numbers(old$learner)
  if (old$format == 1) {
    code <- old$predictors["terms"] %||% old$learner[c("fit", "predict")]
    old <- sealed(old, c("predictors", "learner", "model"), code, old$predictors$columns)
  }
  replace(old, "format", stored_format("race_model"))
}

# A stored forest may have values for rows, and functions that ignore `.row`.
with_row_numbers <- function(learner) {
  settings <- in_full(environment(learner$fit)$settings)
  if (".row" %in% names(learner$data) || !any(row_arguments %in% names(settings))) {
    return(learner)
  }
  learner$data$.row <- seq_len(nrow(learner$data))
  learner[c("fit", "predict")] <- forest_functions(check_row_settings(settings, nrow(learner$data)))
  learner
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

# Format 1 has no digest, so only its first replicate is trusted, which is always made again.
upgrade_checkpoint <- function(old) {
  run <- if (old$format == 1) lapply(old$replicates, utils::head, 1) else old$replicates
  new <- new_checkpoint(old$seed, old$fingerprint, run)
  if (old$format == 2) new["digest"] <- list(old$digest)
  new
}

upgrade_fit <- function(old) {
  fit <- check_fit(in_present_layout(old))
  fit$notes <- noting(earlier = fit$notes, quiet = TRUE, {
    caution_about_estimator(unstandardized(fit))
    check_results(fit)
  })
  fit
}

in_present_layout <- function(old) {
  defaults <- list(
    missing = "error", sorting = TRUE, shared_slopes = FALSE,
    common_margins = FALSE, version = paste0("0.", old$format, ".0")
  )
  fit <- switch(old$format, upgrade_first_fit(old), with_basis_from_shapes(old), old)
  estimator <- upgrade_estimator(old$estimator)
  parts <- list(
    estimator = estimator[["estimator"]] %||% estimator, statistic = estimator[["statistic"]]
  )
  fit <- c(parts, old$sampling, unclass(fit), defaults)
  # Such fits took the race model for true, and the records for a fair sample.
  if (is_within(fit)) {
    fit$estimator$misfit <- FALSE
    fit$shares <- fit$shares %||% "areas"
  }
  wanted <- c(setting_names(), finding_names, "variance")
  fit <- stats::setNames(fit[wanted], wanted)
  names(fit$variance)[names(fit$variance) == "recalibrated"] <- "alternative"
  fit <- new_fit(fit, fit, fit$variance)
  fit[c("expressions", "standardized")] <- list(old$expressions, old$standardized)
  if (!is.null(fit$subset)) fit$subset$label <- subset_label(all.vars(old$expressions$subset))
  if (is_of_means(fit)) fit$statistics <- with_possible_range(fit$statistics)
  replace(fit, "notes", list(upgraded_notes(fit, old)))
}

upgraded_notes <- function(fit, old) {
  matches <- if (old$format == 3) old$matches else old$notes
  some <- function(id, severity, text) if (length(text) > 0) new_notes(id, severity, text)
  vctrs::vec_rbind(
    new_notes(), some("wrong_errors", "fault", squeezed(c(step_fault(fit), cluster_fault(fit)))),
    some("earlier_method", "caution", squeezed(method_caution(fit, old))),
    some("earlier_warning", "warning", old$warned), some("earlier", "caution", old$cautions),
    some("matches", "message", matches), some("earlier", "detail", setdiff(old$notes, matches))
  )
}

method_caution <- function(fit, old) {
  modelled <- inherits(fit$estimator, c("estimator_birdie", "estimator_known"))
  if (has_intervals(fit) && any(is.null(fit$variance$basis), fit$estimator$uncorrected)) {
    "This fit is from version 0.1.0. Its limits are normal ones, which fail for rare outcomes,
     small groups, noisy tables and some uses of BIRDiE. Run disparity() again."
  } else if (is_within(fit) && !isTRUE(fit$race$known)) {
    "This fit is from a version whose intervals did not allow for how far such estimates miss on
     real people, and held about two gaps in three. Run disparity() afresh."
  } else if (modelled && nrow(fit$subgroups) > 1 && any(old$format < 3, length(old$retired) > 0)) {
    "This fit is from a version in which one subgroup's values and weights could move another's
     estimates. Run disparity() again."
  }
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
      "This fit's errors, intervals and p-values are wrong: version 0.3.0 made them far too
       small for a text or factor outcome in a large file. Run disparity() again."
    }
  }
}

cluster_fault <- function(fit) {
  if (length(category_terms(fit$cluster)) > 1) {
    "An earlier version resampled the intersections of this fit's clusters. If they were meant
     to be two-way, its intervals are too narrow. Give `cluster` again, as ~ a + b or ~ a:b."
  }
}

upgrade_contrast <- function(old) {
  old$format <- stored_format("disparity_contrast")
  old$fit <- in_present_layout(old$fit)
  compared <- seq_len(max(old$fit$statistics$subgroup))
  old$fit$contrasted <- list(subgroups = data.frame(.compared = compared))
  if (identical(old$what, "means") && !is.null(old$fit$controls)) {
    old$fit$notes <- vctrs::vec_rbind(old$fit$notes, new_notes("unadjusted", "fault", paste(
      "This contrast is not adjusted: version 0.3.0 averaged each subgroup's means over its own",
      "records. Fit again with shared_slopes = TRUE."
    )))
  }
  old
}

upgrade_first_fit <- function(old) {
  # Format 1 did not keep which outcome a column is of. All have the same records.
  outcomes <- replace(old$outcomes, c("outcome", "rate"), list(1L, FALSE))
  if (!old$estimator$bounded) outcomes[c("low", "high")] <- list(-Inf, Inf)
  # It turned widening off wherever it did not offer it.
  offered <- inherits(old$estimator, "estimator_weighted") && is.null(old$covariance)
  run <- old[["replicates"]]
  variance <- if (!is.null(old$covariance)) {
    origin <- c(sandwich = "the sandwich variance", bootstrap = "the replicate weights")
    new_variance("analytic", run, covariance = old$covariance, origin = origin[[old$method]])
  } else {
    new_variance(if (is.null(run)) "none" else "bootstrap", run, old$table_errors)
  }
  estimates <- array(old$estimate, c(length(old$groups), nrow(old$subgroups), nrow(outcomes)))
  statistics <- array_statistics(estimates, old$groups, outcomes, "mean")
  cell <- cell_of(statistics, old$groups)
  support <- data.frame(
    effective_size = old$effective_size[cell], zero_share = old$zero_share[cell], count = NA_real_,
    events = NA_real_, weak = FALSE
  )
  c(unclass(old)[names(old) != "widen"], list(
    widen = old$widen || !offered, selected = old$n, omitted = 0, statistics = statistics,
    support = support, variance = variance
  ))
}

# Format 2 had `shapes` in place of a basis, and the outcomes' ranges only there.
with_basis_from_shapes <- function(fit) {
  shapes <- fit$variance$shapes
  statistics <- fit$statistics
  statistics[c("kind", "control")] <- list("any", NA_character_)
  if (!is.null(shapes)) {
    outcome <- shapes$outcome
    of_means <- shapes$linear & statistics$part %in% mean_parts
    statistics[of_means, c("low", "high")] <- outcome[of_means, c("low", "high")]
    statistics$kind[statistics$low >= 0] <- "non-negative"
    statistics$kind[outcome$rate | statistics$part == "count"] <- "rate"
    fit$variance$shapes <- NULL
    fit$variance$basis <- basis_from_shapes(shapes, statistics, of_means)
  }
  replace(fit, "statistics", list(statistics))
}

basis_from_shapes <- function(shapes, statistics, of_means) {
  rows <- seq_len(nrow(statistics))
  raw <- shapes$outcome[raw_rows(statistics, rows), ]
  everyone <- part_rows(statistics, "everyone", rows)
  weights <- shapes$means
  weights[c("gap_square", "gap_total_square")] <- shapes$gaps[c("square", "total_square")]
  rate <- statistics$kind == "rate"
  weights[rate, c("df", "correction")] <- weights[rate, c("cluster_df", "cluster_correction")]
  weights$own[!statistics$part %in% mean_parts] <- 1
  weights$everyone <- 1 / weights$square[ifelse(is.na(everyone), rows, everyone)]
  spread <- statistics$estimate[part_rows(statistics, "spread", rows)]
  own <- shapes$outcome
  unexplained <- pmin(1, finite_or(ifelse(raw$rate, own$unexplained, (own$sd / raw$sd)^2), 1))
  known <- data.frame(
    mean = raw$mean, sd = spread, skew = own$skew * !own$own_skew, zero = 0,
    negative = ((raw$low < 0) + (raw$high < 0)) / 2, own_skew = own$skew, unexplained = unexplained,
    stretch = NA_real_
  )
  outcomes <- unknown_outcomes(statistics)
  outcomes[of_means, ] <- known[of_means, ]
  unused <- c("tilt", "own_square", "total_cube", "cluster_df", "cluster_correction")
  cbind(weights[setdiff(names(weights), unused)], outcomes)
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
