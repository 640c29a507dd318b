# How much of the records stands behind each estimate; see ?summary.disparity.

# Beyond this many times the variance of known race, a group is barely identified.
most_inflation <- 25

# A row for each "mean" statistic, with NA for one that is not about a group: its
# `effective_size`, `zero_share`, expected `count` and `events`, or members with a `nonzero` amount;
# how many members are `known` by report, if the estimator goes by that, or all the subgroup's if it
# is of no group; whether some races are `exact`; any `shortfall`; and whether it is `weak`ly
# identified.
support_frame <- function(problem) {
  means <- problem$statistic$statistics[mean_rows(problem$statistic$statistics), ]
  support <- over_blocks(problem, means, function(block, rows) {
    statistics <- means[rows, ]
    weighted <- reported_sums(block, problem)
    unweighted <- if (is.null(block$records$weight)) weighted else unweighted_sums(block, problem)
    size <- ifelse(weighted$mass > 0, weighted$mass^2 / weighted$squares, 0)
    cell <- cell_of(statistics, problem$groups$reported)
    # The estimator's own count, in records.
    weight <- problem$means$parts$count[cell + length(size) * (statistics$number - 1)]
    count <- weight * finite_or(unweighted$mass / weighted$mass, 0)[cell]
    everyone <- colSums(matrix(unweighted$mass, ncol = problem$records$subgroups))
    everyone <- everyone[statistics$subgroup]
    data.frame(
      effective_size = size[cell], zero_share = zero_shares(block, problem)[cell],
      count = without_nan(count), events = count * event_rates(block, statistics, cell, unweighted),
      nonzero = count * nonzero_shares(block, problem, statistics, cell),
      known = ifelse(is.na(cell), everyone, block$estimator[["known"]][cell] %||% Inf),
      exact = isTRUE(problem$source$known) || !is.null(block$estimator[["known"]])
    )
  })
  members <- problem$statistic$members
  if (!is.null(members)) {
    support$effective_size <- support$effective_size * finite_or(members / support$count, 0)
    support$known <- support$known * finite_or(members / support$count, 1)
    support$count <- members
  }
  if (isTRUE(problem$source$known) && is.null(members)) {
    support$shortfall <- shortfalls(problem$records$outcomes, means, support)
  }
  at <- cbind(match(means$group, problem$groups$reported), means$subgroup, means$number)
  is_inflated <- problem$means$details$inflation[at] > most_inflation
  support$weak <- is_inflated %in% TRUE & !is.na(means$estimate)
  support
}

# In groups that are smaller than this, a result's digits tell the exact number of records, even if
# that is shown rounded; or the events, to within a few.
told_sizes <- c(records = 1000, events = 5000)

# One outcome's records, events or other records may all be among another's, as the screened are
# among the eligible. For each of the `means`, the fewest people but none whom it so falls short by.
shortfalls <- function(outcomes, means, support) {
  columns <- outcome_columns(outcomes)
  if (length(outcomes) == 1 || !setequal(means$outcome, columns$name)) {
    return(Inf)
  }
  state <- function(x) ifelse(x$observed %||% TRUE, 1L, NA) * (x$code %||% (x$value == x$high))
  states <- vctrs::vec_unique(list2DF(lapply(outcomes, state)))[columns$outcome]
  is_event <- as.matrix(states) == rep(sequence(tabulate(columns$outcome)), each = nrow(states))
  together <- crossprod(finite_or(cbind(!is.na(is_event), is_event, !is_event), 0))
  outcome <- rep(columns$outcome, 3)
  is_within <- together == diag(together) & outer(outcome, outcome, `!=`)
  rows <- order(match(means$outcome, columns$name))
  count <- support$count[rows]
  events <- replace(support$events[rows], count >= told_sizes[["events"]], NA)
  records <- replace(count, count >= told_sizes[["records"]] & !repeats_amount(outcomes), NA)
  people <- matrix(c(records, events, count - events), ncol = ncol(together))
  short <- vapply(seq_along(outcome), function(set) {
    more <- people[, is_within[set, ], drop = FALSE] - people[, set]
    apply(cbind(Inf, ifelse(more > 1e-6, more, NA)), 1, min, na.rm = TRUE)
  }, people[, 1])
  apply(matrix(short, ncol = 3), 1, min)[order(rows)]
}

# Is one amount another, wherever both are observed? Then their means differ by what the few have,
# however large the group.
repeats_amount <- function(outcomes) {
  amounts <- Filter(function(x) !is.null(x$value) && !x$binary, outcomes)
  observed <- Reduce(observed_in_both, lapply(amounts, `[[`, "observed"), NULL)
  anyDuplicated(lapply(amounts, function(x) x$value[observed %||% TRUE])) > 0
}

# With each record that has weight counted once.
unweighted_sums <- function(block, problem, records = shown_records(block)) {
  if (!is.null(records$weight)) records$weight <- (records$weight > 0) * sharing_records(records)
  source <- block$source %||% problem$source
  weighted_sums(records, source, if (is_merged(problem$groups)) problem$groups)
}

# The share of members whose count or amount is not zero; or, if that is less, not the one value
# that most records have, such as 12 months. NA for an outcome with neither.
nonzero_shares <- function(block, problem, statistics, cell) {
  records <- shown_records(block)
  amounts <- Filter(function(x) !all(outcome_columns(list(x))$rate), records$outcomes)
  shares_without <- function(usual) {
    records$outcomes <- Filter(length, Map(function(x, value) {
      if (isTRUE(any(x$value == value))) {
        replace(x, c("value", "centre", "scale"), list(1 * (x$value != value), 0, 1))
      }
    }, amounts, usual))
    if (length(records$outcomes) == 0) {
      return(NA_real_)
    }
    sums <- unweighted_sums(block, problem, records)
    column <- match(statistics$outcome, outcome_columns(records$outcomes)$name)
    without_nan(sums$means[cell + length(sums$mass) * (column - 1)])
  }
  rows <- evenly_spaced(counted_rows(records))
  most <- lapply(amounts, function(x) setdiff(majority_value(x$value[rows]), 0))
  pmin(shares_without(numeric(length(amounts))), shares_without(most), na.rm = TRUE)
}

# NULL unless over half of `x` have one value.
majority_value <- function(x) {
  middle <- stats::median(x)
  if (mean(x == middle) > 0.5) middle
}

zero_shares <- function(block, problem) {
  plan <- problem$groups
  if (is.null(problem$source$zero_share)) {
    return(numeric(length(plan$reported) * problem$records$subgroups))
  }
  share <- problem$source$zero_share(block_problem(problem, block))
  if (!is_merged(plan)) {
    return(share)
  }
  merged <- function(x) c(rowsum(matrix(x, length(plan$own)), plan$target, na.rm = TRUE))
  without_nan(merged(share * block$weighted$mass) / merged(block$weighted$mass))
}

event_rates <- function(block, statistics, cell, unweighted) {
  columns <- outcome_columns(shown_records(block)$outcomes)
  column <- match(statistics$outcome, columns$name)
  mean <- unweighted$means[cell + length(unweighted$mass) * (column - 1)]
  rate <- (mean - columns$low[column]) / (columns$high - columns$low)[column]
  without_nan(ifelse(columns$rate[column], rate, NA_real_))
}
