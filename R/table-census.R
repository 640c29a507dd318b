# The Census Bureau's tables of Hispanic origin by race, in any layout, as "parts" (see
# R/table-parts.R). Eight of their lines partition the population.

line_groups <- c(
  white = "white", black = "black", aian = "aian", asian = "api", pacific = "api", other = "other",
  multiracial = "multiracial", hispanic = "hispanic"
)

# `estimate` and `moe` (or NULL) have a row for each area and a column for each of the `groups`.
census_parts <- function(geoid, estimate, moe, groups = line_groups) {
  labels <- as.character(geoid)
  colnames(estimate) <- names(groups)
  parts <- list(geoid = geoid, counts = check_counts(estimate, labels), census = TRUE)
  # The Bureau's code for a controlled estimate, which has no sampling error.
  if (!is.null(moe)) moe[moe %in% -555555555] <- 0
  if (!all(moe %in% 0)) {
    parts$moe <- check_counts(`colnames<-`(moe, names(groups)), labels, "margin of error")
  }
  merged_parts(parts, groups, intersect(c(census_groups, "other"), groups))
}

wrong_table <- function(found, what) {
  abort_table(
    "{what} holds the wrong table: {.val {toupper(found)}}.",
    "Race by area comes from the survey's B03002 or DP05, or the Census's P2, P4, P5, P9
     or P11.",
    if (grepl("^[a-z][a-z0-9]{2,3}$", found)) "From NHGIS, keep all of that table's columns."
  )
}

# Five stars stand for the margin of a controlled estimate, and the other marks for an unknown one.
census_numbers <- function(table, estimates, margins = NULL, rows = seq_len(nrow(table))) {
  marks <- c("NULL", "(X)", "NA", "", "N", "-", "**", "***")
  codes <- stats::setNames(c(0, rep(NA, length(marks))), c("*****", marks))
  read_numbers(table, c(estimates, margins), codes, margins, rows)
}

# tidycensus has NA for a controlled estimate. Those of tracts and smaller areas are never that.
with_controlled <- function(moe, geoid, columns) {
  has_marks <- any(vapply(columns, is.character, NA))
  if (has_marks) moe else replace(moe, is.na(moe) & nchar(geoid) < 11, 0)
}

# A margin that is unknown becomes the usual one for a count of that size; NULL if none is known.
with_unknown_margins <- function(estimate, moe, geoid, what) {
  # The API's other codes are as large.
  unknown <- is.na(moe) | (moe < -1e8 & moe != -555555555)
  if (!any(unknown)) {
    return(moe)
  }
  known <- !unknown & moe > 0
  if (!any(known)) {
    warn("no_margins",
      "{what} has columns for margins of error but no margins, so its counts are held fixed."
    )
    return(NULL)
  }
  warn("missing_margins",
    "{what} lacks {counted(sum(unknown), 'margin')} of error, first for
     {describe(geoid[[min(row(moe)[unknown])]])}. Each is taken to be the table's usual one for a
     count of its size.",
    "Fill them in. Write {.val *****} or 0 for a count that the Census Bureau controls."
  )
  per_root <- finite_or(stats::median((moe / sqrt(abs(estimate)))[known & estimate > 0]), 0)
  replace(moe, unknown, pmax(per_root * sqrt(pmax(0, estimate[unknown])), min(moe[known])))
}

# The row of each of the `wanted` variables for each area of a long table: areas x variables.
long_rows <- function(geoid, variable, wanted, labels, what) {
  areas <- unique(geoid)
  cell <- match(geoid, areas) + length(areas) * (match(variable, wanted) - 1)
  twice <- anyDuplicated(cell, incomparables = NA)
  if (twice > 0) {
    abort_table(
      "{what} has {labels[match(variable[twice], wanted)]} of the area {describe(geoid[twice])}
       duplicated.",
      "Remove the repeated rows."
    )
  }
  rows <- matrix(match(seq_len(length(areas) * length(wanted)), cell), length(areas))
  if (anyNA(rows)) {
    at <- arrayInd(which(is.na(rows))[[1]], dim(rows))
    abort_table(
      "{what} is incomplete: the area {describe(areas[at[1]])} has no {labels[at[2]]}.",
      "The table is truncated or incomplete."
    )
  }
  rows
}

