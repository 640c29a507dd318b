# The models of who reports race, and of race given the outcome (see src/core/known/).

# list(terms, level): each subgroup's terms, and each record's level of the outcome in those. A
# block's records have one outcome, then any exposure and controls; `used` are its rows with weight.
reporting_terms <- function(problem, used, known, given, by_race) {
  records <- problem$records
  outcome <- records$outcomes[[1]]
  controls <- lapply(records$outcomes[-1], `[[`, "value")
  rows <- rows_by_subgroup(records, used)
  filled <- which(lengths(rows) > 0)
  rows <- rows[filled]
  # For each of some columns, its feature in each of those subgroups.
  standard <- function(name, columns) {
    made_once(problem$alike, name, lapply(columns, function(x) lapply(rows, standard_feature, x)))
  }
  lines <- c(
    standard("given", c(given, lapply(problem$model$factors, level_log_odds, known, used))),
    other_outcomes(problem, standard), standard("controls", controls)
  )
  telling <- if (!by_race) for_all_blocks(problem, "p", telling_probabilities(problem$source))
  out <- list(terms = rep(list(no_terms), records$subgroups), level = rep(1L, records$n))
  for (s in seq_along(rows)) {
    own <- rows[[s]]
    level <- outcome_levels(outcome, own)
    if (is.null(level)) {
      slope <- standard_feature(own, outcome$value)
      terms <- list(crossed = 2L, slope = slope, features = ramp_features(outcome$value, own))
    } else {
      terms <- list(crossed = max(level), by_level = TRUE)
      out$level[own] <- level
    }
    steps <- step_features(c(given, controls, telling), known, outcome, level, own)
    terms$features <- c(terms$features, steps, lapply(lines, `[[`, s))
    interacted <- min(length(controls), 60 %/% max(1, terms$crossed - 1))
    out$terms[[filled[[s]]]] <- c(terms, interacted = interacted, predicts_race = !by_race)
  }
  out
}

no_terms <- list(crossed = 1L, interacted = 0L)

# An absorbed factor enters by the log odds that race is known in each of its levels.
level_log_odds <- function(factor, known, used) {
  level <- factor$overall
  count <- function(rows) tabulate(level[rows], max(level)) + 0.5
  log(count(used[known[used]]) / count(used[!known[used]]))[level]
}

# Race is often collected where the probabilities leave doubt, or favour the largest group.
telling_probabilities <- function(source) {
  p <- .Call(C_fitted_columns, source)
  list(do.call(pmax, p), p[[which.max(vapply(p, sum, 0))]])
}

# Steps in some `columns` at which the share of known races plainly changes, by binary segmentation.
# Rules for collecting race have cutoffs, which no smooth curve follows.
step_features <- function(columns, known, outcome, level, rows) {
  if (length(columns) == 0) {
    return(NULL)
  }
  # Each column is asked only for what the outcome's band, and earlier columns' steps, leave.
  band <- evenly_spaced(level %||% fifths(outcome$value[rows]), 1e5)
  rows <- evenly_spaced(rows, 1e5)
  less_means <- function(x, band) c(less_cell_means(x, distinct(band)$index, rep(1, length(x))))
  left <- less_means(as.double(known[rows]), band)
  found <- list()
  for (x in Filter(function(x) length(unique(x[evenly_spaced(rows, 200)])) > 2, columns)) {
    order <- order(x[rows])
    sorted <- x[rows][order]
    cuts <- sort(change_points(sorted, left[order], 3))
    left <- less_means(left, findInterval(x[rows], sorted[cuts], left.open = TRUE))
    found <- c(found, ramps(x, sorted[cuts], sorted[cuts + 1]))
  }
  utils::head(found, 16)
}

fifths <- function(x) findInterval(x, stats::quantile(x, 1:4 / 5, names = FALSE))

# The places in a sorted `x` after which the mean of `y` differs by over four standard errors.
change_points <- function(x, y, depth) {
  n <- length(y)
  before <- as.double(seq_len(n))
  allowed <- which(c(diff(x) > 1e-9 * abs(x[-1]), FALSE) & before >= 50 & before <= n - 50)
  z <- (abs(cumsum(y - mean(y))) / sqrt(before * (1 - before / n)))[allowed] / stats::sd(y)
  if (depth == 0 || !any(z > 4, na.rm = TRUE)) {
    return(integer())
  }
  cut <- allowed[[which.max(z)]]
  low <- seq_len(cut)
  c(cut, change_points(x[low], y[low], depth - 1), cut + change_points(x[-low], y[-low], depth - 1))
}

predictor_columns <- function(given, data) {
  for (term in operands(given[[2]], "+")) check_variables(term, data, environment(given), "given")
  frame <- complete_frame(given, data, "`given`")
  x <- design_matrix(stats::terms(frame), frame, limit = "controls")
  lapply(which(attr(x, "assign") > 0), function(j) x[, j])
}

# The `standard` features of the first 20 columns that describe the outcomes of other blocks.
other_outcomes <- function(problem, standard) {
  features <- list()
  for (j in seq_along(problem$all_outcomes)[-problem$outcomes]) {
    if (length(features) >= 20) break
    own <- for_all_blocks(problem, paste("outcome", j), outcome_numbers(problem$all_outcomes[[j]]))
    features <- c(features, standard(paste("outcome", j), own))
  }
  utils::head(features, 20)
}

