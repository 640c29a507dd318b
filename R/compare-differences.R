# The statistics as they are, and their gaps to the reference group.

compare_means <- function() {
  new_comparison(
    inputs = function(statistics, reference, groups) list(own = seq_len(nrow(statistics))),
    value = function(own) own, slopes = function(own) list(1),
    range = function(low, high) list(low = low$own, high = high$own),
    title = function(fit) paste0(fit$estimator$noun, "s"), axis = function(fit) fit$estimator$noun
  )
}

compare_gaps <- function() {
  new_comparison(
    inputs = against_reference, value = function(own, base) own - base,
    slopes = function(own, base) list(1, -1), null = 0,
    range = function(low, high) list(low = low$own - high$base, high = high$own - low$base),
    title = function(fit) paste("Gaps to", fit$reference),
    axis = function(fit) paste("Gap to", fit$reference)
  )
}