# A "sheet" is a wide or a long table with one interface:
#   geoid, what        its areas, and what messages call it
#   variables          from census_variables()
#   values(at)         list(estimate, moe) for some rows of those
#   estimates(at, n)   those alone, for at least `n` of the areas; NA where they cannot be read
# NULL if the table has no Census variables.
census_sheet <- function(table) if (is_long(table)) long_sheet(table) else wide_sheet(table)

is_long <- function(table) {
  "variable" %in% names(table) && any(c("estimate", "value") %in% names(table))
}

wide_sheet <- function(table) {
  origin <- attr(table, "origin")
  variables <- census_variables(names(table))
  if (nrow(variables) == 0) {
    return(NULL)
  }
  first <- vapply(table, function(column) as_utf8(as.character(column[[1]])), "")
  key <- first[intersect(geoid_columns, names(table))[1]]
  if (grepl("^(geography|id)$|identifier|match_code", tidy_header(key))) {
    variables$label <- first[variables$estimate]
    table <- table_rows(table, -1)
  }
  if (nrow(table) == 0) abort_table("{origin$what} has a header but no rows. It may be truncated.")
  values <- function(at) {
    margins <- variables$margin[at]
    if (anyNA(margins) && !all(is.na(margins))) {
      lacking <- toupper(variables$estimate[at][is.na(margins)])
      abort_table("{origin$what} lacks the margin of {.val {lacking}}. Give all margins, or none.")
    }
    found <- census_numbers(table, variables$estimate[at], margins[!is.na(margins)])
    own <- seq_along(at)
    estimate <- found[, own, drop = FALSE]
    if (anyNA(margins)) {
      return(list(estimate = estimate))
    }
    moe <- found[, -own, drop = FALSE]
    is_data_frame <- !nzchar(origin$name)
    if (is_data_frame) moe <- with_controlled(moe, geoid, table[margins])
    list(estimate = estimate, moe = with_unknown_margins(estimate, moe, geoid, origin$what))
  }
  estimates <- function(at, n = 500) {
    rows <- evenly_spaced(seq_len(nrow(table)), n)
    columns <- variables$estimate[at]
    tryCatch(read_numbers(table, columns, rows = rows), dualbootstrap_error = function(e) {
      do.call(cbind, lapply(table[columns], function(x) suppressWarnings(as.numeric(x[rows]))))
    })
  }
  geoid <- area_codes(table)
  list(
    geoid = geoid, what = origin$what, variables = variables, values = values, estimates = estimates
  )
}

long_sheet <- function(table) {
  variable <- tidy_header(as.character(table$variable))
  variables <- census_variables(unique(variable))
  # Where the user has named most of them, they are the user's own groups.
  if (2 * nrow(variables) < length(unique(variable))) {
    return(NULL)
  }
  geoid <- area_codes(table)
  values <- function(at) {
    wanted <- variables$estimate[at]
    long_values(table, geoid, variable, wanted, sprintf("line %d", variables$line[at]))
  }
  what <- attr(table, "origin")$what
  estimates <- function(at, n) {
    unread <- function(e) matrix(NA_real_, 1, length(at))
    tryCatch(hushed(values(at))$estimate, dualbootstrap_error = unread)
  }
  list(
    geoid = unique(geoid), what = what, variables = variables, values = values,
    estimates = estimates
  )
}

# list(estimate, moe), each areas x the `wanted` variables.
long_values <- function(table, geoid, variable, wanted, labels,
                        estimates = intersect(c("estimate", "value"), names(table))[[1]],
                        margins = "moe") {
  what <- attr(table, "origin")$what
  rows <- long_rows(geoid, variable, wanted, labels, what)
  found <- census_numbers(table, estimates, intersect(margins, names(table)), c(rows))
  estimate <- matrix(found[, 1], nrow(rows))
  if (ncol(found) == 1) {
    return(list(estimate = estimate))
  }
  areas <- unique(geoid)
  moe <- with_controlled(matrix(found[, 2], nrow(rows)), areas, table[margins])
  list(estimate = estimate, moe = with_unknown_margins(estimate, moe, areas, what))
}

sheet_parts <- function(table, wanted) {
  sheet <- census_sheet(table)
  if (!is.null(sheet)) {
    lines <- partition_lines(sheet, attr(table, "origin")$name, wanted)
    values <- sheet$values(lines)
    warn_about_sums(sheet, lines, rowSums(values$estimate))
    census_parts(sheet$geoid, values$estimate, values$moe)
  }
}
