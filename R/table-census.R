# The Census Bureau's tables of Hispanic origin by race, in any layout, as "parts" (see
# R/table-parts.R). Eight of their lines partition the population.

line_groups <- c(
  white = "white", black = "black", aian = "aian", asian = "api", pacific = "api", other = "other",
  multiracial = "multiracial", hispanic = "hispanic"
)

table_lines <- list(acs = c(3:9, 12), decennial = c(5:11, 2))

# `estimate` and `moe` (or NULL) have a row for each area and a column for each of line_groups.
census_parts <- function(geoid, estimate, moe) {
  labels <- as.character(geoid)
  colnames(estimate) <- names(line_groups)
  parts <- list(geoid = geoid, counts = check_counts(estimate, labels), census = TRUE)
  # The Bureau's code for a controlled estimate, which has no sampling error.
  if (!is.null(moe)) moe[moe %in% -555555555] <- 0
  if (!all(moe %in% 0)) {
    parts$moe <- check_counts(`colnames<-`(moe, names(line_groups)), labels, "margin of error")
  }
  merged_parts(parts, line_groups, c(census_groups, "other"))
}

wrong_table <- function(found, what) {
  abort(
    "{what} holds the wrong table: {.val {toupper(found)}}.",
    "Race by area comes from the survey's B03002 or DP05, or the Census's P2, P4, P9 or P11."
  )
}

# Stars, the API's null and tidycensus's NA stand for the margin of a controlled estimate.
census_numbers <- function(table, estimates, margins = NULL, rows = seq_len(nrow(table))) {
  controlled <- stats::setNames(numeric(5), c("*****", "NULL", "(X)", "NA", ""))
  read_numbers(table, c(estimates, margins), controlled, margins, rows)
}

# The row of each of the `wanted` variables for each area of a long table: areas x variables.
long_rows <- function(geoid, variable, wanted, labels, what) {
  areas <- unique(geoid)
  cell <- match(geoid, areas) + length(areas) * (match(variable, wanted) - 1)
  twice <- anyDuplicated(cell, incomparables = NA)
  if (twice > 0) {
    abort(
      "In {what}, {labels[match(variable[twice], wanted)]} of the area {describe(geoid[twice])} is
       duplicated.",
      "Remove the repeated rows."
    )
  }
  rows <- matrix(match(seq_len(length(areas) * length(wanted)), cell), length(areas))
  if (anyNA(rows)) {
    at <- arrayInd(which(is.na(rows))[[1]], dim(rows))
    abort(
      "In {what}, the area {describe(areas[at[1]])} has no {labels[at[2]]}.",
      "The table is truncated or incomplete."
    )
  }
  rows
}

# A "sheet" is a wide or a long table with one interface:
#   geoid, what   its areas, and what messages call it
#   variables     from census_variables()
#   values(at)    list(estimate, moe) for some rows of those
# NULL if the table has no Census variables.
census_sheet <- function(table) {
  long <- "variable" %in% names(table) && any(c("estimate", "value") %in% names(table))
  if (long) long_sheet(table) else wide_sheet(table)
}

wide_sheet <- function(table) {
  origin <- attr(table, "origin")
  variables <- census_variables(names(table))
  if (nrow(variables) == 0) {
    return(NULL)
  }
  first <- vapply(table, function(column) as_utf8(as.character(column[[1]])), "")
  key <- first[intersect(geoid_columns, names(table))[1]]
  if (tidy_header(key) %in% c("geography", "id", "geographic_identifier")) {
    variables$label <- first[variables$estimate]
    table <- table_rows(table, -1)
  }
  if (nrow(table) == 0) abort("{origin$what} has a header but no rows. It may be truncated.")
  values <- function(at) {
    margins <- variables$margin[at]
    if (anyNA(margins) && !all(is.na(margins))) {
      lacking <- toupper(variables$estimate[at][is.na(margins)])
      abort("{origin$what} lacks the margin of {.val {lacking}}. Give all margins, or none.")
    }
    found <- census_numbers(table, variables$estimate[at], margins[!is.na(margins)])
    own <- seq_along(at)
    moe <- if (!anyNA(margins)) found[, -own, drop = FALSE]
    list(estimate = found[, own, drop = FALSE], moe = moe)
  }
  list(geoid = area_codes(table), what = origin$what, variables = variables, values = values)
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
  list(geoid = unique(geoid), what = what, variables = variables, values = values)
}

# list(estimate, moe), each areas x the `wanted` variables.
long_values <- function(table, geoid, variable, wanted, labels) {
  rows <- long_rows(geoid, variable, wanted, labels, attr(table, "origin")$what)
  estimates <- intersect(c("estimate", "value"), names(table))[[1]]
  found <- census_numbers(table, estimates, intersect("moe", names(table)), c(rows))
  blank <- is.na(table[["moe"]][c(rows)]) & nchar(geoid[c(rows)]) > 10
  if (any(blank) && !all(blank)) {
    inform(
      "The margin of error is missing for {describe(geoid[rows[blank]][[1]])}, and in all for
       {counted(sum(blank), 'count')} of small areas. Such a count is taken to be exact.",
      "Fill in the margins, unless the Census Bureau controls those counts."
    )
  }
  shaped <- function(j) if (j <= ncol(found)) matrix(found[, j], nrow(rows))
  list(estimate = shaped(1), moe = shaped(2))
}

sheet_parts <- function(sheet, file_name) {
  values <- sheet$values(partition_lines(sheet, file_name))
  census_parts(sheet$geoid, values$estimate, values$moe)
}
