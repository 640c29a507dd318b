# The outcomes' own spread and skew, for the shapes of R/interval-shape.R.

# With controls, one for each of a block's outcomes: what they leave of it. A rate's is not
# needed, and it stands as it is.
residual_outcomes <- function(block, problem) {
  count <- problem$estimator[["controls"]] %||% 0
  if (count == 0) {
    return(NULL)
  }
  records <- block$records
  columns <- outcome_columns(problem$records$outcomes)
  slopes <- array(problem$estimator$found$slope, c(count, records$subgroups, nrow(columns)))
  slopes[is.na(slopes)] <- 0
  controls <- utils::tail(records$outcomes, count)
  Map(function(outcome, column) {
    if (outcome$rate) {
      return(outcome)
    }
    value <- outcome$value
    for (a in seq_len(count)) {
      slope <- slopes[a, , column][records[["subgroup"]] %||% 1]
      value <- value - slope * (controls[[a]]$value - controls[[a]]$centre)
    }
    c(outcome["columns"], centred(value, "What `controls` leave of the outcome"))
  }, shown_records(block)$outcomes, match(block$outcomes, columns$outcome))
}

# For each statistic's outcome, over its whole subgroup: the `mean`, `sd` and `skew`,
# and whether it is a `rate`, with only the values `low` and `high`. A small group
# shows too little of a tail, so it gets its `own_skew` only where that is plainly more.
# `moments` are 3 x sets x subgroups x `measured` outcomes, and `set` is each statistic's.
outcome_shape <- function(statistics, block, problem, measured, moments, set) {
  records <- shown_records(block)
  columns <- outcome_columns(records$outcomes)
  column <- match(statistics$outcome, columns$name)
  own_outcome <- columns$outcome[column]
  adjusted <- length(measured) > length(records$outcomes) & statistics$part %in% c("mean", "rest")
  slot <- own_outcome + length(records$outcomes) * adjusted
  of_set <- function(set) {
    at <- set + ncol(moments) * (statistics$subgroup - 1 + records$subgroups * (slot - 1))
    spread_and_skew(matrix(moments, 3)[, at], vapply(measured, `[[`, 0, "scale")[slot])
  }
  whole <- of_set(ncol(moments))
  own <- of_set(set)
  weighted <- reported_sums(block, problem)
  groups <- problem$groups$reported
  size <- (weighted$mass^2 / weighted$squares)[cell_of(statistics, groups)]
  by_chance <- sqrt(6 * pmax(size - 2, 1) / (size + 1) / (size + 3))
  own_skew <- (abs(own$skew) > 2 * pmax(by_chance, abs(whole$skew))) %in% TRUE
  by_subgroup <- function(x) colSums(matrix(x, length(groups)), na.rm = TRUE)
  means <- by_subgroup(weighted$means * weighted$mass) / by_subgroup(weighted$mass)
  data.frame(
    mean = means[statistics$subgroup + records$subgroups * (column - 1)],
    sd = ifelse(own_skew, own$sd, whole$sd), skew = ifelse(own_skew, own$skew, whole$skew),
    own_skew, rate = columns$rate[column] %in% TRUE, low = columns$low[column],
    high = columns$high[column], pseudo_records = block$estimator$pseudo_records[own_outcome] %||% 0
  )
}

# From the first three moments of y / scale, as the rows of a matrix.
spread_and_skew <- function(moments, scale) {
  moment <- t(matrix(moments, 3))
  variance <- pmax(0, moment[, 2] - moment[, 1]^2)
  third <- moment[, 3] - 3 * moment[, 1] * variance - moment[, 1]^3
  varies <- variance > 1e-13 * moment[, 2]
  list(sd = scale * sqrt(variance) * varies, skew = ifelse(varies, third / variance^1.5, 0))
}
