# Each group's share of the records, its count, and its total of the outcome. They have the
# rows of the means.

count_inputs <- function(statistics, parts) {
  lapply(stats::setNames(nm = parts), part_rows, statistics = statistics, mean_rows(statistics))
}

compare_shares <- function() {
  new_comparison(
    inputs = function(statistics, ...) count_inputs(statistics, c("count", "everyone")),
    value = function(count, everyone) pmin(count / everyone, 1),
    slopes = function(count, everyone) list(1 / everyone, -count / everyone^2),
    range = function(low, high) list(low = 0, high = 1), rows = mean_rows,
    limits = function(view, ...) reached(view, share_reach(view, ...)),
    title = function(fit) "Shares", axis = function(fit) "Share"
  )
}

compare_counts <- function() {
  new_comparison(
    inputs = function(statistics, ...) count_inputs(statistics, "count"),
    value = function(count) count, slopes = function(count) list(1),
    range = function(low, high) list(low = 0, high = Inf), rows = mean_rows, limits = count_limits,
    title = function(fit) "Counts", axis = function(fit) "Count"
  )
}

compare_totals <- function() {
  new_comparison(
    inputs = function(statistics, ...) {
      c(list(own = raw_rows(statistics, mean_rows(statistics))), count_inputs(statistics, "count"))
    },
    value = function(own, count) ifelse(count == 0, 0, own * count),
    slopes = function(own, count) list(count, replace(own, count == 0, 0)),
    range = function(low, high) {
      list(low = ifelse(low$own < 0, -Inf, 0), high = ifelse(high$own > 0, Inf, 0))
    },
    limits = total_limits, title = function(fit) "Totals", axis = function(fit) "Total"
  )
}

# At least Wilson's reach, on the number of records that the standard error is worth. A
# share of 0 or 1 has no such error, and takes Kish's number.
share_reach <- function(view, variance, type, z) {
  share <- view$estimate
  spread <- share * (1 - share)
  kish <- variance$shapes$means$square[view$inputs$everyone]
  square <- z^2 * ifelse(spread > 0, standard_errors(view, variance, type)^2 / spread, kish)
  wilson <- score_limits(share, list(constant = 0, linear = square, square = square))
  pmax(centered_reach(view, variance, type)(z), abs(wilson - share))
}

# A count is a share of everyone.
count_limits <- function(view, variance, type, z) {
  statistics <- view$statistics
  inputs <- list(
    count = view$inputs[[1]], everyone = part_rows(statistics, "everyone", view$inputs[[1]])
  )
  share <- new_view(compare_shares(), statistics, inputs)
  everyone <- rows_view(statistics, inputs$everyone)
  share_at <- path_through(share, share_reach(share, variance, type, z))
  everyone_at <- default_path(everyone, variance, type, z)
  joint_limits(
    function(u, v) share_at(u) * everyone_at(v), view_correlation(share, everyone, variance, type)
  )
}

total_limits <- function(view, variance, type, z) {
  mean <- rows_view(view$statistics, view$inputs$own)
  count <- rows_view(view$statistics, view$inputs$count)
  mean_at <- default_path(mean, variance, type, z)
  count_at <- path_through(count, abs(count_limits(count, variance, type, z) - count$estimate))
  joint_limits(
    function(u, v) mean_at(u) * count_at(v), view_correlation(mean, count, variance, type)
  )
}