outcome_numbers <- function(outcome) {
  levels <- utils::head(seq_along(outcome$columns)[-1], 20)
  own <- c(list(outcome$value), lapply(levels, `==`, outcome$code), list(outcome$observed))
  lapply(Filter(length, own), as.double)
}

# Those of some rows; NULL for a number with many values.
outcome_levels <- function(outcome, rows) {
  x <- (outcome$code %||% outcome$value)[rows]
  values <- sort(unique(x))
  if (!is.null(outcome$code)) {
    check_limit(
      "reporting_levels", length(values),
      "For {.fn estimator_known}, the outcome {.val {outcome$name}} has {length(values)} levels",
      "Merge rare levels, or give the levels that matter as logical outcomes."
    )
  }
  if (!is.null(outcome$code) || length(values) <= 6) match(x, values)
}

# A far outlier would otherwise decide its own chance of being known.
standard_feature <- function(rows, x) {
  values <- x[rows]
  centre <- mean(values)
  scale <- sqrt(mean((values - centre)^2))
  if (scale == 0) scale <- 1
  ends <- pmin(4, pmax(-4, (range(values) - centre) / scale))
  list(value = x, centre = centre, scale = scale, low = ends[[1]], high = ends[[2]])
}

# Ramps between quantiles. A common least value, such as zero, gets a step.
ramp_features <- function(x, used) {
  values <- x[used]
  knots <- stats::quantile(values, c(0.1, 0.3, 0.5, 0.7, 0.9), type = 1, names = FALSE)
  if (knots[[1]] == min(values)) knots <- c(knots, min(values[values > knots[[1]]]))
  knots <- sort(unique(knots))
  ramps(x, utils::head(knots, -1), knots[-1])
}

# Features that each rise by 1, between a value of `from` and one of `to`.
ramps <- function(x, from, to) {
  ramp <- function(...) list(value = x, ..., low = -0.5, high = 0.5)
  Map(ramp, centre = (from + to) / 2, scale = to - from)
}

# list(chance, stratum, drawn_share); see src/core/known/known.h.
designed_chances <- function(data, column, group, used) {
  chance <- plain_vector(data_column(data, column, "probability"))
  if (!is.numeric(chance)) {
    abort("The {.arg probability} column {.val {column}} must be numeric, not {describe(chance)}.")
  }
  valid <- ifelse(group > 0, chance > 0, is.na(chance) | chance >= 0) & !(chance > 1) %in% TRUE
  if (!all(valid %in% TRUE)) {
    abort_data(
      "The {.arg probability} column {.val {column}} is missing, zero or not from 0 to 1 in
       {first_row(!valid %in% TRUE)}.",
      "Give the chance of selection, not a weight; it is 1 for a race that was known anyway."
    )
  }
  if (any(chance[used] %in% 0)) {
    warn("no_chance",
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
rate_excess <- function(bound, records) {
  used <- counted_rows(records)
  outcome <- records$outcomes[[1]]
  level <- outcome$code[used] %||% (2L - (outcome$value[used] == outcome$high))
  cell <- subgroup_of(records, used) + records$subgroups * (level - 1L)
  shape <- c(records$subgroups, max(2, length(outcome$columns)))
  events <- array(tabulate(cell, prod(shape)), shape)
  known <- array(tabulate(cell[bound$group[used] > 0], prod(shape)), shape)
  everyone <- rowSums(events)
  # The odds of being unknown, as if two more records were known at the subgroup's rate.
  odds <- function(all, told) (all + 2) / (told + 2 * rowSums(known) / everyone) - 1
  own <- odds(events, known)
  others <- odds(everyone - events, rowSums(known) - known)
  rate <- events / everyone
  share <- ((1 - rate) * own + rate * others) / (rate * own + (1 - rate) * others)
  ifelse(outcome$rate & is.finite(share), share, 1)
}

# A rate's variance rests mostly on the weights of its events, which are lighter than the others'
# if their races are more often known.
known_rate_sizes <- function(weights, bound, problem, statistics) {
  records <- problem$records
  column <- match(statistics$outcome, records$outcomes[[1]]$columns)
  excess <- rate_excess(bound, records)[statistics$subgroup + records$subgroups * (column - 1)]
  shares <- prop.table(matrix(reported_sums(problem, problem)$mass, ncol = records$subgroups), 2)
  share <- shares[cell_of(statistics, problem$groups$reported)]
  everyone <- problem$reference < 0
  share <- ifelse(endsWith(statistics$part, "rest"), 1 - share * !everyone, share)
  base <- if (problem$reference > 0) shares[problem$reference, statistics$subgroup] else 1 - share
  # Known race would give these.
  least <- list(square = 1 / share, gap_square = 1 / share + if (everyone) -1 else 1 / base)
  for (name in names(least)) {
    known <- pmin(1, least[[name]] / weights$everyone / weights[[name]])
    factor <- ifelse(is_group_mean(statistics, problem), known + (1 - known) * excess, 1)
    columns <- c(name, sub("square", "total_square", name))
    weights[columns] <- weights[columns] * replace(factor, is.na(factor), 1)
  }
  weights
}
