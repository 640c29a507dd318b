# The model of who reports race (see src/core/known/reporting.h).

# For a block's records: one outcome, then any controls. `used` are the rows with weight, and
# `others` the formula's other outcomes.
reporting_terms <- function(records, used, others) {
  outcome <- records$outcomes[[1]]
  controls <- lapply(records$outcomes[-1], function(control) standard_feature(control$value, used))
  features <- c(lapply(outcome_numbers(others), standard_feature, used), controls)
  level <- outcome_levels(outcome, used)
  terms <- if (is.null(level)) {
    ramps <- ramp_features(outcome$value, used)
    list(crossed = 2L, slope = standard_feature(outcome$value, used), features = c(ramps, features))
  } else {
    list(crossed = max(level), level = level, features = features)
  }
  c(terms, list(interacted = min(length(controls), 60 %/% max(1, terms$crossed - 1))))
}

# The first 20 columns of numbers that describe some outcomes.
outcome_numbers <- function(outcomes) {
  columns <- list()
  for (outcome in outcomes) {
    if (length(columns) >= 20) break
    levels <- utils::head(seq_along(outcome$columns)[-1], 20)
    own <- c(list(outcome$value), lapply(levels, `==`, outcome$code), list(outcome$observed))
    columns <- c(columns, lapply(Filter(length, own), as.double))
  }
  utils::head(columns, 20)
}

# NULL for a number with many values.
outcome_levels <- function(outcome, used) {
  x <- outcome$code %||% outcome$value
  values <- sort(unique(x[used]))
  if (!is.null(outcome$code)) {
    check_limit(
      "reporting_levels", length(values),
      "For {.fn estimator_known}, the outcome {.val {outcome$name}} has {length(values)} levels",
      "Merge rare levels, or give the levels that matter as logical outcomes."
    )
  }
  if (!is.null(outcome$code) || length(values) <= 6) match(x, values, nomatch = 1L)
}

# A far outlier would otherwise decide its own chance of being known.
standard_feature <- function(x, used) {
  centre <- mean(x[used])
  scale <- sqrt(mean((x[used] - centre)^2))
  if (scale == 0) scale <- 1
  ends <- pmin(4, pmax(-4, (range(x[used]) - centre) / scale))
  list(value = x, centre = centre, scale = scale, low = ends[[1]], high = ends[[2]])
}

# Each rises by 1 between two quantiles. A common least value, such as zero, gets a step.
ramp_features <- function(x, used) {
  values <- x[used]
  knots <- stats::quantile(values, c(0.1, 0.3, 0.5, 0.7, 0.9), type = 1, names = FALSE)
  if (knots[[1]] == min(values)) knots <- c(knots, min(values[values > knots[[1]]]))
  knots <- sort(unique(knots))
  Map(function(from, to) {
    list(value = x, centre = (from + to) / 2, scale = to - from, low = -0.5, high = 0.5)
  }, utils::head(knots, -1), knots[-1])
}

# sum(w^2) / sum(w) in each subgroup.
typical_weights <- function(records) {
  weight <- records$weight
  if (is.null(weight)) {
    return(rep(1, records$subgroups))
  }
  sums <- rowsum(cbind(weight^2, weight), subgroup_of(records, seq_len(records$n)))
  unname(ifelse(sums[, 2] > 0, sums[, 1] / sums[, 2], 1))
}

# list(chance, stratum, drawn_share); see src/core/known/known.h.
designed_chances <- function(data, column, group, used) {
  chance <- plain_vector(data_column(data, column, "probability"))
  if (!is.numeric(chance)) {
    abort("The {.arg probability} column {.val {column}} must be numeric, not {describe(chance)}.")
  }
  valid <- ifelse(group > 0, chance > 0, is.na(chance) | chance >= 0) & !(chance > 1) %in% TRUE
  if (!all(valid %in% TRUE)) {
    abort(
      "The {.arg probability} column {.val {column}} is missing, zero or not from 0 to 1 in
       {first_row(!valid %in% TRUE)}.",
      "Give the chance of selection, not a weight; it is 1 for a race that was known anyway."
    )
  }
  if (any(chance[used] %in% 0)) {
    warn(
      "Some records had no chance of selection ({big(sum(chance[used] %in% 0))}), so only the race
       model speaks for them.",
      "Leave them out with {.arg subset}, or accept that model's bias for them."
    )
  }
  c(list(chance = as.double(replace(chance, is.na(chance), 0))), fixed_strata(chance, group, used))
}

# A rounded chance may miss its stratum's count by a part in 200.
fixed_strata <- function(chance, group, used) {
  found <- distinct(as.double(chance[used]))
  drawn <- tabulate(found$index[group[used] > 0], length(found$values))
  expected <- found$values * found$size
  slack <- pmax(1, pmin(0.005 * expected, 0.2 * sqrt(expected)))
  fixed <- which(drawn >= 2 & abs(drawn - expected) < slack)
  if (length(fixed) > 0) {
    stratum <- match(chance, found$values[fixed], nomatch = 0L)
    list(stratum = stratum, drawn_share = drawn[fixed] / found$size[fixed])
  }
}

# For a rate, subgroups x columns: how much of the variance that unknown race adds is left, given
# that its events and its other records may be known at different rates.
rate_excess <- function(bound, records, used) {
  outcome <- records$outcomes[[1]]
  subgroup <- subgroup_of(records, used)
  known <- bound$group[used] > 0
  count <- function(rows) tabulate(subgroup[rows], records$subgroups)
  everyone <- count(TRUE)
  values <- (outcome$code %||% outcome$value)[used]
  # The odds of being unknown, as if two more records were known at the subgroup's rate.
  odds <- function(rows) (count(rows) + 2) / (count(rows & known) + 2 * count(known) / everyone) - 1
  vapply(seq_along(outcome$columns), function(column) {
    event <- values == if (is.null(outcome$code)) outcome$high else column
    rate <- count(event) / everyone
    share <- ((1 - rate) * odds(event) + rate * odds(!event)) /
      (rate * odds(event) + (1 - rate) * odds(!event))
    ifelse(outcome$rate & is.finite(share), share, 1)
  }, as.double(everyone))
}
