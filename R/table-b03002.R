# Table B03002, Hispanic or Latino origin by race, as the six groups. Lines 3 to
# 9 and 12 partition the population.

b03002_needed <- c(3:9, 12)

b03002_lines <- function(other_race) {
  list(
    white = 3, black = 4, hispanic = 12, api = 6:7, aian = 5,
    multiracial = c(9, if (other_race == "multiracial") 8)
  )
}

# `estimate` and `moe` (or NULL) have a row for each area and a column for each
# of b03002_needed.
b03002_parts <- function(geoid, estimate, moe, other_race) {
  colnames(estimate) <- sprintf("B03002_%03d", b03002_needed)
  labels <- as.character(geoid)
  check_counts(estimate, labels)
  columns <- lapply(b03002_lines(other_race), match, b03002_needed)
  by_group <- function(f) do.call(cbind, lapply(columns, f))
  parts <- list(geoid = geoid, counts = by_group(function(j) rowSums(estimate[, j, drop = FALSE])))
  if (!is.null(moe)) {
    # The Bureau's code for a controlled estimate, which has no sampling error.
    moe[moe %in% -555555555] <- 0
    colnames(moe) <- colnames(estimate)
    check_counts(moe, labels, "margin of error")
    zero <- estimate == 0
    parts$moe <- by_group(function(j) {
      largest_zero <- do.call(pmax, lapply(j, function(i) moe[, i] * zero[, i]))
      unname(sqrt(rowSums((moe * !zero)[, j, drop = FALSE]^2) + largest_zero^2))
    })
  }
  parts
}

# The row of each needed line for each area of a long table: areas x lines.
b03002_rows <- function(geoid, line, what) {
  areas <- unique(geoid)
  cell <- match(geoid, areas) + length(areas) * (match(line, b03002_needed) - 1)
  twice <- anyDuplicated(cell, incomparables = NA)
  if (twice > 0) {
    abort(
      "In {what}, line {line[twice]} of the area {describe(geoid[twice])} is duplicated.",
      "Remove the repeated rows."
    )
  }
  rows <- matrix(match(seq_len(length(areas) * length(b03002_needed)), cell), length(areas))
  if (anyNA(rows)) {
    at <- arrayInd(which(is.na(rows))[[1]], dim(rows))
    abort(
      "In {what}, the area {describe(areas[at[1]])} has no line {b03002_needed[at[2]]} of B03002.",
      "The table is truncated or incomplete: lines 3 to 9 and 12 are needed."
    )
  }
  rows
}

wrong_table <- function(found, what) {
  abort(
    "{what} holds the wrong table: {.val {toupper(found)}}.",
    "Race by area comes from table B03002, Hispanic or Latino Origin by Race."
  )
}

acs_variable <- "^([bcs][0-9]{4,5}[a-z]{0,3}|dp[0-9]{2}|[phd]c?t?[0-9]+)_(c[0-9]+_)?[0-9]{3,4}"

is_acs_wide <- function(header) any(grepl(paste0(acs_variable, "[en]$"), header))

is_acs_frame <- function(x) {
  header <- tidy_header(names(x))
  is_acs_wide(header) || ("variable" %in% header && any(c("estimate", "value") %in% header))
}

# A data.census.gov download, API answer or wide tidycensus table.
acs_wide_parts <- function(x, key, other_race, numbers, what) {
  header <- tidy_header(names(x))
  if (!any(startsWith(header, "b03002_"))) {
    wrong_table(sub("_.*", "", grep(acs_variable, header, value = TRUE)[[1]]), what)
  }
  wanted <- sprintf("b03002_%03d%s", b03002_needed, rep(c("e", "m"), each = length(b03002_needed)))
  has_margins <- any(endsWith(intersect(wanted, header), "m"))
  if (!has_margins) wanted <- wanted[seq_along(b03002_needed)]
  absent <- toupper(setdiff(wanted, header))
  if (length(absent) > 0) {
    abort("{what} lacks {.val {absent}}. Lines 3 to 9 and 12 of B03002 are needed.")
  }
  values <- numbers(x, names(x)[match(wanted, header)])
  first <- seq_along(b03002_needed)
  b03002_parts(
    plain_vector(x[[key]]), values[, first, drop = FALSE],
    if (has_margins) values[, -first, drop = FALSE], other_race
  )
}

acs_frame_parts <- function(x, key, other_race, numbers = tidycensus_numbers, what = "`x`") {
  header <- tidy_header(names(x))
  if (is_acs_wide(header)) {
    return(acs_wide_parts(x, key, other_race, numbers, what))
  }
  variable <- tolower(x[[match("variable", header)]])
  ours <- grepl("^b03002_[0-9]{3}e?$", variable)
  if (!any(ours) || !"estimate" %in% header) wrong_table(sub("_[0-9]+.?$", "", variable[[1]]), what)
  geoid <- plain_vector(x[[key]])
  rows <- b03002_rows(geoid, as.integer(ifelse(ours, substr(variable, 8, 10), NA)), what)
  values <- numbers(x, names(x)[stats::na.omit(match(c("estimate", "moe"), header))])
  shaped <- function(j) if (j <= ncol(values)) matrix(values[, j][c(rows)], nrow(rows))
  b03002_parts(unique(geoid), shaped(1), shaped(2), other_race)
}

# tidycensus turns the code for a controlled estimate's margin into NA.
tidycensus_numbers <- function(x, columns) {
  values <- count_matrix(x, columns)
  margin <- grepl("m$|^moe$", tolower(columns))
  values[is.na(values) & margin[col(values)]] <- 0
  values
}
