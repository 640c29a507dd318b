# The statistics as they are, and their gaps to the reference group.

compare_means <- function() {
  new_comparison(
    inputs = function(statistics, reference, groups) list(own = mean_rows(statistics)),
    value = function(own) own, slopes = function(own) list(1),
    range = function(low, high) list(low = low$own, high = high$own),
    title = function(fit) adjusted_label(paste0(fit$estimator$noun, "s"), fit),
    axis = function(fit) adjusted_label(fit$estimator$noun, fit)
  )
}

compare_gaps <- function() {
  new_comparison(
    inputs = against_reference, value = function(own, base) own - base,
    slopes = function(own, base) list(1, -1), null = 0,
    range = function(low, high) list(low = low$own - high$base, high = high$own - low$base),
    title = to_reference("Gaps"), axis = to_reference("Gap")
  )
}

compare_standardized_gaps <- function() {
  new_comparison(
    inputs = function(statistics, reference, groups) {
      inputs <- against_reference(statistics, reference, groups)
      c(inputs, list(spread = part_rows(statistics, "spread", inputs$own)))
    },
    value = function(own, base, spread) ifelse(spread > 0, (own - base) / spread, NA),
    slopes = function(own, base, spread) list(1 / spread, -1 / spread, (base - own) / spread^2),
    defined = function(own, base, spread) spread > 0, needs = "an outcome that varies",
    limits = standardized_limits, null = 0, title = to_reference("Standardized gaps"),
    axis = to_reference("Standardized gap")
  )
}

# The standard deviation varies on the log scale.
standardized_limits <- function(view, variance, type, z) {
  gap <- gap_view(view)
  spread <- rows_view(view$statistics, view$inputs$spread)
  reach <- z * standard_errors(spread, variance, type) / spread$estimate
  reach[is.na(reach)] <- 0
  gap_at <- default_path(gap, variance, type, z)
  joint_limits(
    function(u, v) gap_at(u) / (spread$estimate * exp(reach * v)),
    view_correlation(gap, spread, variance, type)
  )
}

adjusted_label <- function(label, fit) {
  if (is.null(fit$controls)) label else paste("Adjusted", tolower(label))
}

to_reference <- function(noun) {
  function(fit) paste(adjusted_label(noun, fit), "to", reference_label(fit))
}
