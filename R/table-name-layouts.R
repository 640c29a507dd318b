# The layouts of name tables, as counts by group.

count_columns <- c(
  "count", "obs", "frequency_count", "frequency", "freq", "total", "n", "number", "pop",
  "population", "occurrences"
)

percent_columns <- c("pctwhite", "pctblack", "pcthispanic", "pctapi", "pctaian", "pct2prace")

headings_2020 <- c(
  "non_hispanic.*_white_alone", "non_hispanic.*_black_or_african_american_alone",
  "hispanic_or_latino(_origin)?", "non_hispanic.*_asian_and_.*pacific_islander_alone",
  "non_hispanic.*_american_indian_and_alaska_native_alone", "non_hispanic.*_two_or_more_races"
)

# The arguments are as in area_parts(). For a table without counts, the attribute "shares" says
# whether they are "of names" or "of groups".
name_counts <- function(table, x, key, groups, numbers, totals) {
  find <- function(patterns) vapply(patterns, function(pattern) grep(pattern, names(table))[1], 0L)
  # The top 1,000 surnames have percentages under the headings of 2020.
  of_top <- find(paste0("^percent_", headings_2020, "$"))
  if (!anyNA(of_top)) names(table)[of_top] <- percent_columns
  of_2020 <- find(paste0("^", headings_2020, "$"))
  own_columns <- is.character(groups) && all(groups %in% names(x))
  percentages <- sum(percent_columns %in% names(table)) > 3
  if (own_columns || (anyNA(of_2020) && !percentages)) {
    return(plain_name_counts(x, key, groups, numbers))
  }
  counts <- if (percentages) percentage_counts(table, x[[key]]) else counts_2020(table, of_2020)
  others <- grep("other", as_utf8(as.character(x[[key]])), ignore.case = TRUE, value = TRUE)
  if (!other_names %in% join_name(capital_name(others)) && is.null(totals)) {
    warn("no_other_names",
      "{attr(table, 'origin')$what} has no {other_names} row, so it may be truncated.",
      "Group totals count only the listed names, and an unlisted name gives no information. To mend
       both, give each group's whole size in {.arg totals}."
    )
  }
  colnames(counts) <- census_groups
  counts[, check_census_groups(groups %||% census_groups, census_groups), drop = FALSE]
}

wrong_sum <- function(table, row, sum, whole, unit) {
  origin <- attr(table, "origin")
  abort_table(
    "{origin$what} has groups that add up to {big(sum)} {place_of_row(row, origin)}, not to
     {big(whole)} {unit}.", "Correct the row; if it is the last, the file may be truncated."
  )
}

counts_2020 <- function(table, columns) {
  counts <- read_numbers(table, names(table)[columns])
  total <- intersect(count_columns, names(table))
  stated <- if (length(total) > 0) c(read_numbers(table, total[[1]]))
  # The Bureau adds noise to each figure.
  off <- which(abs(rowSums(counts) - stated) > 50 + 0.02 * stated)[1]
  if (!is.na(off)) wrong_sum(table, off, sum(counts[off, ]), stated[off], "people")
  counts
}

percentage_counts <- function(table, name) {
  origin <- attr(table, "origin")
  total <- c(intersect(count_columns, names(table)), "count")[[1]]
  absent <- setdiff(c(total, percent_columns), names(table))
  if (length(absent) > 0) {
    abort_table("{origin$what} lacks {.val {absent}}, which the Census and Tzioumis layouts have.")
  }
  # In a data frame, (S) has often become NA.
  marks <- c("(S)", if (origin$unit == "row") "")
  codes <- stats::setNames(rep(NA_real_, length(marks)), marks)
  values <- read_numbers(table, c(total, percent_columns), codes, percent_columns)
  withheld <- is.na(values[, -1, drop = FALSE])
  values[is.na(values)] <- 0
  check_counts(values, as.character(name), "value")
  share <- values[, -1, drop = FALSE]
  share <- share / if (max(share) > 1) 100 else 1
  known <- rowSums(share)
  off <- which(known > 1.02 | (known < 0.98 & rowSums(withheld) == 0))[1]
  if (!is.na(off)) wrong_sum(table, off, signif(100 * known[off], 4), 100, "percent")
  (share + withheld * pmax(0, 1 - known) / pmax(1, rowSums(withheld))) * values[, 1]
}

plain_name_counts <- function(x, key, groups, numbers) {
  nothing <- function(e) NULL
  total <- setdiff(names(x)[stats::na.omit(match(count_columns, tidy_header(names(x))))], groups)[1]
  whole_of <- function(values) {
    whole <- row_whole(values, if (!is.na(total)) c(numbers(x, total)))
    # Rows that all fall far short of it are P(name | group).
    if (isTRUE(max(rowSums(values, na.rm = TRUE)) > whole / 4)) whole
  }
  # Whether the rows are shares shows in all their columns, though `groups` may pick a few.
  candidates <- union(setdiff(candidate_columns(x, key), total), intersect(groups, names(x)))
  whole <- if (length(candidates) > 1) {
    tryCatch(whole_of(suppressMessages(numbers(x, candidates))), dualbootstrap_error = nothing)
  }
  if (is.null(whole) && !is.null(groups)) {
    whole <- whole_of(numbers(x, group_columns(x, key, groups, "A name table")))
  }
  if (is.null(whole) || is.na(total)) {
    values <- numbers(x, group_columns(x, key, groups, "A name table"))
    if (is.null(groups)) check_guessed_values(values, x[[key]])
    are_counts <- !is.na(total) && !isTRUE(sum(values) < 0.01 * sum(numbers(x, total)))
    return(structure(values, shares = if (!are_counts) share_direction(values, whole)))
  }
  rest <- stats::setNames(x, replace(names(x), match(total, names(x)), "count"))
  shares <- numbers(x, group_columns(rest, key, groups, "A name table"))
  shares / whole * c(check_counts(numbers(x, total), as.character(x[[key]])))
}
