# The models of who reports race, and of race given the outcome (see src/core/known/).

# list(terms, level): each subgroup's terms, and each record's level of the outcome in those. A
# block's records have one outcome, then any exposure and controls; `used` are its rows with weight.
reporting_terms <- function(problem, used, known, given, by_race) {
  records <- problem$records
  outcome <- records$outcomes[[1]]
  controls <- lapply(records$outcomes[-1], `[[`, "value")
  absorbed <- lapply(problem$model$factors, level_log_odds, known, used)
  telling <- if (!by_race) for_all_blocks(problem, "p", telling_probabilities(problem$source))
  columns <- list(
    others = c(given, absorbed, other_outcomes(problem)), controls = controls,
    bending = c(given, controls, telling), known = known, predicts_race = !by_race
  )
  rows <- rows_by_subgroup(records, used)
  levels <- lapply(rows, outcome_levels, outcome = outcome)
  terms <- Map(subgroup_terms, rows, levels, list(outcome), list(columns))
  by_level <- lengths(levels) > 0
  list(
    terms = rep_len(terms, records$subgroups),
    level = replace(rep(1L, records$n), unlist(rows[by_level]), unlist(levels))
  )
}

no_terms <- list(crossed = 1L, interacted = 0L)

subgroup_terms <- function(rows, level, outcome, columns) {
  if (length(rows) == 0) {
    return(no_terms)
  }
  standard <- function(x) lapply(x, standard_feature, rows)
  band <- level %||% fifths(outcome$value[rows])
  steps <- step_features(columns$bending, columns$known, band, rows)
  features <- c(steps, standard(columns$others), standard(columns$controls))
  terms <- if (is.null(level)) {
    ramps <- ramp_features(outcome$value, rows)
    list(crossed = 2L, slope = standard_feature(outcome$value, rows), features = c(ramps, features))
  } else {
    list(crossed = max(level), by_level = TRUE, features = features)
  }
  c(terms, list(
    interacted = min(length(columns$controls), 60 %/% max(1, terms$crossed - 1)),
    predicts_race = columns$predicts_race
  ))
}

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
step_features <- function(columns, known, band, rows, most = 16) {
  if (length(columns) == 0) {
    return(NULL)
  }
  band <- evenly_spaced(band, 1e5)
  rows <- evenly_spaced(rows, 1e5)
  found <- list()
  # Each column is asked only for what the outcome's `band`, and earlier columns' steps, leave.
  left <- less_means(as.double(known[rows]), band)
  for (x in Filter(function(x) length(unique(x[evenly_spaced(rows, 200)])) > 2, columns)) {
    order <- order(x[rows])
    sorted <- x[rows][order]
    cuts <- sort(change_points(sorted, left[order], 3))
    left <- less_means(left, findInterval(x[rows], sorted[cuts], left.open = TRUE))
    found <- c(found, lapply(cuts, function(cut) {
      ends <- sorted[cut + 0:1]
      list(value = x, centre = mean(ends), scale = diff(ends), low = -0.5, high = 0.5)
    }))
  }
  utils::head(found, most)
}

# `band` is whole numbers from 0.
less_means <- function(x, band) {
  means <- rowsum(x, band) / rowsum(rep(1, length(x)), band)
  x - means[match(band, as.integer(rownames(means)))]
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

# The columns of `given`.
predictor_columns <- function(given, data) {
  if (is.null(given)) {
    return(NULL)
  }
  for (term in operands(given[[2]], "+")) check_variables(term, data, environment(given), "given")
  frame <- complete_frame(given, data, "`given`")
  x <- design_matrix(stats::terms(frame), frame, limit = "controls")
  lapply(which(attr(x, "assign") > 0), function(j) x[, j])
}

# The first 20 columns of numbers that describe the outcomes of other blocks.
other_outcomes <- function(problem) {
  columns <- list()
  for (j in seq_along(problem$all_outcomes)[-problem$outcomes]) {
    if (length(columns) >= 20) break
    own <- for_all_blocks(problem, paste("outcome", j), outcome_numbers(problem$all_outcomes[[j]]))
    columns <- c(columns, own)
  }
  utils::head(columns, 20)
}

outcome_numbers <- function(outcome) {
  levels <- utils::head(seq_along(outcome$columns)[-1], 20)
  own <- c(list(outcome$value), lapply(levels, `==`, outcome$code), list(outcome$observed))
  lapply(Filter(length, own), as.double)
}

# Those of some rows; NULL for a number with many values.
outcome_levels <- function(rows, outcome) {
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
standard_feature <- function(x, used) {
  values <- x[used]
  centre <- mean(values)
  scale <- sqrt(mean((values - centre)^2))
  if (scale == 0) scale <- 1
  ends <- pmin(4, pmax(-4, (range(values) - centre) / scale))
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
