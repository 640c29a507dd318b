# A view is a comparison bound to statistics. It has the `comparison`, the `statistics` and
# its `inputs` among them; the `estimate` and its `slopes`; the range from `low` to `high` that it
# must lie in; and `apply`, which makes it from a matrix with a column for each statistic.
new_view <- function(comparison, statistics, inputs) {
  of_inputs <- function(x) lapply(inputs, function(at) x[at])
  size <- length(inputs[[1]])
  estimates <- of_inputs(statistics$estimate)
  range <- comparison$range(of_inputs(statistics$low), of_inputs(statistics$high))
  made_from <- function(x) {
    values <- do.call(comparison$value, lapply(inputs, function(at) x[, at, drop = FALSE]))
    if (is.matrix(values) && is.double(values)) values else matrix(as.double(values), nrow(x), size)
  }
  seen <- new.env()
  list(
    comparison = comparison, statistics = statistics, inputs = inputs,
    estimate = without_nan(do.call(comparison$value, estimates)),
    slopes = lapply(do.call(comparison$slopes, estimates), rep_len, size),
    low = range$low, high = range$high,
    # An interval asks for the same replicates many times, so results are kept under their `type`.
    apply = function(x, type = NULL) {
      if (is.null(type)) made_from(x) else rlang::env_cache(seen, type, made_from(x))
    }
  )
}

# The view that users get, with its `labels` (a data frame), `terms` (strings) and any `last`
# columns. It may be cut to the `first` so many of its `size` rows.
comparison_view <- function(fit, what, first = Inf) {
  comparison <- as_comparison(what, fit)
  statistics <- fit$statistics
  inputs <- checked_inputs(comparison, fit)
  rows <- if (is.null(comparison$rows)) inputs[[1]] else comparison$rows(statistics)
  inputs <- lapply(inputs, utils::head, first)
  view <- new_view(comparison, statistics, inputs)
  view$size <- length(rows)
  shown <- lapply(statistics, `[`, utils::head(rows, first))
  view <- with_labels(view, fit, shown, has_controls = !all(is.na(statistics$control[rows])))
  estimates <- lapply(inputs, function(at) statistics$estimate[at])
  outside <- if (!is.null(comparison$defined)) which(!do.call(comparison$defined, estimates))
  if (length(outside) > 0) {
    view$estimate[outside] <- NA
    warn("no_ratio",
      "{comparison$title(fit)} need {comparison$needs}, so these are NA:
       {some_terms(view, outside)}.", "Their gaps still hold.", terms = view$terms[outside]
    )
  }
  view
}

# `rows` are the statistics that name the view's.
with_labels <- function(view, fit, rows, has_controls = !all(is.na(rows$control))) {
  view[c("labels", "terms")] <- list(result_labels(fit, rows), term_labels(fit, rows))
  view$subgroup <- rows$subgroup
  view$last <- if (has_controls) rows["control"]
  view
}

cut_view <- function(view, at) {
  comparison <- view$comparison
  if (!is.null(comparison$for_rows)) comparison <- comparison$for_rows(at)
  part <- new_view(comparison, view$statistics, lapply(view$inputs, `[`, at))
  by_row <- intersect(c("estimate", "terms", "subgroup", "members", "blank"), names(view))
  part[by_row] <- lapply(view[by_row], `[`, at)
  part$labels <- if (!is.null(view$labels)) list2DF(lapply(view$labels, `[`, at))
  part$last <- if (!is.null(view$last)) lapply(view$last, `[`, at)
  part$guarded <- if (!is.null(view$guarded)) lapply(view$guarded, `[`, at)
  c(part, view[intersect(c("size", "maximum"), names(view))])
}

# A large view in a few parts, whose replicates take less memory and so less time.
view_batches <- function(view, replicates) {
  rows <- seq_along(view$estimate)
  parts <- min(16, ceiling(length(rows) * replicates / 1e6))
  if (parts <= 1) {
    return(list(view))
  }
  lapply(unname(split(rows, ceiling(parts * rows / length(rows)))), cut_view, view = view)
}

checked_inputs <- function(comparison, fit) {
  inputs <- comparison$inputs(fit$statistics, fit$reference, fit$groups)
  lacking <- "{comparison$title(fit)} cannot be had from this fit."
  if (length(inputs[[1]]) == 0) {
    if (!is.null(comparison$lacking)) abort(lacking, comparison$lacking(fit))
    abort(
      "{comparison$title(fit)} need statistics that are named after the reference and another
       group, and this fit has none.",
      "Name them by the groups {.val {fit$groups}}, or compute the comparison in the estimator."
    )
  }
  if (anyNA(inputs, recursive = TRUE)) {
    remedy <- "Ask for gaps or ratios, or use disparity() with an estimator of means."
    if (is_of_means(fit)) remedy <- "It is from version 0.1.0; run disparity() again."
    abort(lacking, remedy)
  }
  inputs
}
