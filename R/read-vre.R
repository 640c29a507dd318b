#' Read a variance replicate file
#'
#' Reads any of the American Community Survey's variance replicate tables. To
#' use table B03002 as a prior, see [read_geo_table()].
#'
#' @inheritSection read_name_table Files
#' @inheritParams read_name_table
#' @return A data frame with a row for each area and line of the table, and the
#'   columns `geoid` (without its prefix, so empty for the nation), `line` (1 if
#'   the file has no `ORDER` column), `estimate`, `moe` (90%; 0 for a controlled
#'   estimate) and the matrix `replicates`.
#' @seealso [sdr_vcov()]
#' @examples
#' # Simulated figures in the layout of a variance replicate file.
#' lines <- read_vre(system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap"))
#' head(lines[1:4])
#' dim(lines$replicates)
#' @export
read_vre <- function(file, encoding = "UTF-8", decimal = NULL) {
  table <- read_table_file(
    file, geoid_columns, "A replicate file has GEOID, ESTIMATE, MOE and Var_Rep columns.",
    encoding, decimal
  )
  rows <- replicate_rows(table)
  areas <- distinct(rows$geoid)
  geoid <- sub("^[0-9A-Z]{5,7}US", "", areas$values)[areas$index]
  out <- data.frame(geoid, line = rows$line)
  out[c("estimate", "moe")] <- as.data.frame(replicate_estimates(table, rows$row))
  out$replicates <- read_numbers(table, replicate_columns(table), rows = rows$row, named = FALSE)
  out
}

replicate_columns <- function(table) replicate_names(names(table))

replicate_names <- function(header) {
  columns <- grep("^var_?rep_?[0-9]+$", header, value = TRUE)
  columns[order(as.numeric(gsub("[^0-9]", "", columns)))]
}

# list(row, geoid, line) for the rows that hold figures; the table's title and
# universe take up two more.
replicate_rows <- function(table) {
  what <- attr(table, "origin")$what
  draws <- length(replicate_columns(table))
  if (draws == 0 || !all(c("estimate", "moe") %in% names(table))) {
    abort_table(
      "{what} is the wrong table: a replicate file has ESTIMATE, MOE and Var_Rep columns."
    )
  }
  if (draws > limits$table_replicates) {
    abort_table("{what} has {draws} replicates, over the limit of {big(limits$table_replicates)}.")
  }
  geoid <- table[[key_column(table, geoid_columns, what)]]
  blank <- function(x) if (is.character(x)) x %in% c("", "NA", NA) else is.na(x)
  row <- which(!blank(geoid) | !blank(table$estimate))
  if (length(row) == 0) abort_table("{what} has no rows of figures. It may be truncated.")
  if (any(blank(geoid[row]))) {
    abort_table(
      "{what} has no GEOID on line {attr(table, 'origin')$line[row][blank(geoid[row])][1]}."
    )
  }
  line <- if ("order" %in% names(table)) read_numbers(table, "order", rows = row) else 1
  odd <- which(line != round(line) | line < 0 | line > 1e6)
  if (length(odd) > 0) {
    place <- place_of_row(row[[odd[[1]]]], attr(table, "origin"))
    abort_table(paste0("{what} has an ORDER that is no line number ", place, "."))
  }
  rows <- list(row = row, geoid = geoid[row], line = rep_len(as.integer(line), length(row)))
  check_complete_areas(rows, what)
}

check_complete_areas <- function(rows, what) {
  area <- data.table::chmatch(rows$geoid, unique(rows$geoid))
  twice <- anyDuplicated(area + (max(area) + 1) * as.double(rows$line))
  if (twice > 0) {
    abort_table(
      "{what} has line {rows$line[twice]} of the area {describe(rows$geoid[twice])} duplicated.",
      "Remove the repeated rows."
    )
  }
  sizes <- tabulate(area)
  if (sizes[[length(sizes)]] < max(sizes)) {
    abort_table(
      "{what} is truncated: its last area has {sizes[length(sizes)]} of {max(sizes)} lines.",
      "Download or copy it again."
    )
  }
  rows
}

replicate_estimates <- function(table, rows) {
  controlled <- stats::setNames(c(0, 0, 0), c("", "NA", "*****"))
  read_numbers(table, c("estimate", "moe"), controlled, "moe", rows)
}

replicate_parts <- function(table, wanted) {
  if (length(replicate_columns(table)) == 0) {
    return(NULL)
  }
  what <- attr(table, "origin")$what
  chosen_table("b03002", wanted, what)
  lines <- table_shapes$acs$lines
  rows <- replicate_rows(table)
  tables <- setdiff(toupper(unique(table$tblid[rows$row])), "B03002")
  if (length(tables) > 0) wrong_table(tables[[1]], what)
  if (!"order" %in% names(table)) {
    abort_table("{what} is the wrong table: it has no ORDER column, so it is not table B03002.")
  }
  cells <- long_rows(rows$geoid, rows$line, lines, paste("line", lines), what)
  needed <- rows$row[c(cells)]
  values <- replicate_estimates(table, needed)
  by_line <- function(x) matrix(x, nrow(cells))
  parts <- census_parts(unique(rows$geoid), by_line(values[, 1]), by_line(values[, 2]))
  columns <- replicate_columns(table)
  values <- read_numbers(table, columns, rows = needed, named = FALSE)
  parts$replicates <- array(0, c(dim(parts$counts), length(columns)))
  members <- outer(line_groups, colnames(parts$counts), `==`)
  for (r in seq_along(columns)) parts$replicates[, , r] <- by_line(values[, r]) %*% members
  parts
}
