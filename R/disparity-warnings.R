# What a finished fit warns of.

warn_about_fit <- function(fit, doubts = NULL) {
  view <- comparison_view(fit, "means")
  undefined <- is.na(view$estimate)
  if (any(undefined)) {
    warn(
      "These estimates are NA, because the group has no probability mass or no known member
       there, or the estimator gives no finite value: {some_terms(view, undefined)}."
    )
  }
  if (replicate_count(fit$variance) > 0) warn_about_replicates(fit, view)
  if (!can(fit$estimator, "means")) warn_about_constants(fit, view)
  for (doubt in c(doubts, interval_doubts(fit))) {
    which <- which(doubt$which[seq_along(undefined)] & !undefined)
    text <- paste0(doubt$text, ": {some_terms(view, which)}.")
    if (length(which) > 0) warn(text, doubt$remedy, terms = view$terms[which])
  }
}

warn_about_constants <- function(fit, view) {
  se <- standard_errors(view, fit$variance, "single")
  constant <- which(se <= 1e-12 * abs(view$estimate))
  if (length(constant) > 0) {
    warn(
      "These statistics are the same in every resample, so their intervals leave out the sampling
       of records: {some_terms(view, constant)}.",
      "Check that the estimator uses its {.arg weights}, and that the statistic has no heavy ties."
    )
  }
}

some_terms <- function(view, which) {
  terms <- unique(view$terms[which])
  more <- if (length(terms) > 12) paste(" and", big(length(terms) - 12), "more")
  paste0(toString(utils::head(terms, 12)), more)
}

warn_about_replicates <- function(fit, view) {
  # The others are harmless, or have had a warning of their own.
  notes <- event_notes(fit, c("separation", "missing_group", "unconverged", "unraked"))
  if (length(notes) > 0) warn(notes)
  run <- fit$variance$replicates
  gaps <- if (anyNA(run$dual) || anyNA(run$single)) {
    colSums(is.na(view$apply(run$dual) - view$apply(run$single))) * !is.na(view$estimate)
  }
  if (any(gaps > 0)) {
    warn(
      "Up to {max(gaps)} of {nrow(run$dual)} replicates leave these estimates undefined:
       {some_terms(view, gaps > 0)}.",
      "Their intervals come from the other replicates, and rest on very few records."
    )
  }
  shifted <- if (fit$interval == "percentile") which(abs(bootstrap_shift(view, fit$variance)) > 0.5)
  if (length(shifted) > 0) {
    warn(
      "The bootstrap distribution is shifted by over half a standard error from the estimate of
       {some_terms(view, shifted)}, so the percentile interval is unlikely to cover.",
      "Use {.code interval = \"centered\"}."
    )
  }
}
