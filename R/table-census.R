# The Census Bureau's tables of Hispanic origin by race, in any layout, as "parts" (see
# R/table-parts.R). Eight of their lines partition the population.

line_groups <- c(
  white = "white", black = "black", aian = "aian", asian = "api", pacific = "api", other = "other",
  multiracial = "multiracial", hispanic = "hispanic"
)

# The figures have a row for each area and a column for each of the `groups`. `moe` may be NULL.
census_parts <- function(geoid, estimate, moe, groups = line_groups, replicates = NULL) {
  labels <- as.character(geoid)
  colnames(estimate) <- names(groups)
  parts <- list(geoid = geoid, counts = check_counts(estimate, labels), census = TRUE)
  parts$replicates <- replicates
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

# list(estimate, moe), each areas x variables. They come from some columns of a wide table, or from
# the long_rows() of one column. There is no `moe` without the columns `margins`.
census_values <- function(table, geoid, estimates, margins, rows = NULL) {
  origin <- attr(table, "origin")
  margins <- intersect(margins, names(table))
  # Five stars stand for the margin of a controlled estimate, and the others for an unknown one.
  marks <- c("NULL", "(X)", "NA", "", "N", "-", "**", "***")
  codes <- stats::setNames(c(0, rep(NA, length(marks))), c("*****", marks))
  found <- read_numbers(table, c(estimates, margins), codes, margins, c(rows) %||% seq_along(geoid))
  estimate <- matrix(found[, estimates], length(geoid))
  if (length(margins) == 0) {
    return(list(estimate = estimate))
  }
  moe <- matrix(found[, margins], length(geoid))
  # tidycensus has NA for a controlled estimate. Those of tracts and smaller areas are never that.
  may_be_tidy <- !is.null(rows) || origin$unit == "row"
  has_marks <- any(vapply(table[margins], is.character, NA))
  if (may_be_tidy && !has_marks) moe[is.na(moe) & nchar(geoid) < 11] <- 0
  list(estimate = estimate, moe = with_unknown_margins(estimate, moe, geoid, origin$what))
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

# A long table has each `cell`, of an area and a variable, in one row. `labels` name each row's.
check_cells <- function(cell, geoid, labels, what) {
  twice <- anyDuplicated(cell, incomparables = NA)
  if (twice > 0) {
    abort_table(
      "{what} has {labels[twice]} of the area {describe(geoid[twice])} duplicated.",
      "Remove the repeated rows."
    )
  }
}

# The row of each of the `wanted` variables for each area of a long table: areas x variables.
long_rows <- function(geoid, variable, wanted, labels, what) {
  areas <- unique(geoid)
  cell <- match(geoid, areas) + length(areas) * (match(variable, wanted) - 1)
  check_cells(cell, geoid, labels[match(variable, wanted)], what)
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

is_long <- function(table) {
  "variable" %in% names(table) && any(c("estimate", "value") %in% names(table))
}

# As tidycensus gives them.
long_values <- function(table, geoid, variable, wanted, labels) {
  rows <- long_rows(geoid, variable, wanted, labels, attr(table, "origin")$what)
  estimates <- intersect(c("estimate", "value"), names(table))[[1]]
  census_values(table, unique(geoid), estimates, "moe", rows)
}

# A "sheet" is a wide or a long table of Census variables, with one interface:
#   geoid, what        its areas, and what messages call it
#   variables          from census_variables()
#   values(at)         list(estimate, moe) for some rows of those
#   estimates(at, n)   those alone, for at least `n` of the areas; NA where they cannot be read
sheet_parts <- function(table, wanted, what) {
  sheet <- if (is_long(table)) long_sheet(table, what) else wide_sheet(table, what)
  if (!is.null(sheet)) {
    lines <- partition_lines(sheet, attr(table, "origin")$name, wanted)
    values <- sheet$values(lines)
    warn_about_sums(sheet, lines, rowSums(values$estimate))
    census_parts(sheet$geoid, values$estimate, values$moe)
  }
}

wide_sheet <- function(table, what) {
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
  if (nrow(table) == 0) abort_table("{what} has a header but no rows. It may be truncated.")
  geoid <- area_codes(table)
  values <- function(at) {
    margins <- variables$margin[at]
    lacking <- toupper(variables$estimate[at][is.na(margins)])
    if (anyNA(margins) && !all(is.na(margins))) {
      abort_table("{what} lacks the margin of {.val {lacking}}. Give all margins, or none.")
    }
    census_values(table, geoid, variables$estimate[at], margins)
  }
  estimates <- function(at, n = 500) {
    rows <- evenly_spaced(seq_len(nrow(table)), n)
    columns <- variables$estimate[at]
    tryCatch(read_numbers(table, columns, rows = rows), dualbootstrap_error = function(e) {
      do.call(cbind, lapply(table[columns], function(x) suppressWarnings(as.numeric(x[rows]))))
    })
  }
  list(geoid = geoid, what = what, variables = variables, values = values, estimates = estimates)
}

long_sheet <- function(table, what) {
  variable <- tidy_header(as.character(table$variable))
  variables <- census_variables(unique(variable))
  # Where the user has named most of them, they are the user's own groups.
  if (2 * nrow(variables) < length(unique(variable))) {
    return(NULL)
  }
  codes <- area_codes(table)
  geoid <- unique(codes)
  values <- function(at) {
    long_values(table, codes, variable, variables$estimate[at], paste("line", variables$line[at]))
  }
  estimates <- function(at, n) {
    unread <- function(e) matrix(NA_real_, 1, length(at))
    tryCatch(hushed(values(at))$estimate, dualbootstrap_error = unread)
  }
  list(geoid = geoid, what = what, variables = variables, values = values, estimates = estimates)
}
