#' When to worry about a disparity fit
#'
#' Prints the fit with all its notes, and diagnostics for each mean.
#'
#' @section Diagnostics:
#' * `expected.count` (printed as `count`): how many of the records are expected to be in the group,
#'   whatever their weights. Without weights it is `what = "counts"`, and `min_count` goes by it.
#' * `expected.events` (`events`): for a rate, that times the rate weighted by the probabilities.
#' * `effective.size`: how many equal records would give the weighted mean the same variance,
#'   `sum(w p)^2 / sum((w p)^2)`. Far above `expected.count`, it means that names and places barely
#'   identify the group, whose weighted mean is then mostly other people's outcomes.
#' * `zero.share` (`from zeros`): the share of the group's weight from areas where it is estimated
#'   at zero, at the mean of those counts' draws. Above 0.1, `zero_counts` in [race_bisg()] matters.
#' * `shift`: the mean of the dual replicates minus the estimate, in standard errors. Beyond 0.5
#'   either way, percentile intervals fail.
#' * `table.bias`: the bias from noise in the area table, if intervals are widened for it
#'   ([disparity-intervals]).
#' * `mc.error`: the standard deviation of an interval's limit from seed to seed, by a normal
#'   approximation. More `replicates` shrink it, except for the part that the widening adds.
#' * `imputation.share` (`imputation`): one minus the single variance over the dual. It is negative
#'   if redrawn zero counts spread a group's weight over more records.
#'
#' @section Known races:
#' A fit with [estimator_known()] has three more elements.
#'
#' * `known`: for each `group`, the records `known` to be in it; its `share` of the known records;
#'   and the share that the race model `expected` among those, and among the others
#'   (`expected.others`). The first two differ if the model is off, or reporting depends on race.
#' * `reporters.p.value`: tests whether the last two differ. If so, reporters are no random sample.
#' * `bias`: the weighted and the within estimator's `estimate` of each mean and gap, less the fit's
#'   own, with an interval. It is their bias if the fit's assumption about reporting holds.
#'
#' @param object A fit from [disparity()].
#' @param x Its summary.
#' @inheritParams print.disparity
#' @return A list with the data frames `means`, `gaps` (if the fit has any) and `diagnostics`.
#' @examples
#' summary(disparity(approved ~ 1, simulated_loans, race_bisg("surname", "zip"), seed = 1))
#' @export
summary.disparity <- function(object, ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  local_spinner("Summarising")
  gaps <- if (offers(fit, "gaps")) as.data.frame(fit, what = "gaps")
  out <- list(fit = fit, means = as.data.frame(fit), gaps = gaps, diagnostics = diagnostics(fit))
  if (!is.null(fit$overview)) {
    out[c("known", "reporters.p.value")] <- fit$overview[c("known", "p.value")]
    if (is_of_means(fit)) out$bias <- comparator_biases(fit)
  }
  structure(out, class = "summary.disparity")
}

diagnostics <- function(fit) {
  view <- comparison_view(fit, "means")
  variance <- fit$variance
  dual <- standard_errors(view, variance, "dual")
  single <- standard_errors(view, variance, "single")
  resampled <- variance$kind == "bootstrap"
  joined_columns(view$labels, list(
    effective.size = fit$support$effective_size, zero.share = fit$support$zero_share,
    shift = if (resampled) bootstrap_shift(view, variance) else NA_real_,
    table.bias = if (has_table_bias(fit)) table_bias(view, variance) else NA_real_,
    mc.error = if (resampled) monte_carlo_error(view, fit) else NA_real_,
    imputation.share = without_nan(1 - (single / dual)^2),
    expected.count = fit$support$count, expected.events = fit$support$events
  ))
}

# The diagnostics without their labels, and under their own names whatever the subgroups' are.
diagnostic_values <- function(diagnostics, fit) {
  values <- diagnostics[-seq_len(ncol(fit$subgroups) + 2)]
  stats::setNames(values, sub("[.][0-9]+$", "", names(values)))
}

