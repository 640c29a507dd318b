# Rows that each stand for some identical records. Their weight is then that of all those records,
# and sums of squares are divided by their `frequency`.

# list(rows, frequency, copies): the rows of the subset (NULL for all) that stand for any records.
# With a `frequency`, `copies` says how often each row of the subset is among them.
nonempty_rows <- function(settings, data) {
  rows <- subset_rows(settings$subset, data)
  column <- settings$frequency
  if (is.null(column)) {
    return(list(rows = rows))
  }
  what <- paste("The `frequency`", describe(column_label(column)))
  values <- column_values(column, data, "frequency")
  if (!is.numeric(values)) abort("{what} must be a number of records, not {describe(values)}.")
  values <- as.double(values[rows %||% TRUE])
  in_rows(rows, check_finite(values, what, "Each row stands for zero or more records.", low = 0))
  if (any(values != round(values))) {
    abort_data(
      "{what} is no whole number in {in_rows(rows, first_row(values != round(values)))}.",
      "Give sampling weights as {.arg weights}."
    )
  }
  if (max(values) == 0) abort("{what} is zero in every row.")
  total <- sum(values)
  check_limit("people", total, "{what} adds up to {big(total)}", "Fit parts of the data.")
  counts <- values > 0
  if (!all(counts)) rows <- (rows %||% seq_len(nrow(data)))[counts]
  list(rows = rows, frequency = values[counts], copies = as.double(counts))
}

# Repeats the `chosen` rows, if the estimator or the design cannot take counted ones.
with_single_records <- function(chosen, settings, data) {
  is_able <- can(settings$estimator, "memberships") && !can(settings$estimator, "outcomes apart")
  if (is.null(chosen$frequency) || (is_able && !has_replicate_weights(settings))) {
    return(chosen)
  }
  reason <- if (is_able) "A design with replicate weights" else "This estimator"
  total <- sum(chosen$frequency)
  check_limit(
    "repeated_rows", total, "{reason} needs a row for each of the {big(total)} records",
    "Fit parts of the data, or use the within estimator."
  )
  inform("repeated_rows",
    "{reason} needs a row for each record, so time and memory follow all {big(total)}."
  )
  rows <- rep(chosen$rows %||% seq_len(nrow(data)), chosen$frequency)
  copies <- if (!is.null(chosen$copies)) replace(chosen$copies, chosen$copies > 0, chosen$frequency)
  list(rows = rows, omitted = chosen$omitted, copies = copies)
}

# `expressions` are a call's formulas and its subset.
warn_about_row_summaries <- function(expressions) {
  summaries <- c("mean", "median", "quantile", "sd", "scale", "rank", "ntile", "ecdf")
  called <- function(x) setdiff(all.names(x), all.vars(x))
  used <- intersect(summaries, unlist(lapply(expressions, called)))
  if (length(used) > 0) {
    warn("row_summary",
      "{.fn {used}} count{?s/} each row once, whatever its {.arg frequency}.",
      "Work out such a value over the records, and write it as a number."
    )
  }
}

# The number of records in all the rows, or in those that are `flagged`.
record_count <- function(records, flagged = NULL) {
  frequency <- records[["frequency"]]
  if (is.null(flagged)) sum(frequency %||% records$n) else sum(frequency[flagged] %||% flagged)
}

# How many identical records share each row's weight.
sharing_records <- function(records) records[["frequency"]] %||% 1

# sum(w^2) / sum(w) in each subgroup.
typical_weights <- function(records) {
  weight <- records$weight
  if (is.null(weight)) {
    return(rep(1, records$subgroups))
  }
  squares <- weight^2 / sharing_records(records)
  sums <- rowsum(cbind(squares, weight), subgroup_of(records, seq_len(records$n)))
  unname(ifelse(sums[, 2] > 0, sums[, 1] / sums[, 2], 1))
}
