# The model of who reports race (see src/core/known/reporting.h), and when to doubt it.

# For a block's records: one outcome, then any controls. `used` are the rows with weight.
reporting_terms <- function(records, used) {
  outcome <- records$outcomes[[1]]
  controls <- lapply(records$outcomes[-1], function(control) standard_feature(control$value, used))
  level <- outcome_levels(outcome, used)
  if (!is.null(level)) {
    return(list(crossed = max(level), level = level, features = controls))
  }
  list(
    crossed = 2L, slope = standard_feature(outcome$value, used),
    features = c(ramp_features(outcome$value, used), controls)
  )
}

# NULL for a number with many values.
outcome_levels <- function(outcome, used) {
  x <- outcome$code %||% outcome$value
  values <- sort(unique(x[used]))
  if (!is.null(outcome$code) && length(values) > limits$reporting_levels) {
    abort(
      "The outcome {.val {outcome$name}} has {length(values)} levels, over the limit of
       {limits$reporting_levels} for {.fn estimator_known}.",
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
      "{counted(sum(chance[used] %in% 0), 'record')} had no chance of selection, so only the race
       model speaks for {?it/them}.",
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

known_doubts <- function(bound, problem, fit, used) {
  records <- problem$records
  subgroup <- subgroup_of(records, used)
  cell <- bound$group[used] + 1L + (records$groups + 1L) * (subgroup - 1L)
  counts <- matrix(tabulate(cell, (records$groups + 1) * records$subgroups), records$groups + 1)
  target <- problem$groups$target
  known <- rowsum(counts[-1, , drop = FALSE], target)[target, , drop = FALSE]
  each_mean <- function(x) rep(c(x), length(records$outcomes[[1]]$columns))
  of_subgroup <- function(x) rep(x, each = records$groups)
  unreached <- unreached_subgroups(bound, fit, used, subgroup, colSums(counts[-1, , drop = FALSE]))
  list(
    list(
      which = each_mean(known < 30 & of_subgroup(counts[1, ] > 0)),
      text = "Under 30 members of these groups have a known race, so their estimates are rough",
      remedy = "Merge small groups with `combine`, or collect more races."
    ),
    list(
      which = each_mean(of_subgroup(unreached)),
      text = "The records of known race, weighted by their chances, do not stand for all the
              others, so these estimates may be biased",
      remedy = "Check any `probability`, and that some race is known for every kind of record."
    )
  )
}

# Do the weighted known records miss the subgroup's size by more than chance allows, or lack
# a level of the outcome that five others have?
unreached_subgroups <- function(bound, fit, used, subgroup, known) {
  allowed <- 0.05 + (if (is.null(bound[["chance"]])) 2 else 5) / sqrt(known)
  missed <- abs(fit$reached - 1) > allowed
  if (is.null(bound$level)) {
    return(missed)
  }
  cell <- bound$level[used] + bound$crossed * (subgroup - 1L)
  count <- function(rows) matrix(tabulate(cell[rows], bound$crossed * length(known)), bound$crossed)
  is_known <- bound$group[used] > 0
  missed | colSums(count(is_known) == 0 & count(!is_known) >= 5) > 0
}

prior_caution <- function(bound, problem, fit) {
  weak <- rowSums(matrix(fit$prior_left > 0.25 & bound$mass > 0, problem$records$groups)) > 0
  if (bound$by_race && any(weak)) {
    paste0(
      "Names and places say little of who did not report among these groups, so their estimates ",
      "lean on a prior and are rough: ", toString(problem$groups$own[weak]), "."
    )
  }
}