# The mean of the dual replicates minus the estimate, in standard errors.
bootstrap_shift <- function(view, variance) {
  draws <- view_draws(view, variance, "dual")
  se <- column_sds(draws)
  without_nan(ifelse(se > 0, (colMeans(draws, na.rm = TRUE) - view$estimate) / se, 0))
}

monte_carlo_error <- function(view, fit) {
  se <- standard_errors(view, replace(fit$variance, "shifts", NULL), "dual")
  tail <- (1 - fit$level) / 2
  z <- stats::qnorm(tail)
  factor <- if (fit$interval == "percentile") tail * (1 - tail) / stats::dnorm(z)^2 else z^2 / 2
  variance <- factor * se^2 / replicate_count(fit$variance)
  if (fit$interval == "centered" && !is.null(fit$variance$table_errors)) {
    noise <- lapply(possible_bias(fit$variance), `[`, view$inputs$own)
    # The limit moves with both the mean and the spread of the resurveys.
    spread <- z^2 / 2 * pmin(1, noise$variance / se^2)
    variance <- variance + noise$variance / nrow(fit$variance$table_errors) * (1 + spread)
  }
  without_nan(sqrt(variance))
}

#' @rdname summary.disparity
#' @export
print.summary.disparity <- function(x, rows = 36, ..., digits = 2, simultaneous = FALSE,
                                    min_count = 0) {
  check_dots(..., harmless = print_arguments)
  given <- x
  fit <- check_fit(x$fit, "x")
  # A summary that an earlier version saved may lack what is shown now.
  x <- if (fit$format == x$fit$format) x else summary(fit)
  x$fit <- fit <- guarded(fit, min_count)
  notes <- noting(print_results(fit, digits, rows, simultaneous, min_count), fit$notes, TRUE)
  shown <- utils::head(x$diagnostics, rows)
  table <- diagnostic_values(shown, fit)
  table[shown_view(comparison_view(fit, "means", rows), fit, min_count = min_count)$blank, ] <- NA
  values <- list(
    count = round(table$expected.count, 1), events = round(table$expected.events, 1),
    "from zeros" = percent(table$zero.share),
    shift = round(table$shift, 2), "table bias" = signif(table$table.bias, 2),
    "MC error" = signif(table$mc.error, 2), imputation = percent(table$imputation.share)
  )
  writeLines("\nDiagnostics (see ?summary.disparity)")
  known <- values[names(values) == "count" | !vapply(values, function(v) all(is.na(v)), NA)]
  print_table_within(label_columns(shown, fit), known, c("MC error", "shift", "events"))
  if (!is.null(x$known)) print_known(x, rows, min_count)
  notes <- noting(caution_about_diagnostics(x$diagnostics, fit), notes)
  print_notes(guarded_notes(notes, fit, min_count), details = TRUE)
  invisible(given)
}

# Most serious first, and without what the fit's own notes say.
caution_about_diagnostics <- function(diagnostics, fit) {
  table <- diagnostic_values(diagnostics, fit)
  view <- comparison_view(fit, "means")
  worry <- function(id, ...) note_means(caution, id, view, ...)
  merge <- "Merge groups with `combine`, or use fewer subgroups."
  worry("rests_on_others",
    table$effective.size > 8 * table$expected.count & is.null(fit$overview) & !is_weak(fit),
    "Names and places barely identify the group, so its estimate rests mostly on other people",
    "Merge it with others in `combine`."
  )
  worry("few_members", table$expected.count < 30,
    "Fewer than 30 members are expected, so estimates are rough", merge
  )
  worry("few_events", table$expected.events < 10,
    "Fewer than 10 events are expected, so only the default interval holds", merge
  )
  worry("zero_counts", table$zero.share > 0.1,
    "Over 10% of the weight comes from zero counts", "Try each `zero_counts`."
  )
  worry("shift", abs(table$shift) > 0.5,
    "Shifted by over half a standard error, so percentile intervals fail",
    "Use the default interval."
  )
  worry("monte_carlo", table$mc.error > 0.25 * standard_errors(view, fit$variance, "dual"),
    "Limits vary with the seed by over a quarter of a standard error", "Use more `replicates`."
  )
}
