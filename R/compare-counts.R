# Each group's share of the records, count, and total of the outcome, in the rows of the means.

count_inputs <- function(statistics, parts) {
  lapply(stats::setNames(nm = parts), part_rows, statistics = statistics, mean_rows(statistics))
}

compare_shares <- function(...) {
  new_comparison(
    inputs = function(statistics, ...) count_inputs(statistics, c("count", "everyone")),
    value = function(count, everyone) pmin(pmax(count, 0) / pmax(everyone, 0), 1),
    slopes = function(count, everyone) list(1 / everyone, -count / everyone^2),
    range = function(low, high) list(low = 0, high = 1), rows = mean_rows,
    title = function(fit) "Shares", axis = function(fit) "Share", unit = "share"
  )
}

compare_counts <- function(...) {
  new_comparison(
    inputs = function(statistics, ...) count_inputs(statistics, "count"),
    value = function(count) count, slopes = function(count) list(1),
    range = function(low, high) list(low = 0, high = Inf), rows = mean_rows,
    title = function(fit) "Counts", axis = function(fit) "Count"
  )
}

compare_totals <- function(fit) {
  if (!is.null(fit$standardized)) {
    abort("Standardized means have no totals.", "Take those from the fit that was standardized.")
  }
  if (!is_of_means(fit)) {
    abort("Totals cannot be had from this fit.", "Use {.fn disparity} with an estimator of means.")
  }
  new_comparison(
    inputs = function(statistics, ...) {
      rows <- mean_rows(statistics)
      list(own = raw_rows(statistics, rows), count = size_rows(statistics, rows))
    },
    value = function(own, count) ifelse(count == 0, 0, own * replace(count, count < 0, NA)),
    slopes = function(own, count) list(count, replace(own, count == 0, 0)),
    range = function(low, high) {
      list(low = ifelse(low$own < 0, -Inf, 0), high = ifelse(high$own > 0, Inf, 0))
    },
    title = function(fit) "Totals", axis = function(fit) "Total"
  )
}

# What the group's gap comes to over all its members, or all their time.
compare_excess <- function(...) {
  new_comparison(
    inputs = function(statistics, reference, groups) {
      inputs <- against_reference(statistics, reference, groups)
      c(inputs, list(count = size_rows(statistics, inputs$own)))
    },
    value = function(own, base, count) (own - base) * pmax(count, 0),
    slopes = function(own, base, count) list(count, -count, own - base),
    null = 0, tested = compare_gaps(),
    title = function(fit) paste(adjusted_label("Excess", fit), "over", reference_label(fit))
  )
}

size_rows <- function(statistics, rows) {
  part_rows(statistics, if ("time" %in% statistics$part) "time" else "count", rows)
}
