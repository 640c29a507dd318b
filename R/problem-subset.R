# The rows of the data that a fit is made from.

# The `subset` of a fit: NULL, or its `label`, the number `n` of rows that it chose from,
# how many were `undecided`, and either `rows` or a flag for each row, packed in `bits`.
# It keeps nothing that the expression used.
chosen_subset <- function(expression, data, caller, formula, frame) {
  if (is.language(expression)) caller <- written_in(expression, frame) %||% caller
  outside <- setdiff(variables_of(expression), names(data))
  env <- if (all(vapply(outside, exists, NA, caller))) caller else environment(formula) %||% caller
  value <- tryCatch(
    eval(expression, term_inputs(expression, data), env),
    error = function(e) abort("{.arg subset} failed: {conditionMessage(e)}")
  )
  if (is.null(value)) {
    if (is.call(expression) && identical(expression[[1]], quote(`$`))) {
      abort("{.arg subset} is {.code {deparse1(expression)}}, which does not exist.")
    }
    return(NULL)
  }
  label <- subset_label(intersect(all.vars(if (is.language(expression)) expression), names(data)))
  chosen <- if (is.logical(value)) flagged_rows(value, nrow(data)) else listed_rows(value, data)
  subset <- c(list(label = label, n = nrow(data)), chosen)
  if (length(subset_rows(subset, data)) == 0) abort("{.arg subset} leaves no rows.")
  subset
}

# Its values may identify people.
subset_label <- function(columns) {
  if (length(columns) > 0) paste("rows chosen by", toString(columns, 60)) else "chosen rows"
}

# The frame in which an argument of the function at `frame` was written, if it came through
# `...`; otherwise NULL.
written_in <- function(expression, frame) {
  has_it <- function(call) any(vapply(as.list(call)[-1], identical, NA, expression))
  found <- which(vapply(sys.calls()[seq_len(frame)], has_it, NA))
  parent <- sys.parents()[max(0, found)]
  if (length(found) > 0 && !frame %in% found && parent < max(found)) sys.frame(parent)
}

flagged_rows <- function(flags, n) {
  if (!length(flags) %in% c(1, n)) {
    abort("{.arg subset} has {counted(length(flags), 'value')} for {counted(n, 'row')}.")
  }
  flags <- rep_len(flags, n)
  if (anyNA(flags)) {
    inform("subset_na", "{.arg subset} is NA in {first_row(is.na(flags))}, left out as FALSE.")
  }
  list(bits = packBits(c(flags & !is.na(flags), logical(-n %% 8))), undecided = sum(is.na(flags)))
}

listed_rows <- function(rows, data) {
  if (is.character(rows)) rows <- match(rows, rownames(data))
  whole <- is.numeric(rows) && !anyNA(rows) && all(rows == round(rows))
  if (whole && any(abs(rows) > nrow(data))) {
    abort("{.arg subset} goes up to {big(max(abs(rows)))}, past {counted(nrow(data), 'row')}.")
  }
  if (!whole || !(all(rows > 0) || all(rows < 0))) {
    abort(
      "{.arg subset} must be a condition, or the numbers or names of rows of {.arg data}.",
      "For a column of 0 and 1, write {.code subset = column == 1}."
    )
  }
  list(rows = seq_len(nrow(data))[rows], undecided = 0)
}

# NULL for all the rows.
subset_rows <- function(subset, data) {
  if (!is.null(subset) && subset$n != nrow(data)) {
    abort("{.arg data} must be all {counted(subset$n, 'row')} that {.arg subset} chose from.")
  }
  rows_of(subset)
}

rows_of <- function(subset) {
  if (is.null(subset$bits)) subset$rows else which(as.logical(rawToBits(subset$bits)))
}

subset_size <- function(subset) length(rows_of(subset))

take_rows <- function(data, rows) {
  if (is.null(rows)) {
    return(data)
  }
  lapply(data, load_owner)
  out <- data[rows, , drop = FALSE]
  for (j in which(vapply(data, inherits, NA, "labelled"))) out[[j]] <- elements_at(data[[j]], rows)
  out
}

# As nonempty_rows(), with the number of records that are `omitted`.
chosen_rows <- function(settings, data) {
  chosen <- c(nonempty_rows(settings, data), omitted = 0)
  # A statistic other than means takes all its outcomes at once, so rows that lack any are left
  # out, unless `sorting` or `shares` needs them.
  by_itself <- is_of_means(settings) || can(statistic_of(settings), "own omissions")
  is_raked <- is.numeric(settings$shares) || estimates_shares(settings)
  keeps_all <- any(settings$missing == "error", by_itself, corrects_sorting(settings), is_raked)
  complete <- if (!keeps_all) complete_rows(settings, data, chosen$rows)
  if (!is.null(complete)) {
    chosen <- list(
      rows = (chosen$rows %||% seq_len(nrow(data)))[complete],
      omitted = record_count(chosen, !complete), frequency = chosen$frequency[complete]
    )
  }
  with_single_records(chosen, settings, data)
}

# A flag for each of the `rows`, or NULL if all are complete.
complete_rows <- function(settings, data, rows) {
  chosen <- take_rows(data, rows)
  together <- list(n = nrow(chosen), subgroups = 1L)
  outcomes <- in_rows(rows, hushed(record_outcomes(settings$formula, chosen, together, TRUE)))
  complete <- Reduce(observed_in_both, lapply(outcomes, `[[`, "observed"))
  if (!is.null(complete) && !any(complete)) abort("No record has every outcome of {.arg formula}.")
  complete
}
